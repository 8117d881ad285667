//! Runs futures on the page's event loop.
//!
//! A page cannot block. A wait instead suspends the application's whole WebAssembly stack through
//! JavaScript Promise Integration (JSPI), and the queue's tasks run meanwhile. So nothing may hold
//! a lock across a wait, or point into the waiting stack from outside it.

use crate::Result;
use crate::host::Progress;
use js_sys::{Function, Promise};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;
use wasm_bindgen::prelude::*;
use web_sys::{AddEventListenerOptions, MessageChannel};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_name = setTimeout)]
    fn set_timeout(callback: &Function, milliseconds: f64) -> JsValue;
    #[wasm_bindgen(js_name = clearTimeout)]
    fn clear_timeout(timer: &JsValue);
    #[wasm_bindgen(js_namespace = performance)]
    pub fn now() -> f64;
}

/// `setTimeout` fires at once for a longer delay than this.
const MAX_DELAY: f64 = i32::MAX as f64;

/// Calls back once the event loop has had a turn. `setTimeout` would add 4 ms to that.
fn next_turn(callback: &Function) {
    thread_local!(static CHANNEL: Option<MessageChannel> = MessageChannel::new().ok());
    let post = |channel: &MessageChannel| {
        let (receiver, once) = (channel.port1(), AddEventListenerOptions::new());
        once.set_once(true);
        receiver
            .add_event_listener_with_callback_and_add_event_listener_options(
                "message", callback, &once,
            )
            .ok()?;
        receiver.start();
        channel.port2().post_message(&JsValue::NULL).ok()
    };
    if CHANNEL.with(|channel| channel.as_ref().and_then(post)).is_none() {
        set_timeout(callback, 0.0);
    }
}

/// Resolves the promise that a suspended stack waits for.
struct Resume(Function);

impl Wake for Resume {
    fn wake(self: Arc<Self>) {
        // A promise's resolving function never throws.
        let _ = self.0.call0(&JsValue::UNDEFINED);
    }
}

/// Suspends the application until `future` resolves, or yields `None` after `timeout`.
///
/// Even with no time to wait, the event loop gets one turn before the answer is `None`: a loop
/// that polls a fence would otherwise never see it signalled.
pub fn block_on<F: Future>(future: F, timeout: Option<Duration>) -> Option<F::Output> {
    let mut future = Box::pin(future);
    let deadline = timeout.map(|timeout| now() + timeout.as_secs_f64() * 1e3);
    let mut has_waited = false;
    loop {
        let mut resolve = None;
        let promise = Promise::new(&mut |function, _| resolve = Some(function));
        let resume = Arc::new(Resume(resolve?));
        let waker = Waker::from(resume.clone());
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Some(value);
        }
        let remaining = deadline.map(|deadline| deadline - now());
        if has_waited && remaining.is_some_and(|remaining| remaining <= 0.0) {
            return None;
        }
        let timer = match remaining {
            Some(..=0.0) => {
                next_turn(&resume.0);
                None
            }
            _ => remaining.map(|delay| set_timeout(&resume.0, delay.ceil().min(MAX_DELAY))),
        };
        // wasm-bindgen marks its JSPI support as experimental in this way.
        #[allow(deprecated)]
        let _ = js_sys::futures::jspi_block_on_promise(&promise);
        timer.inspect(clear_timeout);
        has_waited = true;
    }
}

/// A task, and what makes the event loop poll it.
#[derive(Default)]
struct Task {
    future: RefCell<Option<Pin<Box<dyn Future<Output = ()>>>>>,
    waker: RefCell<Option<Waker>>,
}

impl Task {
    fn poll(&self, waker: &Waker) -> Poll<()> {
        // A task that is suspended in the middle of a poll wakes itself afterwards.
        let Ok(mut future) = self.future.try_borrow_mut() else { return Poll::Pending };
        future.take_if(|it| it.as_mut().poll(&mut Context::from_waker(waker)).is_ready());
        if future.is_some() { Poll::Pending } else { Poll::Ready(()) }
    }
}

thread_local!(static TASKS: RefCell<FxHashMap<u64, Rc<Task>>> = RefCell::default());

/// A task on the event loop. It ends by itself some time after it is told to stop.
pub struct Worker(u64);

impl Worker {
    /// Runs `task`, which must end once `stop` has been called. If it fails the device is lost.
    /// `stop` is called when it ends.
    pub fn spawn<F: Future<Output = Result<()>> + 'static>(
        _name: &str,
        progress: Arc<Progress>,
        stop: impl Fn() + 'static,
        task: impl FnOnce() -> F + 'static,
    ) -> Result<Self> {
        static NUMBERS: AtomicU64 = AtomicU64::new(0);
        let (number, shared) = (NUMBERS.fetch_add(1, Ordering::Relaxed), Rc::<Task>::default());
        shared.future.replace(Some(Box::pin(async move {
            if let Err(error) = task().await {
                progress.lose_to(error);
            }
            stop();
        })));
        TASKS.with_borrow_mut(|tasks| tasks.insert(number, shared.clone()));
        js_sys::futures::spawn_local(std::future::poll_fn(move |context| {
            shared.waker.replace(Some(context.waker().clone()));
            shared.poll(context.waker())
        }));
        Ok(Self(number))
    }

    /// Lets the task do what it can now, since the program may keep the page busy for long. One with
    /// threads leaves the page free, and should not wait for the task. No lock may be held.
    pub fn give_turn(&self) {
        thread_local!(static HAS_THREADS: bool = {
            let memory: js_sys::WebAssembly::Memory = wasm_bindgen::memory().unchecked_into();
            !memory.buffer().is_instance_of::<js_sys::ArrayBuffer>()
        });
        let task = TASKS.with_borrow(|tasks| tasks.get(&self.0).cloned());
        if let Some(task) = task.filter(|_| !HAS_THREADS.with(|it| *it)) {
            _ = task.poll(Waker::noop());
            // The event loop's own poll then leaves a real waker wherever the task waits.
            task.waker.take().into_iter().for_each(Waker::wake);
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        TASKS.with_borrow_mut(|tasks| tasks.remove(&self.0));
    }
}
