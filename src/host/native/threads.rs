//! Runs futures on threads: the queue's tasks on their own, and waits on the application's.

use crate::host::{Progress, initialization_failed};
use crate::{Error, Result};
use parking_lot::{Condvar, Mutex};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Shader compilers recurse deeply, and untouched stack costs nothing.
const STACK_SIZE: usize = 64 << 20;

/// A flag that one thread raises and another sleeps on.
#[derive(Default)]
struct Flag {
    raised: Mutex<bool>,
    changed: Condvar,
}

impl Flag {
    /// Lowers the flag once it is raised, and says whether that was in time.
    fn take(&self, deadline: Option<Instant>) -> bool {
        let mut raised = self.raised.lock();
        match deadline {
            Some(end) => drop(self.changed.wait_while_until(&mut raised, |raised| !*raised, end)),
            None => self.changed.wait_while(&mut raised, |raised| !*raised),
        }
        std::mem::take(&mut raised)
    }
}

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        *self.raised.lock() = true;
        self.changed.notify_one();
    }
}

/// Blocks the calling thread until `future` resolves, or yields `None` after `timeout`.
pub fn block_on<F: Future>(future: F, timeout: Option<Duration>) -> Option<F::Output> {
    let mut future = std::pin::pin!(future);
    let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let flag = Arc::new(Flag::default());
    let waker = Waker::from(flag.clone());
    loop {
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Some(value);
        }
        if deadline.is_some_and(|end| Instant::now() >= end) || !flag.take(deadline) {
            return None;
        }
    }
}

/// A task that runs beside the application. Dropping this waits for it to end.
pub struct Worker(Option<JoinHandle<()>>);

impl Worker {
    /// Runs `task`, which must end once `stop` has been called. If it fails or panics the device
    /// is lost. `stop` is called in either case, and when the process exits.
    pub fn spawn<F: Future<Output = Result<()>>>(
        name: &str,
        progress: Arc<Progress>,
        stop: impl Fn() + Send + Sync + 'static,
        task: impl FnOnce() -> F + Send + 'static,
    ) -> Result<Self> {
        let running = exit::Running::new(Box::new(stop));
        let run = move || {
            match catch_unwind(AssertUnwindSafe(|| block_on(task(), None))) {
                Ok(Some(Err(Error { cause, .. }))) => progress.lose(&cause),
                Ok(_) => {}
                Err(panic) => {
                    let formatted = panic.downcast_ref::<String>().map(String::as_str);
                    let message = formatted.or(panic.downcast_ref::<&str>().copied());
                    progress.lose(&format!("internal error: {}", message.unwrap_or("a panic")));
                }
            }
            drop(running);
        };
        let thread = thread::Builder::new().name(name.into()).stack_size(STACK_SIZE).spawn(run);
        let failed = |error| initialization_failed(format!("cannot start a thread: {error}"));
        Ok(Self(Some(thread.map_err(failed)?)))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // The task itself may have held the last reference to its owner.
        if let Some(thread) = self.0.take().filter(|t| t.thread().id() != thread::current().id()) {
            // Panics were caught and reported on the thread.
            let _ = thread.join();
        }
    }
}

/// Stops the workers when the process exits, before the host's own destructors run under them.
mod exit {
    use super::*;

    /// How long an exit waits for work in flight.
    const PATIENCE: Duration = Duration::from_secs(5);

    type Stop = Arc<Box<dyn Fn() + Send + Sync>>;

    /// The running workers, each with its process: a forked child has the list but no threads.
    static WORKERS: Mutex<Vec<(u32, Stop)>> = Mutex::new(Vec::new());
    static ENDED: Condvar = Condvar::new();

    /// A worker's entry in the list.
    pub struct Running(Stop);

    impl Running {
        #[allow(unsafe_code)]
        pub fn new(stop: Box<dyn Fn() + Send + Sync>) -> Self {
            unsafe extern "C" {
                fn atexit(handler: extern "C" fn()) -> std::ffi::c_int;
            }
            static REGISTERED: std::sync::Once = std::sync::Once::new();
            // SAFETY: the C library runs a shared library's handlers before it unloads it.
            REGISTERED.call_once(|| _ = unsafe { atexit(stop_all) });
            let stop = Arc::new(stop);
            WORKERS.lock().push((std::process::id(), stop.clone()));
            Self(stop)
        }
    }

    impl Drop for Running {
        fn drop(&mut self) {
            (self.0)();
            WORKERS.lock().retain(|(_, stop)| !Arc::ptr_eq(stop, &self.0));
            ENDED.notify_all();
        }
    }

    extern "C" fn stop_all() {
        let Some(mut workers) = WORKERS.try_lock_for(PATIENCE) else { return };
        workers.retain(|(process, _)| *process == std::process::id());
        workers.iter().for_each(|(_, stop)| stop());
        ENDED.wait_while_for(&mut workers, |workers| !workers.is_empty(), PATIENCE);
        workers.shrink_to_fit();
    }
}
