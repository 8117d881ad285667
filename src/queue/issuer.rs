//! Turns submissions into batches for the host.
//!
//! The host is only ever given work that it can finish unaided. Wherever a submission must wait
//! for the application, the batch so far is submitted and the rest is lowered afterwards.

use super::{Shared, Submission, Urgent};
use crate::Result;
use crate::ir::{self, Command, QueryCommand};
use crate::lower::{Lowering, query};
use crate::object::Event;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// How many commands make a batch long enough to submit, which bounds wgpu's records of them.
const MAX_BATCH_COMMANDS: usize = 4096;

pub struct Issuer {
    shared: Arc<Shared>,
    lowering: Lowering,
    /// The commands in the current batch.
    commands: usize,
    /// The states that the current batch gives to events.
    events: Vec<(Arc<Event>, bool)>,
}

impl Issuer {
    pub fn new(shared: Arc<Shared>) -> Self {
        let lowering = Lowering::new(shared.gpu.clone(), shared.addresses.clone(), shared.clone());
        Self { shared, lowering, commands: 0, events: Vec::new() }
    }

    /// Runs until the queue is stopped. An error loses the device.
    pub async fn run(mut self) -> Result<()> {
        let shared = self.shared.clone();
        while let Some(submission) = shared.submissions.receive().await {
            if let Err(error) = self.issue(submission).await {
                // What is still queued fails at once, and is dropped like this one.
                shared.gpu.progress.lose_to(error);
                shared.submissions.close();
            }
        }
        Ok(())
    }

    async fn issue(&mut self, submission: Submission) -> Result<()> {
        let Submission { waits, commands, task, signals, fence } = submission;
        let shared = self.shared.clone();
        shared.gpu.progress.check()?;
        for (semaphore, value) in waits {
            self.wait_for_application(|| semaphore.try_pass(value)).await?;
        }
        self.issue_urgent().await?;
        let _postponement = shared.gpu.postpone_destruction();
        for commands in &commands {
            shared.gpu.dump("commands", "ir", || ir::print(commands));
            self.lower(commands).await?;
        }
        // The application may destroy what the commands refer to once it is signalled, and then
        // expects the memory back.
        drop(commands);
        self.finish_batch()?;
        if let Some(task) = task {
            task(&mut self.lowering.batch)?;
        }
        signals.iter().for_each(|(semaphore, value)| semaphore.promise(*value));
        log::debug!("submit: {}", shared.gpu.counters);
        self.lowering.batch.on_completion(move || {
            signals.iter().for_each(|(semaphore, value)| semaphore.fulfil(*value));
            fence.inspect(|fence| fence.signal());
            shared.completed.fetch_add(1, Ordering::AcqRel);
        });
        self.submit_batch().await
    }

    async fn issue_urgent(&mut self) -> Result<()> {
        let urgent = std::mem::take(&mut *self.shared.urgent.lock());
        for work in urgent {
            let _postponement = self.shared.gpu.postpone_destruction();
            match work {
                Urgent::Commands(commands, fence) => {
                    Box::pin(self.lower(&commands)).await?;
                    self.lowering.batch.on_completion(move || fence.signal());
                }
                Urgent::Task(task) => task(&mut self.lowering.batch)?,
            }
            self.submit_batch().await?;
        }
        Ok(())
    }

    async fn lower(&mut self, mut commands: &[Command]) -> Result<()> {
        let mut cursor = self.lowering.begin();
        while !commands.is_empty() {
            let (piece, rest) =
                commands.split_at(self.lowering.lower(&mut cursor, commands).await?);
            commands = rest;
            self.commands += piece.iter().map(Command::weight).sum::<usize>();
            // Inside a render pass only events that the device has set may be waited for, so
            // the commands of a piece can take effect after it.
            for command in piece {
                match command {
                    Command::SetEvent(event, state) => {
                        event.promise(*state);
                        self.events.push((event.clone(), *state));
                    }
                    Command::WaitEvents(events) => self.wait_for_events(events).await?,
                    Command::Query(query) => {
                        self.query(query).await.map_err(|error| error.within(command.origin()))?
                    }
                    _ => {}
                }
            }
            let is_long = self.commands >= MAX_BATCH_COMMANDS || self.lowering.should_submit();
            if is_long && !commands.is_empty() {
                self.submit_batch().await?;
            }
        }
        Ok(())
    }

    async fn wait_for_events(&mut self, events: &[Arc<Event>]) -> Result<()> {
        let are_set = || events.iter().all(|event| event.is_promised());
        if !are_set() {
            self.submit_batch().await?;
            self.wait_for_application(are_set).await?;
        }
        Ok(())
    }

    async fn query(&mut self, command: &QueryCommand) -> Result<()> {
        match command {
            QueryCommand::Reset { .. } => {
                self.lowering.active.queries.lower(&mut self.lowering.batch, command)
            }
            QueryCommand::CopyResults { pool, queries, destination, stride, flags } => {
                if self.lowering.active.queries.has_effects() {
                    self.submit_batch().await?;
                }
                self.lowering.wait_for_device().await?;
                let batch = &mut self.lowering.batch;
                query::copy_results(batch, pool, queries.clone(), destination, *stride, *flags)
            }
            _ => Ok(()),
        }
    }

    /// Adds what the commands so far have left to the end of the batch.
    fn finish_batch(&mut self) -> Result<()> {
        let Lowering { batch, active, .. } = &mut self.lowering;
        active.queries.finish(batch)?;
        let events = std::mem::take(&mut self.events);
        if !events.is_empty() {
            batch.on_completion(move || events.iter().for_each(|(e, state)| e.fulfil(*state)));
        }
        Ok(())
    }

    async fn submit_batch(&mut self) -> Result<()> {
        self.finish_batch()?;
        self.lowering.submit().await?;
        self.commands = 0;
        Ok(())
    }

    /// Waits for what only the application can bring about. A stopped queue gives that up, and
    /// with it the device.
    async fn wait_for_application(&mut self, mut condition: impl FnMut() -> bool) -> Result<()> {
        let shared = self.shared.clone();
        let Shared { gpu, submissions, urgent, stalled, .. } = &*shared;
        let mut is_met = condition();
        while !is_met && !submissions.is_closed() {
            stalled.store(true, Ordering::Release);
            gpu.progress.notify();
            let is_over = || {
                is_met = condition();
                is_met || submissions.is_closed() || !urgent.lock().is_empty()
            };
            gpu.progress.until(is_over).await?;
            stalled.store(false, Ordering::Release);
            self.issue_urgent().await?;
        }
        if !is_met {
            gpu.progress.close();
        }
        gpu.progress.check()
    }
}
