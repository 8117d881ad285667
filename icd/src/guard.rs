//! Where errors and panics stop: each is reported and becomes a result code.

use crate::report::{report, report_late};
use ash::vk;
use std::panic::{AssertUnwindSafe, catch_unwind};
use vow::host::Progress;
use vow::{Error, Result};

/// What the body of an entry point returns when it succeeds.
pub trait Success {
    fn code(self) -> vk::Result;
}

impl Success for () {
    fn code(self) -> vk::Result {
        vk::Result::SUCCESS
    }
}

/// A code that is an answer and no fault, so it is not reported.
impl Success for vk::Result {
    fn code(self) -> vk::Result {
        self
    }
}

/// Runs `body`, and returns a panic as `VK_ERROR_DEVICE_LOST`.
#[inline(always)]
pub fn catch<T>(body: impl FnOnce() -> Result<T>) -> Result<T> {
    // Where nothing unwinds, catching would only keep the body from being inlined.
    if cfg!(panic = "abort") {
        return body();
    }
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| Err(Error::from_panic(panic)))
}

/// The body of an entry point that returns a `VkResult`, and has no device to lose.
pub fn guard<T: Success>(body: impl FnOnce() -> Result<T>) -> vk::Result {
    catch(body).map_or_else(report, T::code)
}

/// [`guard`] for a body that works on a device, which a panic may have left in any state. So it
/// loses the device, and every waiter wakes.
pub fn guard_on<T: Success>(progress: &Progress, body: impl FnOnce() -> Result<T>) -> vk::Result {
    let code = match catch(body) {
        Ok(success) => success.code(),
        Err(error) if error.code == vk::Result::ERROR_DEVICE_LOST => {
            // This reports only the first cause, however often the application tries again.
            progress.end_with(error, |loss| _ = report(loss));
            vk::Result::ERROR_DEVICE_LOST
        }
        Err(error) => report(error),
    };
    report_late(progress);
    code
}

/// [`guard`] for an entry point that returns nothing.
pub fn guard_void(body: impl FnOnce()) {
    let _ = guard(|| {
        body();
        Ok(())
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_device_lost_with_its_message() {
        let error = catch::<()>(|| panic!("index {}", 7)).unwrap_err();
        assert_eq!(error.code, vk::Result::ERROR_DEVICE_LOST);
        assert!(error.cause.ends_with("index 7"), "{error}");
    }
}
