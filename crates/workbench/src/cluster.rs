//! Reaches a cluster through the program `dryhop-cluster`, so that this one is built without Ballista.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use dryhop_engine::cluster::{Cluster, Request, SplitSize};

use crate::{Error, Result};

const PROGRAM: &str = "dryhop-cluster";

/// The host and port of `df://HOST:PORT`.
pub fn parse_address(address: &str) -> Result<(String, u16), String> {
    let url = url::Url::parse(address)
        .ok()
        .filter(|url| url.scheme() == "df" && url.authority() == &url[url::Position::BeforeHost..]);
    let parts = url.and_then(|url| Some((url.host_str()?.to_owned(), url.port()?)));
    parts.ok_or_else(|| "a scheduler's address is df://HOST:PORT".to_owned())
}

pub fn cluster_at((host, port): &(String, u16), split_size: SplitSize) -> Cluster {
    let address = format!("df://{host}:{port}");
    let scheduler = address.clone();
    Cluster {
        address,
        split_size,
        submit: Box::new(move |request| Ok(Box::new(Submission::start(&scheduler, request)?))),
    }
}

/// Fails unless the cluster could take work now.
pub fn check_ready(cluster: &Cluster) -> Result<()> {
    let mut answer = (cluster.submit)(&Request { fragment: String::new(), tasks: Vec::new() })?;
    Ok(io::copy(&mut answer, &mut io::sink()).map(drop)?)
}

/// The output of `dryhop-cluster submit`. That ends when its input is closed, so also when this process is killed.
struct Submission(Child);

impl Submission {
    fn start(scheduler: &str, request: &Request) -> Result<Self> {
        let mut command = Command::new(program());
        command
            .args(["submit", "--scheduler", scheduler])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut submission = Self(command.spawn().map_err(|cause| {
            Error::new(format!("--cluster needs the program {PROGRAM}, beside dryhop or on the PATH: {cause}"))
        })?);
        let line = serde_json::to_string(request).map_err(Error::new)? + "\n";
        // If it does not take the request, reading tells why.
        let _ = submission.0.stdin.as_mut().map(|input| input.write_all(line.as_bytes()));
        Ok(submission)
    }

    fn check_end(&mut self) -> io::Result<()> {
        let mut complaint = String::new();
        self.0.stderr.as_mut().map(|errors| errors.read_to_string(&mut complaint)).transpose()?;
        match (self.0.wait()?, complaint.trim()) {
            (status, _) if status.success() => Ok(()),
            (status, "") => Err(io::Error::other(format!("{PROGRAM} ended with {status}"))),
            (_, complaint) => Err(io::Error::other(complaint.trim_start_matches("error: "))),
        }
    }
}

impl Read for Submission {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.stdout.as_mut().map_or(Ok(0), |output| output.read(buffer))? {
            0 if !buffer.is_empty() => self.check_end().map(|()| 0),
            read => Ok(read),
        }
    }
}

impl Drop for Submission {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn program() -> PathBuf {
    let name = format!("{PROGRAM}{}", std::env::consts::EXE_SUFFIX);
    let beside = std::env::current_exe().map(|own| own.with_file_name(&name));
    beside.ok().filter(|path| path.is_file()).unwrap_or_else(|| name.into())
}
