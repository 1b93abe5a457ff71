//! The native transport: gRPC and Connect on one port.
//!
//! One thread does all of a worker's I/O, and answers the quick requests itself, so that they cross
//! no thread. Other threads take the rest, on every core.
//!
//! | Module | Job |
//! | --- | --- |
//! | `connection`, `socket`, `tls` | From accepting a connection to closing it, and its time limits. |
//! | `routes` | Which handler a request goes to. |
//! | `grpc`, `connect`, `body` | The two protocols: framing, headers and errors. |
//! | `payload` | Compression and JSON. |
//! | `work`, `turns` | Where and when a request is run, and when it is turned away. |
//! | `streams`, `standard` | The auction stream; health and reflection. |

mod body;
mod connect;
mod connection;
mod grpc;
mod payload;
mod routes;
mod socket;
mod standard;
mod streams;
mod tls;
mod turns;
mod work;

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{io, panic};

use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::sleep;

pub use self::tls::Tls;
use self::work::Work;
use crate::Service;
use crate::counters::HEARTBEAT;

/// The kernel lowers it to its own limit.
const LISTEN_BACKLOG: u32 = 65_535;
/// After a failure to accept, such as for lack of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(20);

/// Answers a serialized `ServerReflectionRequest`, or returns `None` if it is broken. It may block.
pub type Reflect = Box<dyn Fn(&[u8]) -> Option<Vec<u8>> + Send + Sync>;

/// What the transport needs beyond the service's own limits.
pub struct Config {
    /// Where to listen. Other workers may listen there too.
    pub address: SocketAddr,
    /// How many workers do. Health checks tell clients.
    pub workers: usize,
    /// The cores that this process may use.
    pub cores: usize,
    /// Calls of each method that may wait for their turn.
    pub max_backlog: usize,
    /// When to ask a client to reconnect.
    pub max_connection_age: Option<Duration>,
    /// After this much quiet, a gRPC client is pinged and any other is disconnected.
    pub idle_timeout: Duration,
    /// For a client to finish a handshake, send a request or answer a ping.
    pub client_timeout: Duration,
    /// The reflection service, which is shared with the other transport.
    pub reflect: Reflect,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Serving,
    /// Health checks fail, and all else is as before.
    NotServing,
    /// What was accepted is finished, and nothing more is.
    Draining,
}

/// What every connection of a worker sees.
struct Shared {
    config: Config,
    service: Arc<Service>,
    work: Work,
    phase: watch::Sender<Phase>,
    tls: watch::Sender<Option<Tls>>,
}

impl Shared {
    fn phase(&self) -> Phase {
        *self.phase.borrow()
    }

    async fn until(&self, reached: impl Fn(Phase) -> bool) {
        // It fails only without a sender, and this holds the sender.
        _ = self.phase.subscribe().wait_for(|&phase| reached(phase)).await;
    }

    async fn draining(&self) {
        self.until(|phase| phase == Phase::Draining).await;
    }
}

/// A server that is running on threads of its own.
pub struct Server {
    shared: Arc<Shared>,
    address: SocketAddr,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Server {
    /// Starts to serve.
    ///
    /// # Errors
    /// If the port or a thread cannot be had.
    pub fn start(service: Arc<Service>, config: Config, tls: Option<Tls>) -> io::Result<Self> {
        let work = Work::new(Arc::clone(&service), &config);
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .max_blocking_threads(work.max_threads())
            .thread_name("auctions")
            .build()?;
        let listener = runtime.block_on(async { listen(config.address) })?;
        let address = listener.local_addr()?;
        let (phase, tls) = (watch::Sender::new(Phase::Serving), watch::Sender::new(tls));
        let shared = Arc::new(Shared { config, service, work, phase, tls });
        let serving = serve(listener, Arc::clone(&shared));
        let thread = thread::Builder::new().name("io".into()).spawn(move || {
            runtime.block_on(serving);
            runtime.shutdown_background();
        })?;
        Ok(Self { shared, address, thread: Mutex::new(Some(thread)) })
    }

    /// The port that it listens on.
    pub fn port(&self) -> u16 {
        self.address.port()
    }

    /// Changes the certificates, for the connections that follow.
    pub fn set_tls(&self, tls: Tls) {
        self.shared.tls.send_replace(Some(tls));
    }

    /// Fails health checks from here on.
    pub fn report_not_serving(&self) {
        self.shared.phase.send_replace(Phase::NotServing);
    }

    /// Takes no more calls, and returns once those that it took are over.
    pub fn drain(&self) {
        self.shared.phase.send_replace(Phase::Draining);
        if let Some(thread) = self.thread.lock().ok().and_then(|mut thread| thread.take()) {
            thread.join().unwrap_or_else(|fault| panic::resume_unwind(fault));
        }
    }
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.set_reuseport(cfg!(target_os = "linux"))?;
    socket.bind(address)?;
    socket.listen(LISTEN_BACKLOG)
}

async fn serve(listener: TcpListener, shared: Arc<Shared>) {
    tokio::spawn(beat(Arc::clone(&shared.service)));
    tokio::spawn(shared.work.hand_out_turns());
    let mut connections = JoinSet::new();
    loop {
        tokio::select! {
            accepted = listener.accept() => match accepted {
                Ok((stream, _)) => _ = connections.spawn(connection::serve(stream, shared.clone())),
                Err(_) => sleep(ACCEPT_PAUSE).await,
            },
            Some(_) = connections.join_next() => {}
            () = shared.draining() => break,
        }
    }
    drop(listener);
    while connections.join_next().await.is_some() {}
}

async fn beat(service: Arc<Service>) {
    loop {
        let last = Instant::now();
        sleep(HEARTBEAT).await;
        service.counters().beat(last.elapsed());
    }
}
