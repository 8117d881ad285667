//! Submission order: waits, signals, and the moment when the application sees a batch's effects.
//!
//! The queue is two tasks, written as futures so that they never hold up whatever runs them: a
//! thread each natively, and the page's event loop in a browser. The issuer takes submissions in
//! order, sits out their waits, lowers them and hands batches to the host. The other task lands
//! those batches in order: it writes back mapped memory and query results, and only then signals.

mod host_copy;
mod issuer;
mod room;
#[cfg(test)]
mod tests;

pub use host_copy::HostTexels;

use crate::Result;
use crate::host::{Channel, Gpu, Progress, Worker, before_thread_ends};
use crate::ir::Commands;
use crate::lower::{Batch, Flight, Flights};
use crate::object::{AddressSpace, Device, Fence, Semaphore};
use issuer::Issuer;
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

/// Work of the driver's own. It can ask to be called back with [`Batch::download`] and
/// [`Batch::on_completion`]. If the device is lost, it or its callbacks are dropped without a call.
pub type Task = Box<dyn FnOnce(&mut Batch) -> Result<()> + Send>;

/// One `VkSubmitInfo`, or one present. The fields take effect in this order.
#[derive(Default)]
pub struct Submission {
    /// Each with its timeline value, which a binary semaphore ignores.
    pub waits: Vec<(Arc<Semaphore>, u64)>,
    pub commands: Vec<Commands>,
    pub task: Option<Task>,
    pub signals: Vec<(Arc<Semaphore>, u64)>,
    pub fence: Option<Arc<Fence>>,
}

/// Work that goes ahead of the submissions that are queued, or that wait for the application.
enum Urgent {
    Commands(Commands, Arc<Fence>),
    Task(Task),
}

/// A device's one queue. Dropping it abandons work that has not reached the host.
pub struct Queue {
    shared: Arc<Shared>,
    issuer: Worker,
    _lander: Worker,
}

/// What the application's threads and the two tasks have in common.
struct Shared {
    gpu: Arc<Gpu>,
    addresses: Arc<AddressSpace>,
    submissions: Channel<Submission>,
    urgent: Mutex<Vec<Urgent>>,
    flights: Channel<Flight>,
    submitted: AtomicU64,
    /// Submissions whose last batch has landed.
    completed: AtomicU64,
    /// Batches that the host has been given and that have not landed.
    in_flight: AtomicU64,
    /// The issuer is waiting for a semaphore or an event.
    stalled: AtomicBool,
}

impl Flights for Shared {
    fn count(&self) -> u64 {
        self.in_flight.load(Ordering::Acquire)
    }

    fn add(&self, flight: Flight) {
        self.in_flight.fetch_add(1, Ordering::AcqRel);
        self.flights.send(flight);
    }
}

impl Shared {
    /// Waits until `target` submissions are complete, or the rest depend on the application.
    fn settle(&self, target: u64, patience: Duration) {
        let is_settled = || {
            self.completed.load(Ordering::Acquire) >= target
                || self.stalled.load(Ordering::Acquire)
                    && self.in_flight.load(Ordering::Acquire) == 0
        };
        // A lost device has nothing to wait for.
        _ = self.gpu.progress.wait(patience.as_nanos() as u64, is_settled);
    }

    /// Makes both tasks end once they have finished what can finish without the application.
    fn stop(&self) {
        self.submissions.close();
        self.gpu.progress.notify();
    }
}

impl Queue {
    pub fn new(Device { gpu, addresses, .. }: &Device) -> Result<Self> {
        let shared = Arc::new(Shared {
            gpu: gpu.clone(),
            addresses: addresses.clone(),
            submissions: Channel::default(),
            urgent: Mutex::default(),
            flights: Channel::default(),
            submitted: 0.into(),
            completed: 0.into(),
            in_flight: 0.into(),
            stalled: false.into(),
        });
        let (stopped, landing) = (shared.clone(), shared.clone());
        let stop = move || stopped.stop();
        let lander = Worker::spawn("vow-land", gpu.progress.clone(), stop.clone(), move || {
            land_flights(landing)
        })?;
        let issuing = CloseFlights(shared.clone());
        let issuer = Worker::spawn("vow-issue", gpu.progress.clone(), stop, move || async move {
            let issuing = issuing;
            Box::pin(Issuer::new(issuing.0.clone()).run()).await
        })?;
        Ok(Self { shared, issuer, _lander: lander })
    }

    pub fn progress(&self) -> &Progress {
        &self.shared.gpu.progress
    }

    /// Queues `submission` and returns at once, unless the device is lost.
    pub fn submit(&self, submission: Submission) -> Result<()> {
        self.progress().check()?;
        let target = self.shared.submitted.fetch_add(1, Ordering::AcqRel) + 1;
        if self.shared.gpu.abilities.crashes_at_exit_while_compiling() {
            let shared = Arc::downgrade(&self.shared);
            before_thread_ends(move |patience| {
                shared.upgrade().inspect(|shared| shared.settle(target, patience));
            });
        }
        if self.shared.submissions.send(submission) {
            return Ok(());
        }
        self.progress().lose("work is submitted while the process exits");
        self.progress().check()
    }

    /// Has what was submitted reach the host, where that would else wait for the application to
    /// block. The caller may hold no lock.
    pub fn start_work(&self) {
        self.issuer.give_turn();
    }

    fn submit_urgent(&self, work: Urgent) -> Result<()> {
        self.shared.urgent.lock().push(work);
        // One wakes an idle issuer, and the other a stalled one.
        self.submit(Submission::default())?;
        self.progress().notify();
        Ok(())
    }

    /// Waits until everything that has been submitted is complete.
    pub fn wait_idle(&self) -> Result<()> {
        let Shared { gpu, submitted, completed, .. } = &*self.shared;
        let target = submitted.load(Ordering::Acquire);
        gpu.progress.wait(u64::MAX, || completed.load(Ordering::Acquire) >= target).map(drop)
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        self.progress().close();
        self.shared.stop();
    }
}

/// Ends the landing task when the issuer ends, however it does.
struct CloseFlights(Arc<Shared>);

impl Drop for CloseFlights {
    fn drop(&mut self) {
        self.0.flights.close();
    }
}

async fn land_flights(shared: Arc<Shared>) -> Result<()> {
    let progress = &shared.gpu.progress;
    // This goes on after a loss, so that it ends only when the host is idle.
    while let Some(flight) = shared.flights.receive().await {
        if let Err(error) = flight.land(&shared.gpu).await {
            progress.lose_to(error);
        }
        shared.in_flight.fetch_sub(1, Ordering::AcqRel);
        progress.notify();
    }
    Ok(())
}
