//! Commands that can reach more addressed memory than the host binds at once.
//!
//! Such a command is first *rehearsed*: it runs with none of that memory bound and with its stores
//! thrown away, and its shaders mark the blocks that they miss. Those are bound for the next
//! rehearsal. Once one misses nothing, the command runs with the same blocks, or a dispatch that
//! stores to no image simply keeps the stores of that rehearsal.

mod residency;

use super::batch::Diverted;
use super::bindings::{Forecast, StageInputs, Stores};
use super::dispatch::Dispatcher;
use super::draw::{Destination, Drawer};
use super::image::TexelBuffer;
use super::meta::merge;
use super::pass::{Group, Pass, Replay, Turn};
use super::{GpuRange, Lowering, transfer};
use crate::ir::{Dispatch, DispatchExtent, Draw, Rendering};
use crate::object::{AddressSpace, BufferRange};
use crate::state::Setting;
use crate::{Error, Result, warn_once};
use residency::Residency;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
enum Execution {
    Rehearsal,
    Real,
}

/// How much of a command a rehearsal does.
#[derive(Clone, Copy, PartialEq)]
enum Rehearsal {
    Whole,
    WithoutAttachments,
}

enum Attempt {
    Done,
    Declined,
}

impl Lowering {
    /// A dispatch that uses too many blocks is halved, until each part's fit.
    pub(super) async fn dispatch_on_demand(&mut self, dispatch: &Dispatch<'_>) -> Result<()> {
        let [base, whole] = self.workgroups(dispatch).await?;
        let (mut parts, gpu) = (vec![(base, whole)], self.batch.gpu.clone());
        while let Some((base, groups)) = parts.pop() {
            let extent = DispatchExtent::new(base, groups);
            let part = Dispatch { extent: &extent, ..*dispatch };
            let axis = groups.iter().rposition(|&count| count > 1);
            let stores = |addresses: &AddressSpace| {
                let interface = part.shader.interface();
                let is_too_much = Forecast::may_overflow(&gpu, interface, addresses.sizes());
                let stage = StageInputs::of_dispatch(&part, addresses);
                (!is_too_much || axis.is_none()).then(|| Stores::of([stage]))
            };
            let execute = async |lowering: &mut Self, _| {
                let mut dispatcher = Dispatcher::default();
                dispatcher.dispatch(lowering, &part, Some(whole))?;
                dispatcher.end_scope(&mut lowering.batch)
            };
            if let (Attempt::Declined, Some(axis)) =
                (self.run_on_demand(stores, execute, Rehearsal::Whole).await?, axis)
            {
                let (mut first, mut second, mut middle) = (groups, groups, base);
                first[axis] /= 2;
                second[axis] -= first[axis];
                middle[axis] += first[axis];
                parts.extend([(middle, second), (base, first)]);
            }
        }
        Ok(())
    }

    /// No pass is being gathered. `real` draws it, and flushes its pass.
    pub(super) async fn draw_on_demand(
        &mut self,
        rendering: &Rendering,
        destination: Destination,
        draw: &Draw<'_>,
        mut real: impl AsyncFnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let stores = |addresses: &AddressSpace| {
            let stages = draw.shaders.iter().map(|it| StageInputs::of_draw(draw, it.1, addresses));
            Some(Stores::of(stages))
        };
        let execute = async |lowering: &mut Self, execution| match execution {
            Execution::Rehearsal => lowering.rehearse_draw(rendering, destination, draw).await,
            Execution::Real => real(lowering).await,
        };
        self.run_on_demand(stores, execute, Rehearsal::WithoutAttachments).await.map(drop)
    }

    /// With no attachment there are no depth tests, so it shades at least the real draw's fragments.
    async fn rehearse_draw(
        &mut self,
        rendering: &Rendering,
        destination: Destination,
        draw: &Draw<'_>,
    ) -> Result<()> {
        let &Rendering { area, layers, view_mask, .. } = rendering;
        let rendering = Rendering { area, layers, view_mask, ..Rendering::default() };
        let turn = Turn { is_first: true, is_last: true, is_shared: false };
        let (layer, group) = (destination.layer, Group::WHOLE);
        let replay = Replay { layer, group, rounds_depth: false, defers_colors: false, turn };
        let mut pass =
            Pass::begin(&mut self.batch, &mut self.caches.stand_ins, &rendering, replay)?;
        let mut state = draw.state.clone();
        state.apply(&Setting::Captures(false));
        let draw = Draw { state: &state, ..*draw };
        let queries = std::mem::take(&mut self.active.queries.active);
        self.draw_alone(&mut pass, Destination { turn, ..destination }, &draw).await?;
        self.active.queries.active = queries;
        Ok(())
    }

    pub(super) async fn draw_alone(
        &mut self,
        pass: &mut Pass,
        destination: Destination,
        draw: &Draw<'_>,
    ) -> Result<()> {
        let mut drawer = Drawer::new(destination);
        if !drawer.try_draw(self, pass, draw)? {
            drawer.draw_slowly(self, pass, draw, None).await?;
        }
        pass.flush(&mut self.batch)
    }

    /// `stores` tells what the command may write, given the blocks that are bound. It may decline
    /// those instead, and the command has then had no effect.
    async fn run_on_demand(
        &mut self,
        stores: impl Fn(&AddressSpace) -> Option<Stores>,
        mut execute: impl AsyncFnMut(&mut Self, Execution) -> Result<()>,
        rehearsal: Rehearsal,
    ) -> Result<Attempt> {
        warn_once!(
            "a stage can reach more addressed memory than the host binds in place, so its commands run \
             several times to find what they use; addresses from push constants would avoid that"
        );
        let whole = self.addresses.clone();
        let mut residency = Residency::new(&self.batch.gpu, &whole)?;
        loop {
            self.bind_resident_blocks(&residency)?;
            let Some(Stores { buffers, images }) = stores(&self.addresses) else {
                self.addresses = whole;
                return Ok(Attempt::Declined);
            };
            let backup = |view| TexelBuffer::backup(&mut self.batch, view);
            let backups =
                images.iter().map(|view| &**view).map(backup).collect::<Result<Vec<_>>>()?;
            let copies = self.batch.copy_for_diversion(&buffers)?;
            let may_stand = rehearsal == Rehearsal::Whole && images.is_empty();
            let baselines = may_stand.then(|| copies.duplicate(&mut self.batch)).transpose()?;
            self.batch.divert_writes(copies);
            execute(self, Execution::Rehearsal).await?;
            let copies = self.batch.end_diversion();
            for (view, backup) in images.iter().zip(backups) {
                backup.copy(&mut self.batch, &view.image, &backup.layers, true)?;
            }
            let map = self.read_words(residency.block_map()).await?;
            if residency.admit_wanted(&map) > 0 {
                continue;
            }
            let Some(baselines) = baselines else { break };
            self.addresses = whole;
            return self.keep_stores(&buffers, &copies, &baselines).map(|()| Attempt::Done);
        }
        execute(self, Execution::Real).await?;
        self.addresses = whole;
        let map = self.read_words(residency.block_map()).await?;
        match residency.admit_wanted(&map) {
            0 => Ok(Attempt::Done),
            _ => Err(Error::out_of_device_memory(
                "a stage can reach more addressed memory than the host binds, and uses other \
                 parts of it each time that it runs",
            )),
        }
    }

    /// Gives `buffers` the bytes in which their `copies` differ from their `baselines`.
    fn keep_stores(
        &mut self,
        buffers: &[BufferRange],
        copies: &Diverted,
        baselines: &Diverted,
    ) -> Result<()> {
        for range in buffers.iter().filter(|range| range.size > 0) {
            let GpuRange { buffer, offset, size } = self.batch.write(range)?;
            let start = offset / 4 * 4;
            let original = GpuRange {
                buffer,
                offset: start,
                size: (offset + size).next_multiple_of(4) - start,
            };
            if let Some((copy, baseline)) = copies.find(&original).zip(baselines.find(&original)) {
                merge(&mut self.batch, &copy, &baseline, &original, Some(&range.memory.lifetime))?;
            }
        }
        Ok(())
    }

    fn bind_resident_blocks(&mut self, residency: &Residency) -> Result<()> {
        self.addresses = Arc::new(residency.address_space());
        let words = bytemuck::cast_slice(residency.words());
        transfer::update(&mut self.batch, residency.block_map(), words)
    }
}
