//! Waiting without blocking: conditions and a channel as futures.

use parking_lot::Mutex;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Poll, Waker};

/// Wakes the tasks that wait for some state to change. The state itself lives elsewhere.
#[derive(Debug, Default)]
pub struct Monitor {
    waiters: Mutex<Vec<(u64, Waker)>>,
    next_ticket: AtomicU64,
}

/// Takes a waiter off the list when its wait ends or is given up.
struct Ticket<'a>(&'a Monitor, u64);

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        self.0.waiters.lock().retain(|(ticket, _)| *ticket != self.1);
    }
}

impl Monitor {
    /// Makes every waiter look again. Call it after changing the state.
    pub fn notify(&self) {
        let waiters = std::mem::take(&mut *self.waiters.lock());
        waiters.into_iter().for_each(|(_, waker)| waker.wake());
    }

    /// Resolves once `check` yields a value.
    pub async fn until<T>(&self, mut check: impl FnMut() -> Option<T>) -> T {
        if let Some(value) = check() {
            return value;
        }
        let ticket = Ticket(self, self.next_ticket.fetch_add(1, Ordering::Relaxed));
        std::future::poll_fn(|context| {
            // Enlisting first means that a change just after the check is not missed.
            let mut waiters = self.waiters.lock();
            waiters.retain(|(other, _)| *other != ticket.1);
            waiters.push((ticket.1, context.waker().clone()));
            drop(waiters);
            check().map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}

/// A first-in, first-out queue with one receiver.
pub struct Channel<T> {
    /// The items, and whether the channel is closed.
    state: Mutex<(VecDeque<T>, bool)>,
    monitor: Monitor,
}

impl<T> Default for Channel<T> {
    fn default() -> Self {
        Self { state: Mutex::new((VecDeque::new(), false)), monitor: Monitor::default() }
    }
}

impl<T> Channel<T> {
    /// Says whether the channel was open. If not, `item` is dropped.
    pub fn send(&self, item: T) -> bool {
        let mut state = self.state.lock();
        let is_open = !state.1;
        if is_open {
            state.0.push_back(item);
        }
        drop(state);
        self.monitor.notify();
        is_open
    }

    /// The next item, or `None` once the channel is closed and empty.
    pub async fn receive(&self) -> Option<T> {
        let next = || {
            let (items, closed) = &mut *self.state.lock();
            items.pop_front().map(Some).or(closed.then_some(None))
        };
        self.monitor.until(next).await
    }

    pub fn is_closed(&self) -> bool {
        self.state.lock().1
    }

    pub fn close(&self) {
        self.state.lock().1 = true;
        self.monitor.notify();
    }
}
