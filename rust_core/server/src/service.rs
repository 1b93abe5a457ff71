//! What a worker does with a request, whichever transport brought it.
//!
//! A transport first offers the request to [`Service::try_answer`], on the thread that does its
//! I/O: handing an ordinary auction to another thread costs more than running it. If that gives up,
//! the transport takes a [`Place`] and calls [`Service::answer`] on another thread.

use std::fmt::Display;
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

use doublewide_auction::{Code as Cause, Refusal};
use doublewide_record::{Caller, Recorder, Rpc};
use doublewide_wire::{Reply, Settings};

use crate::counters::{Counters, SharedCounters};
use crate::status::{Code, Status};

/// How much a thread that has other duties will try.
#[derive(Clone, Copy)]
pub struct Patience {
    /// Decoding cannot be stopped, so a larger request is not begun.
    pub(crate) bytes: usize,
    pub(crate) time: Duration,
}

impl Patience {
    /// For an I/O thread: about 1,500 ads.
    pub const QUICK: Self = Self { bytes: 64 << 10, time: Duration::from_micros(300) };
}

/// A pass over a large table cannot be stopped either, so it is declined beforehand.
const QUICK_EFFORT: u64 = 200_000;
/// With every place taken, an attempt that fails is thrown away, so it is kept short.
const QUICK_EFFORT_WHEN_FULL: u64 = 50_000;

/// The RPCs, named as in the proto.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the proto documents them")]
pub enum Method {
    RunAuction,
    RunAuctions,
    StreamAuctions,
}

impl Method {
    /// All three.
    pub const ALL: [Self; 3] = [Self::RunAuction, Self::RunAuctions, Self::StreamAuctions];

    /// Its name in the proto.
    pub fn name(self) -> &'static str {
        ["RunAuction", "RunAuctions", "StreamAuctions"][self as usize]
    }

    /// The method of that name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|method| method.name() == name)
    }

    fn rpc(self) -> Rpc {
        match self {
            Self::RunAuction => Rpc::RunAuction,
            Self::RunAuctions => Rpc::RunAuctions,
            Self::StreamAuctions => Rpc::StreamAuctions,
        }
    }
}

/// The operator's limits, named as their flags.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the operations manual documents them")]
pub struct Limits {
    pub max_effort: u64,
    pub max_request_bytes: usize,
    pub max_calls: usize,
    pub max_streams: usize,
}

impl Limits {
    /// The most that a transport receives. Up to here, a request that is too large is refused
    /// like any other, by naming its limit. Past it, the transport does not read on.
    pub fn max_received_bytes(&self) -> usize {
        2 * self.max_request_bytes + (1 << 20)
    }
}

/// One unary request, or one batch of a stream.
pub struct Call {
    pub(crate) method: Method,
    pub(crate) arrived: Instant,
    pub(crate) deadline: Option<Instant>,
    /// How long it had waited before it was seen to arrive.
    unseen_wait: Duration,
    caller: Option<Caller>,
    /// Answered or abandoned.
    is_over: AtomicBool,
}

impl Call {
    /// `timeout` counts from `arrived`, and `caller` comes from [`Service::caller`].
    pub fn new(
        method: Method,
        arrived: Instant,
        timeout: Option<Duration>,
        caller: Option<Caller>,
    ) -> Self {
        // A deadline too far off to represent is none.
        let deadline = timeout.and_then(|timeout| arrived.checked_add(timeout));
        let (unseen_wait, is_over) = (Duration::ZERO, AtomicBool::new(false));
        Self { method, arrived, deadline, unseen_wait, caller, is_over }
    }

    /// For a transport that has a queue of its own ahead of the service.
    #[must_use]
    pub fn after_waiting(self, unseen_wait: Duration) -> Self {
        Self { unseen_wait, ..self }
    }

    /// A batch that arrives now on this call's stream.
    pub(crate) fn next_batch(&self) -> Self {
        let batch = Self::new(self.method, Instant::now(), None, self.caller.clone());
        Self { deadline: self.deadline, ..batch }
    }

    fn should_stop(&self) -> bool {
        self.is_over.load(Relaxed) || self.deadline.is_some_and(|end| Instant::now() >= end)
    }
}

/// Room for one slow call or one stream, until it is dropped.
pub struct Place {
    service: Arc<Service>,
    is_stream: bool,
}

impl Drop for Place {
    fn drop(&mut self) {
        if self.is_stream {
            self.service.counters.open_streams.subtract(1);
        } else {
            self.service.slow_calls.fetch_sub(1, Relaxed);
        }
    }
}

/// One worker's auction service. Any thread may call it.
pub struct Service {
    /// What it was started with.
    pub limits: Limits,
    counters: Arc<SharedCounters>,
    recorder: Option<Arc<Recorder>>,
    slow_calls: AtomicUsize,
}

impl Service {
    /// A service with no calls yet.
    pub fn new(
        limits: Limits,
        counters: Arc<SharedCounters>,
        recorder: Option<Arc<Recorder>>,
    ) -> Self {
        Self { limits, counters, recorder, slow_calls: AtomicUsize::new(0) }
    }

    pub(crate) fn counters(&self) -> &Counters {
        &self.counters
    }

    /// What the record keeps of a call's headers, if there is a record.
    pub fn caller<'a>(&self, header: impl Fn(&str) -> Option<&'a [u8]>) -> Option<Caller> {
        self.recorder.as_ref().map(|_| Caller::from_headers(header))
    }

    /// Takes a place for a stream, or for a unary call that is not quick.
    ///
    /// # Errors
    /// If there is none left.
    pub fn admit(self: &Arc<Self>, method: Method) -> Result<Place, Status> {
        let is_stream = method == Method::StreamAuctions;
        let (taken, limit, what) = if is_stream {
            (self.counters.open_streams.add(1), self.limits.max_streams, "streams are open")
        } else {
            let taken = self.slow_calls.fetch_add(1, Relaxed);
            (taken as u64, self.limits.max_calls, "calls are running")
        };
        let place = Place { service: Arc::clone(self), is_stream };
        if taken < limit as u64 {
            Ok(place)
        } else {
            Err(self.overloaded(method, format_args!("{taken} {what}")))
        }
    }

    /// Counts a call that is turned away for lack of room, and returns its status.
    pub(crate) fn overloaded(&self, method: Method, reason: impl Display) -> Status {
        self.counters.of(method).overloads.add(1);
        Status::new(Code::Unavailable, format_args!("overloaded, {reason}: retry with backoff"))
    }

    /// Answers if the request is small and easy enough, and else gives up.
    pub fn try_answer(
        &self,
        call: &Call,
        request: &[u8],
        patience: Patience,
    ) -> Option<Result<Vec<u8>, Status>> {
        if request.len() > patience.bytes {
            return None;
        }
        let is_full = self.slow_calls.load(Relaxed) >= self.limits.max_calls;
        let effort = if is_full { QUICK_EFFORT_WHEN_FULL } else { QUICK_EFFORT };
        let started = Instant::now();
        match self.run(call, request, effort, &|| started.elapsed() >= patience.time) {
            Err(refusal) if refusal.code == Cause::Stopped => None,
            answer => Some(self.settle(call, started, request, answer)),
        }
    }

    /// Answers, however long it takes.
    ///
    /// # Errors
    /// If the request is refused, its deadline passes, or it is abandoned.
    pub fn answer(&self, call: &Call, request: &[u8]) -> Result<Vec<u8>, Status> {
        let started = Instant::now();
        match self.run(call, request, u64::MAX, &|| call.should_stop()) {
            Err(refusal) if refusal.code == Cause::Stopped => {
                self.abandon(call);
                Err(refusal.into())
            }
            answer => self.settle(call, started, request, answer),
        }
    }

    /// Stops the work on a call that nobody waits for. Does nothing to one that is over.
    pub fn abandon(&self, call: &Call) {
        if !call.is_over.swap(true, Relaxed) {
            self.counters.of(call.method).abandoned.add(1);
        }
    }

    /// Counts a request that could not be turned into protobuf bytes, and returns its status.
    pub(crate) fn refuse(&self, call: &Call, refusal: Refusal) -> Status {
        self.count(call, Instant::now(), Err(&refusal));
        refusal.into()
    }

    fn run(
        &self,
        call: &Call,
        request: &[u8],
        stop_after: u64,
        should_stop: &(dyn Fn() -> bool + Sync),
    ) -> Result<Reply, Refusal> {
        let Limits { max_effort, max_request_bytes, .. } = self.limits;
        let settings = Settings { max_effort, max_request_bytes, stop_after, should_stop };
        let work = || match call.method {
            Method::RunAuction => doublewide_wire::answer_one(request, &settings),
            // A server spreads its load over calls, not over threads within one.
            _ => doublewide_wire::answer_batch(request, &settings, NonZero::new(1)),
        };
        // The solver catches its own panics. One around it would leave the caller hanging.
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Refusal::internal()))
    }

    fn settle(
        &self,
        call: &Call,
        started: Instant,
        request: &[u8],
        answer: Result<Reply, Refusal>,
    ) -> Result<Vec<u8>, Status> {
        self.count(call, started, answer.as_ref());
        let answer = answer.map(|reply| reply.bytes);
        if let (Some(recorder), Some(caller)) = (&self.recorder, &call.caller) {
            recorder.record(call.method.rpc(), caller, request, answer.as_deref());
        }
        Ok(answer?)
    }

    fn count(&self, call: &Call, started: Instant, answer: Result<&Reply, &Refusal>) {
        call.is_over.store(true, Relaxed);
        let counters = self.counters.of(call.method);
        counters.wait.time(call.unseen_wait + (started - call.arrived));
        counters.request.time(call.arrived.elapsed());
        match answer {
            Ok(reply) => {
                counters.count_auctions(reply.auctions, &reply.refusals);
                counters.approximate.add(reply.approximate);
            }
            Err(refusal) => counters.count_auctions(1, &[refusal.code]),
        }
    }
}
