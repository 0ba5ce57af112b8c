use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

/// Passes on any protocol on loopback, and counts how often a client speaks after its server has.
pub struct CountingRelay {
    pub address: SocketAddr,
    round_trips: Arc<AtomicUsize>,
}

impl CountingRelay {
    pub fn start(server: SocketAddr) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self { address: listener.local_addr().unwrap(), round_trips: Arc::default() };
        let round_trips = Arc::clone(&relay.round_trips);
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let (server, count) = (TcpStream::connect(server).unwrap(), Arc::clone(&round_trips));
                let was_answered = Arc::new(AtomicBool::new(false));
                let answered = Arc::clone(&was_answered);
                pass(&server, &client, move || answered.store(true, SeqCst));
                pass(&client, &server, move || _ = count.fetch_add(was_answered.swap(false, SeqCst).into(), SeqCst));
            }
        });
        relay
    }

    pub fn round_trips(&self) -> usize {
        self.round_trips.load(SeqCst)
    }
}

fn pass(from: &TcpStream, to: &TcpStream, note: impl Fn() + Send + 'static) {
    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    std::thread::spawn(move || -> io::Result<()> {
        to.set_nodelay(true)?;
        let mut buffer = vec![0; 64 << 10];
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            note();
            to.write_all(&buffer[..count])?;
        }
        to.shutdown(Shutdown::Write)
    });
}
