use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    None,
    /// Answers with this status and S3 error code, and does not ask the server.
    Refuse(u16, &'static str),
    /// Closes the connection in the middle of the server's answer.
    BreakOff,
    Delay(Duration),
}

/// An HTTP proxy on loopback. `decide` gets each request's number and its head, in lower case.
pub struct FaultyProxy {
    pub address: SocketAddr,
    faults: Arc<AtomicUsize>,
}

impl FaultyProxy {
    pub fn start(server: SocketAddr, decide: impl Fn(usize, &str) -> Fault + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self { address: listener.local_addr().unwrap(), faults: Arc::default() };
        let (decide, faults) = (Arc::new(decide), Arc::clone(&proxy.faults));
        std::thread::spawn(move || {
            for (number, client) in listener.incoming().flatten().enumerate() {
                let (decide, faults) = (Arc::clone(&decide), Arc::clone(&faults));
                std::thread::spawn(move || {
                    relay(client, server, |head| {
                        let fault = decide(number, head);
                        faults.fetch_add(usize::from(!matches!(fault, Fault::None)), Relaxed);
                        fault
                    })
                });
            }
        });
        proxy
    }

    pub fn faults(&self) -> usize {
        self.faults.load(Relaxed)
    }
}

/// One request per connection.
fn relay(mut client: TcpStream, server: SocketAddr, decide: impl Fn(&str) -> Fault) -> io::Result<()> {
    let (mut request, mut head) = (BufReader::new(client.try_clone()?), String::new());
    while request.read_line(&mut head)? > 2 {}
    let lower = head.to_lowercase();
    let length = lower.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let mut body = vec![0; length.unwrap_or(0)];
    request.read_exact(&mut body)?;
    let fault = decide(&lower);
    if let Fault::Refuse(status, code) = fault {
        let xml = format!("<Error><Code>{code}</Code></Error>");
        return write!(
            client,
            "HTTP/1.1 {status} Fault\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{xml}",
            xml.len()
        );
    }
    let (mut upstream, mut answer) = (TcpStream::connect(server)?, Vec::new());
    write!(upstream, "{}\r\nconnection: close\r\n\r\n", head.trim_end())?;
    upstream.write_all(&body)?;
    upstream.read_to_end(&mut answer)?;
    match fault {
        Fault::BreakOff => answer.truncate(answer.len() / 2),
        Fault::Delay(time) => std::thread::sleep(time),
        _ => {}
    }
    client.write_all(&answer)
}
