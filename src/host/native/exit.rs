//! Stops the workers when the process exits, before the host's own destructors run under them.
//!
//! The application's exit handlers may come later, and wait for a device before they destroy it.
//! So a worker may finish what it was given, and its device is lost only if that takes too long.
//!
//! Windows ends every other thread before it runs a library's handlers. So there nothing is waited for.

use crate::host::Progress;
use parking_lot::{Condvar, Mutex};
use std::cell::Cell;
use std::process;
use std::sync::{Arc, Once};
use std::time::Duration;

/// How long an exit waits for the work that was submitted, and then for what the host has begun.
const PATIENCE: Duration = Duration::from_secs(5);

static WORKERS: Mutex<Vec<Arc<Entry>>> = Mutex::new(Vec::new());
static ENDED: Condvar = Condvar::new();
/// Keeps the host's devices from being destroyed once the host's own destructors may have run.
static OUTLIVING: Mutex<Vec<Arc<Entry>>> = Mutex::new(Vec::new());

struct Entry {
    /// A forked child has the list, but none of its threads.
    process: u32,
    progress: Arc<Progress>,
    stop: Box<dyn Fn() + Send + Sync>,
}

/// Lists a worker for as long as it runs. Dropping this calls its `stop`.
pub struct Running(Arc<Entry>);

impl Running {
    #[allow(unsafe_code)]
    pub fn new(progress: Arc<Progress>, stop: Box<dyn Fn() + Send + Sync>) -> Self {
        unsafe extern "C" {
            fn atexit(handler: extern "C" fn()) -> std::ffi::c_int;
        }
        static REGISTERED: Once = Once::new();
        if cfg!(not(windows)) {
            // SAFETY: the C library runs a shared library's handlers before it unloads it.
            REGISTERED.call_once(|| _ = unsafe { atexit(stop_all) });
        }
        let entry = Arc::new(Entry { process: process::id(), progress, stop });
        WORKERS.lock().push(entry.clone());
        Self(entry)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        (self.0.stop)();
        WORKERS.lock().retain(|entry| !Arc::ptr_eq(entry, &self.0));
        ENDED.notify_all();
    }
}

/// Calls `wait` when this thread ends or calls `exit`, in place of any that it was given before.
///
/// `exit` runs a thread's destructors before any handler. That is the only way to come before the
/// destructors that a host registers after ours, as LLVM does while it compiles its first shaders.
pub fn before_thread_ends(wait: impl FnOnce(Duration) + 'static) {
    thread_local!(static FAREWELL: Farewell = const { Farewell(Cell::new(None)) });
    let process = process::id();
    let wait = move || {
        // A forked child has none of the threads that it would wait for.
        if process == process::id() && cfg!(not(windows)) {
            wait(PATIENCE);
        }
    };
    // This fails only on a thread that is ending already.
    _ = FAREWELL.try_with(|farewell| farewell.0.set(Some(Box::new(wait))));
}

struct Farewell(Cell<Option<Box<dyn FnOnce()>>>);

impl Drop for Farewell {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|wait| wait());
    }
}

extern "C" fn stop_all() {
    let Some(mut workers) = WORKERS.try_lock_for(PATIENCE) else { return };
    workers.retain(|entry| entry.process == process::id());
    OUTLIVING.lock().clone_from(&workers);
    workers.iter().for_each(|entry| (entry.stop)());
    ENDED.wait_while_for(&mut workers, |workers| !workers.is_empty(), PATIENCE);
    workers.iter().for_each(|entry| entry.progress.close());
    ENDED.wait_while_for(&mut workers, |workers| !workers.is_empty(), PATIENCE);
    // Leak checkers would report the empty list.
    workers.shrink_to_fit();
}
