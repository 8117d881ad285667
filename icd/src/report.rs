//! Tells the application of errors: in the log, and through its debug messengers.
//!
//! A call's errors wait on its thread until its body has returned. Only then is its name at hand,
//! in its entry point, and no lock held that a callback could run into. Vulkan lets callbacks
//! run only within a call, so an error of the queue's comes with the next call on its device.

use crate::debug_utils::Messengers;
use ash::vk;
use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use vow::Error;
use vow::host::Progress;

enum Message {
    /// An error of the current call.
    Own(Error),
    /// An error of earlier work. It has been logged, with the name of its command if it has one.
    Late(Error),
}

thread_local! {
    #[allow(clippy::missing_const_for_thread_local, reason = "Clippy misses the `const` on MinGW")]
    static PENDING: RefCell<Vec<Message>> = const { RefCell::new(Vec::new()) };
}

/// How many messages wait on all threads. Every call reads this, which is cheaper than a thread-local.
static PENDING_COUNT: AtomicUsize = AtomicUsize::new(0);

fn post(message: Message) {
    let mut message = Some(message);
    // Thread-locals are gone by the time that exit handlers call Vulkan.
    let _ = PENDING.try_with(|pending| pending.borrow_mut().extend(message.take()));
    match message {
        None => _ = PENDING_COUNT.fetch_add(1, Ordering::Relaxed),
        Some(Message::Own(error)) => log::error!("{error}"),
        Some(Message::Late(_)) => {}
    }
}

/// Makes `error` one of the current call's, and yields its code.
#[cold]
pub fn report(error: Error) -> vk::Result {
    let code = error.code;
    post(Message::Own(error));
    code
}

/// Lets the current call pass on what has gone wrong on a device since the last one.
#[inline]
pub fn report_late(progress: &Progress) {
    if progress.has_untold() {
        progress.take_untold().into_iter().map(Message::Late).for_each(post);
    }
}

/// Whether a call that ends may have something to [deliver].
#[inline(always)]
pub fn may_have_messages() -> bool {
    PENDING_COUNT.load(Ordering::Relaxed) != 0
}

/// Ends the call of `command`. `messengers` is called only if that has something to tell.
pub fn deliver(command: &str, messengers: impl FnOnce() -> Messengers) {
    if has_messages() {
        deliver_to(command, &messengers());
    }
}

fn has_messages() -> bool {
    PENDING.try_with(|pending| !pending.borrow().is_empty()).unwrap_or(false)
}

#[cold]
fn deliver_to(command: &str, messengers: &Messengers) {
    let messages = PENDING.take();
    PENDING_COUNT.fetch_sub(messages.len(), Ordering::Relaxed);
    for message in messages {
        match message {
            Message::Own(error) => {
                let error = error.within(command);
                log::error!("{error}");
                messengers.tell(&error);
            }
            Message::Late(error) => messengers.tell(&error),
        }
    }
}
