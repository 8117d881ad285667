//! Runs futures on threads: the queue's tasks on their own, and waits on the application's.

use super::exit::Running;
use crate::host::{Progress, initialization_failed};
use crate::{Error, Result};
use crossbeam_utils::atomic::AtomicCell;
use crossbeam_utils::sync::{Parker, Unparker};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Shader compilers recurse deeply, and untouched stack costs nothing.
pub(super) const STACK_SIZE: usize = 64 << 20;

struct Unparking(Unparker);

impl Wake for Unparking {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Blocks the calling thread until `future` resolves, or yields `None` after `timeout`.
pub fn block_on<F: Future>(future: F, timeout: Option<Duration>) -> Option<F::Output> {
    let mut future = std::pin::pin!(future);
    let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let parker = Parker::new();
    let waker = Waker::from(Arc::new(Unparking(parker.unparker().clone())));
    loop {
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Some(value);
        }
        match deadline {
            Some(end) if Instant::now() >= end => return None,
            Some(end) => parker.park_deadline(end),
            None => parker.park(),
        }
    }
}

/// Does `work` on both halves of a job, at the same time if a thread can be had.
pub fn side_by_side<T: Send, R: Send>(halves: [T; 2], work: impl Fn(T) -> R + Sync) -> [R; 2] {
    let [first, second] = halves;
    // Whichever thread gets to the second half first does it.
    let second = AtomicCell::new(Some(second));
    let do_second = || second.take().map(&work);
    thread::scope(|scope| {
        let helper = thread::Builder::new().name("vow-half".into()).spawn_scoped(scope, do_second);
        let (first, done_here) = (work(first), do_second());
        // The scope alone would not wait for the thread to leave this library's code.
        let done_there = helper
            .ok()
            .and_then(|helper| helper.join().unwrap_or_else(|panic| resume_unwind(panic)));
        [first, done_here.or(done_there).expect("one of the threads did the second half")]
    })
}

/// A task that runs beside the application. Dropping this waits for it to end, so the task must
/// not own it.
pub struct Worker(Option<JoinHandle<()>>);

impl Worker {
    /// Runs `task`, which must end once `stop` has been called. If it fails or panics the device
    /// is lost. `stop` is called when it ends, and when the process exits.
    pub fn spawn<F: Future<Output = Result<()>>>(
        name: &str,
        progress: Arc<Progress>,
        stop: impl Fn() + Send + Sync + 'static,
        task: impl FnOnce() -> F + Send + 'static,
    ) -> Result<Self> {
        let running = Running::new(progress.clone(), Box::new(stop));
        let run = move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| block_on(task(), None)));
            if let Ok(Some(Err(error))) | Err(error) = outcome.map_err(Error::from_panic) {
                progress.lose_to(error);
            }
            drop(running);
        };
        let thread = thread::Builder::new().name(name.into()).stack_size(STACK_SIZE).spawn(run);
        let failed = |error| initialization_failed(format!("cannot start a thread: {error}"));
        Ok(Self(Some(thread.map_err(failed)?)))
    }

    /// A thread needs none.
    pub fn give_turn(&self) {}
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Some(thread) = self.0.take() {
            // Panics were caught and reported on the thread.
            let _ = thread.join();
        }
    }
}

/// Does `work` with the stack that shader compilers need. An application's thread may have 1 MiB.
pub fn compile_ahead(work: impl FnOnce() -> Result<()> + Send) -> Result<()> {
    thread::scope(|scope| {
        let builder = thread::Builder::new().name("vow-compile".into()).stack_size(STACK_SIZE);
        let thread = builder.spawn_scoped(scope, work).map_err(|error| {
            let code = ash::vk::Result::ERROR_OUT_OF_HOST_MEMORY;
            Error::new(code, format!("cannot start a thread: {error}"))
        })?;
        thread.join().unwrap_or_else(|panic| resume_unwind(panic))
    })
}
