//! Shares the I/O thread between quick auctions and I/O.
//!
//! Left alone, the thread would run every call that it had read before it read or wrote again. Under
//! overload the queue would then build up in the kernel, where nobody can be told to go elsewhere.
//! So calls run in slices of about two milliseconds, with a round of I/O between them, and the rest
//! wait here in order: where they can be counted, and turned away.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tokio::sync::{Notify, Semaphore};
use tokio::task::yield_now;

pub const SLICE: Duration = Duration::from_millis(2);

pub struct Turns {
    left: Semaphore,
    used_up: Notify,
    max_per_slice: usize,
    /// A moving average of what a turn takes, in nanoseconds.
    cost: AtomicU64,
}

impl Turns {
    pub fn new(max_per_slice: usize) -> Self {
        Self { left: Semaphore::new(0), used_up: Notify::new(), max_per_slice, cost: 0.into() }
    }

    /// Takes a turn in this slice, if one is left and nobody is waiting.
    pub fn try_take(&self) -> bool {
        self.left.try_acquire().map(tokio::sync::SemaphorePermit::forget).is_ok()
    }

    /// Waits for a turn.
    pub async fn take(&self) {
        if !self.try_take() {
            self.used_up.notify_one();
            self.left.acquire().await.expect("it is never closed").forget();
        }
    }

    pub fn cost(&self) -> Duration {
        Duration::from_nanos(self.cost.load(Relaxed))
    }

    pub fn note_cost(&self, time: Duration) {
        // A turn in which the thread lost its core says little about the next.
        let average = (7 * self.cost() + time.min(SLICE / 4)) / 8;
        self.cost.store(average.subsec_nanos().into(), Relaxed);
    }

    /// Starts a slice whenever the last is used up and the sockets have been seen to.
    pub async fn hand_out(&self) {
        loop {
            while self.left.available_permits() == 0 {
                yield_now().await;
                let turns = SLICE.subsec_nanos() / self.cost().subsec_nanos().max(1);
                self.left.add_permits((turns as usize).clamp(1, self.max_per_slice));
            }
            self.used_up.notified().await;
        }
    }
}
