//! Web addresses, Google's and Azure's stores, each against a server on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::{Command, Stdio};

use dryhop_testkit::*;

use crate::s3::{copy, large};
use crate::scratch;

const CONTENT: &str = "n,text\n1,a\n";

/// `answer` gets a request's first line, and gives all that follows `HTTP/1.1`.
fn web_server(answer: fn(&str) -> String) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let root = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let head: Vec<_> =
                BufReader::new(&client).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
            let _ = write!(client, "HTTP/1.1 {}", answer(&head[0]).replacen("\r\n", "\r\nconnection: close\r\n", 1));
        }
    });
    root
}

fn refusal(status: &str) -> String {
    format!("{status}\r\ncontent-length: 0\r\n\r\n")
}

#[test]
fn a_web_address_is_read_and_never_written() {
    let url = web_server(|request| match request {
        "GET /a%20b.csv HTTP/1.1" => format!("200 OK\r\ncontent-length: 11\r\n\r\n{CONTENT}"),
        "HEAD /a%20b.csv HTTP/1.1" => "200 OK\r\ncontent-length: 11\r\n\r\n".into(),
        _ => refusal("404 Not Found"),
    }) + "/a%20b.csv";
    let scratch = scratch();
    scratch.run(copy(&url, text_output("Write", "out.csv")), &[]).succeeds();
    assert_eq!(scratch.read("out.csv"), CONTENT);
    scratch.run(copy("out.csv", text_output("Write", &url)), &[]).fails(&["can only be read"]);
}

#[test]
fn a_generated_page_has_a_query_that_is_never_shown_and_no_length() {
    let root = web_server(|request| match request {
        "GET /rows/?from=a//b&key=hunter2 HTTP/1.1" => {
            format!("200 OK\r\ntransfer-encoding: chunked\r\n\r\nb\r\n{CONTENT}\r\n0\r\n\r\n")
        }
        "GET /cut?key=hunter2 HTTP/1.1" => format!("200 OK\r\ntransfer-encoding: chunked\r\n\r\nb\r\n{CONTENT}\r\n"),
        _ if request.contains("/gone") => refusal("404 Not Found"),
        _ if request.starts_with("GET") => format!("400 Bad Request\r\n\r\n{request}"),
        _ => refusal("405 Method Not Allowed"),
    });
    let scratch = scratch().with_environment([("AWS_MAX_ATTEMPTS", "1")]);
    let read =
        |path: &str| scratch.run(copy(&(root.clone() + path), text_output("Write", "out.csv")), &["-l", "Debug"]);
    read("/rows/?from=a//b&key=hunter2").succeeds().never_says("hunter2");
    assert_eq!(scratch.read("out.csv"), CONTENT);
    read("/gone?key=hunter2").fails(&["/gone", "no such file"]).never_says("hunter2");
    read("/other?key=hunter2").fails(&["400 Bad Request"]).never_says("hunter2");
    read("/cut?key=hunter2").fails(&["/cut"]).never_says("hunter2");
}

#[test]
fn https_needs_a_certificate_that_is_trusted() {
    let scratch = scratch();
    let certificate = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=dryhop -keyout key.pem -out certificate.pem \
                       -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE";
    let serve = "import http.server as web, ssl
tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
tls.load_cert_chain('certificate.pem', 'key.pem')
server = web.HTTPServer(('127.0.0.1', 0), web.SimpleHTTPRequestHandler)
server.socket = tls.wrap_socket(server.socket, server_side=True)
print(server.server_port, flush=True)
server.serve_forever()";
    let start = |program: &str, arguments: &[&str]| {
        Command::new(program)
            .args(arguments)
            .current_dir(scratch.path(""))
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
    };
    let made = start("openssl", &Vec::from_iter(certificate.split(' '))).and_then(|mut openssl| openssl.wait());
    let Ok(mut server) = made.and_then(|_| start("python3", &["-c", serve])) else {
        return eprintln!("skipped: it needs openssl and python3");
    };
    let port = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let main = copy(&format!("https://127.0.0.1:{port}/in.csv"), text_output("Write", "out.csv"));
    scratch.write("in.csv", CONTENT).write("main.hpl", main);
    let run = |trusted: &str| {
        let mut command = scratch.command(&["run", "main.hpl"]);
        command.env("AWS_MAX_ATTEMPTS", "1").envs(Some(("SSL_CERT_FILE", trusted)).filter(|_| !trusted.is_empty()));
        command.output().unwrap()
    };
    let (untrusted, trusted) = (run(""), run("certificate.pem"));
    server.kill().and_then(|()| server.wait()).unwrap();
    assert!(
        !untrusted.status.success() && String::from_utf8_lossy(&untrusted.stderr).contains("certificate"),
        "{untrusted:?}"
    );
    assert!(trusted.status.success(), "{trusted:?}");
    assert_eq!(scratch.read("out.csv"), CONTENT);
}

/// Writes an object in parts and a small one, appends, lists by mask and reads, all below `root`.
fn round_trip(scratch: &Scratch, root: &str) {
    let write = |from: &str, to: &str, settings| {
        scratch.run(copy(from, text_output_with("Write", &format!("{root}/{to}"), settings)), &[])
    };
    scratch.write("large.csv", large()).write("small.csv", CONTENT).write("bad.csv", large() + "bad,x\n");
    write("large.csv", "in/a é.csv", "").succeeds();
    write("small.csv", "in/b.csv", "").succeeds();
    write("small.csv", "in/b.csv", "<append>Y</append>").succeeds();
    write("small.csv", "in/c.txt", "").succeeds();
    write("bad.csv", "in/b.csv", "").fails(&["bad.csv:20002"]);
    let files = tags(&[("name", &format!("{root}/in")), ("filemask", r".*\.csv")]);
    let settings =
        format!("<header>Y</header><separator>,</separator><files><file>{files}</file></files>{}", fields("n text"));
    let steps = [transform("TextFileInput2", "Read", &settings), text_output("Write", "all.csv")];
    scratch.run(pipeline(&steps, &["Read > Write"]), &[]).succeeds();
    assert!(scratch.read("all.csv") == large() + "1,a\n1,a\n");
    write(&format!("{root}/none.csv"), "out.csv", "").fails(&["no such file"]);
}

/// Google's client speaks the XML protocol that its store shares with S3.
#[test]
fn googles_store_is_read_and_written() {
    let server = S3Server::start_open();
    let account = serde_json::json!({
        "gcs_base_url": format!("http://{}", server.address), "disable_oauth": true,
        "client_email": "", "private_key": "", "private_key_id": "",
    });
    round_trip(&scratch().with_environment([("GOOGLE_SERVICE_ACCOUNT_KEY", account.to_string())]), "gs://data");
}

#[test]
fn azures_store_is_read_and_written() {
    if std::env::var_os("DRYHOP_TEST_AZURE").is_none() {
        return eprintln!("skipped: .ci/azure starts the server for this test");
    }
    let scratch = scratch().with_environment(std::env::vars().filter(|(name, _)| name.starts_with("AZURE_")));
    round_trip(&scratch, "az://data");
    let wrong = scratch.with_environment([("AZURE_STORAGE_ACCOUNT_KEY", "d3Jvbmc=")]);
    wrong.run(copy("az://data/in/b.csv", dummy("Write")), &[]).fails(&["access was denied"]).never_says("d3Jvbmc");
}

#[test]
fn a_store_without_credentials_is_named_before_any_request() {
    for (location, variable) in [("gs://data/in.csv", "GOOGLE_APPLICATION"), ("az://data/in.csv", "AZURE_STORAGE")] {
        scratch().run(copy(location, dummy("Write")), &[]).fails(&["no credentials", variable]);
    }
}
