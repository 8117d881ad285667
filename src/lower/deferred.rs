//! A value that is costly to make, and is made once, by whichever thread asks first.

use crate::{Error, Result};
use parking_lot::Mutex;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;

type Computation<T> = Box<dyn FnOnce() -> Result<T> + Send>;

pub struct Deferred<T> {
    value: OnceLock<Result<T>>,
    job: Mutex<Option<Computation<T>>>,
}

impl<T> Deferred<T> {
    pub fn new(job: impl FnOnce() -> Result<T> + Send + 'static) -> Self {
        Self { value: OnceLock::new(), job: Mutex::new(Some(Box::new(job))) }
    }

    pub fn ready(value: T) -> Self {
        Self { value: Ok(value).into(), job: Mutex::default() }
    }

    pub fn is_done(&self) -> bool {
        self.value.get().is_some()
    }

    /// Makes the value, or waits for the thread that is making it.
    pub fn get(&self) -> Result<&T> {
        let make = || {
            let job = self.job.lock().take().expect("the job runs once");
            catch_unwind(AssertUnwindSafe(job))
                .unwrap_or_else(|panic| Err(Error::from_panic(panic)))
        };
        self.value.get_or_init(make).as_ref().map_err(Error::clone)
    }
}
