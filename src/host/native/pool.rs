//! Threads that compile pipelines ahead of the queue's need for them.

use super::threads::STACK_SIZE;
use crossbeam_channel::{Sender, unbounded};
use std::thread::{self, JoinHandle};

/// More would only crowd the application's own threads.
const MOST_THREADS: usize = 8;

type Job = Box<dyn FnOnce() + Send>;

/// Its threads start with its first job. Dropping it waits for the jobs that it has been given.
#[derive(Default)]
pub struct Pool {
    jobs: Option<Sender<Job>>,
    threads: Vec<JoinHandle<()>>,
}

impl Pool {
    /// Runs `job`, which must not panic, on another thread if one can be had, and otherwise now.
    pub fn run(&mut self, job: impl FnOnce() + Send + 'static) {
        let jobs = self.jobs.get_or_insert_with(|| {
            let (sender, receiver) = unbounded::<Job>();
            let count = thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
            self.threads.extend((0..count).filter_map(|_| {
                let jobs = receiver.clone();
                let builder = thread::Builder::new().name("vow-compile".into());
                builder.stack_size(STACK_SIZE).spawn(move || jobs.iter().for_each(|job| job())).ok()
            }));
            sender
        });
        if let Err(refused) = jobs.send(Box::new(job)) {
            refused.into_inner()();
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.jobs = None;
        self.threads.drain(..).for_each(|thread| _ = thread.join());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::{Arc, Barrier};

    #[test]
    fn jobs_run_side_by_side_and_are_all_done_before_the_pool_is_gone() {
        let threads = thread::available_parallelism().unwrap().get().min(MOST_THREADS);
        let (mut pool, all_running) = (Pool::default(), Arc::new(Barrier::new(threads)));
        let (done, results) = unbounded();
        for number in 0..threads * 3 {
            let (all_running, done) = (all_running.clone(), done.clone());
            pool.run(move || {
                all_running.wait();
                done.send(number).unwrap();
            });
        }
        drop(pool);
        assert_eq!(results.try_iter().count(), threads * 3);
    }
}
