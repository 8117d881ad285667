//! Spreads work over the processor's cores. `cargo xtask` includes this file too.

use std::sync::Mutex;
use std::{iter, thread};

use anyhow::Result;

/// What `work` makes of each item, in any order. No item is started after one has failed.
pub fn in_parallel<'a, T: Sync, R: Send>(
    items: &'a [T],
    work: impl Fn(&'a T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let queue = Mutex::new(items.iter());
    let waiting = || queue.lock().expect("taking an item does not panic");
    let attempt = |item| work(item).inspect_err(|_| *waiting() = [].iter());
    let worker = || Vec::from_iter(iter::from_fn(|| waiting().next()).map(attempt));
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| {
        let workers = Vec::from_iter((0..cores).map(|_| scope.spawn(worker)));
        workers.into_iter().flat_map(|it| it.join().expect("a worker does not panic")).collect()
    })
}
