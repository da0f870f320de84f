//! A TCP link that can be made to misbehave.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{sleep, spawn};
use std::time::Duration;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Trouble {
    #[default]
    None,
    /// Connections are closed, and new ones too.
    Cut,
    /// Connections stay open, and nothing passes.
    Stall,
    Delay(Duration),
}

pub struct Proxy {
    pub port: u16,
    link: Arc<Link>,
}

#[derive(Default)]
struct Link {
    trouble: Mutex<Trouble>,
    sockets: Mutex<Vec<TcpStream>>,
    bytes: AtomicU64,
}

impl Proxy {
    /// From a port of its own to this one, on loopback.
    pub fn to(target: u16) -> Self {
        let (listener, link) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Link::default()));
        let (port, weak) = (listener.local_addr().unwrap().port(), Arc::downgrade(&link));
        spawn(move || {
            while let (Ok((near, _)), Some(link)) = (listener.accept(), weak.upgrade()) {
                let Ok(far) = TcpStream::connect(("127.0.0.1", target)) else { continue };
                link.sockets.lock().unwrap().push(near.try_clone().unwrap());
                for (from, to) in [(near.try_clone().unwrap(), far.try_clone().unwrap()), (far, near)] {
                    let link = link.clone();
                    spawn(move || link.carry(from, to));
                }
            }
        });
        Self { port, link }
    }

    pub fn set(&self, trouble: Trouble) {
        *self.link.trouble.lock().unwrap() = trouble;
        if trouble == Trouble::Cut {
            self.link.sockets.lock().unwrap().drain(..).for_each(|socket| _ = socket.shutdown(Shutdown::Both));
        }
    }

    /// How much it has carried, both ways.
    pub fn bytes(&self) -> u64 {
        self.link.bytes.load(Ordering::Relaxed)
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.set(Trouble::Cut);
    }
}

impl Link {
    fn carry(&self, mut from: TcpStream, mut to: TcpStream) {
        let mut buffer = vec![0; 1 << 16];
        to.set_nodelay(true).ok();
        while let Ok(length @ 1..) = from.read(&mut buffer)
            && self.lets_through()
            && to.write_all(&buffer[..length]).is_ok()
        {
            self.bytes.fetch_add(length as u64, Ordering::Relaxed);
        }
        [from, to].iter().for_each(|socket| _ = socket.shutdown(Shutdown::Both));
    }

    fn lets_through(&self) -> bool {
        loop {
            let trouble = *self.trouble.lock().unwrap();
            match trouble {
                Trouble::None => return true,
                Trouble::Cut => return false,
                Trouble::Stall => sleep(Duration::from_millis(20)),
                Trouble::Delay(delay) => {
                    sleep(delay);
                    return true;
                }
            }
        }
    }
}
