//! Draws whose counts are in the device's memory, or that a predicate there may rule out.
//!
//! The host takes their arguments as they are, or as a [gate](crate::lower::gate) has rewritten them.
//! Only a draw that has to be cut into parts, or that may be very many, has its counts read back.

use super::flush::HostDraw;
use super::parts::{Counts, Part};
use super::{Drawer, pull};
use crate::host::Profile;
use crate::ir::{CapturedVertices, Draw, DrawCounts, DrawExtent, Step, arguments_size};
use crate::lower::gate::{Arguments, Gate, MOST_GATED_BYTES};
use crate::lower::pass::{HostIndirectDraws, Pass};
use crate::lower::{GpuRange, Lowering};
use crate::object::{BufferRange, DrawTraits};
use crate::state::Dirty;
use crate::{Result, warn_once};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// An indirect draw binds new uniforms for each of its draws, if the shader asks for their number. One
/// with more is spread over several batches: lavapipe 25 crashes at some 65,000 binds in one.
const MOST_NUMBERED_DRAWS: u32 = 1 << 14;

/// The most host commands that are worth encoding for draws that a count may rule out.
const MOST_DOUBTFUL_COMMANDS: u32 = 1 << 12;

/// How many bytes of later draws' arguments are read back along with those that are needed now.
const READ_AHEAD: u64 = 64 << 10;

pub type EachDraw = SmallVec<[DrawCounts; 1]>;

/// The counts that were read back since the last barrier, by the draw's number.
#[derive(Default)]
pub struct KnownCounts(FxHashMap<u64, EachDraw>);

fn given(counts: DrawCounts, indexed: bool) -> Arguments<'static> {
    let DrawCounts { count, instances, first, vertex_offset, first_instance } = counts;
    let mut words: SmallVec<_> = smallvec![count, instances, first];
    words.extend(indexed.then_some(vertex_offset as u32).into_iter().chain([first_instance]));
    Arguments::Given(words)
}

impl Drawer {
    #[inline(never)]
    pub(super) fn try_indirect(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
    ) -> Result<bool> {
        if self.family(lowering, pass, draw)?.does_nothing {
            return Ok(true);
        }
        let emitter = self.flush(lowering, pass, draw, HostDraw::Indirect)?;
        if emitter.needs_steps(None) {
            return Ok(false);
        }
        let (together, size) = (emitter.most_draws_together(), arguments_size(draw.indexed));
        let (abilities, is_conditional) =
            (&lowering.batch.gpu.abilities, lowering.active.condition.on_device().is_some());
        let (mut arguments, mut most, mut count) = match draw.extent {
            &DrawExtent::Direct(counts) => (given(counts, draw.indexed), 1, None),
            DrawExtent::Indirect(draws) => (
                Arguments::Application(&draws.arguments, draws.stride),
                draws.most,
                draws.count.as_ref(),
            ),
            DrawExtent::Captured(captured) => {
                let CapturedVertices { ref counter, start, stride, instances, first_instance } =
                    **captured;
                let instances =
                    given(DrawCounts { instances, first_instance, ..Default::default() }, false);
                let gated = lowering.gate(
                    Gate::CapturedBytes { counter, start, stride },
                    &instances,
                    1,
                    size,
                )?;
                return self
                    .draw_arguments(lowering, pass, draw, (Arguments::Written(gated, 0), 1, None))
                    .map(|()| true);
            }
        };
        if let Some(words) = count.and_then(BufferRange::peek) {
            (most, count) = (most.min(words[0]), None);
        }
        let (is_packed, bytes) = match arguments {
            Arguments::Application(range, stride) => (stride == size, range.size),
            _ => (true, 0),
        };
        let host_counts = abilities.features.contains(wgpu::Features::MULTI_DRAW_INDIRECT_COUNT)
            && is_packed
            && most <= together;
        let is_gated = is_conditional || count.is_some() && !host_counts;
        // A browser makes a call for each draw.
        let commands =
            if abilities.profile == Profile::Native { most.div_ceil(together) } else { most };
        if count.is_some() && commands > MOST_DOUBTFUL_COMMANDS
            || draw.shaders.has(DrawTraits::DRAW_PARAMETERS) && most > MOST_NUMBERED_DRAWS
            || is_gated
                && (bytes > MOST_GATED_BYTES
                    || u64::from(most) * u64::from(size) > MOST_GATED_BYTES)
        {
            return Ok(false);
        }
        if let Some(count) = count.take_if(|_| !host_counts) {
            arguments = Arguments::Written(
                lowering.gate(Gate::DrawCount(count), &arguments, most, size)?,
                0,
            );
        }
        self.draw_arguments(lowering, pass, draw, (arguments, most, count)).map(|()| true)
    }

    /// Adds so many draws, or as few as a `count` says. They must [need no steps](super::emit::Emitter::needs_steps).
    pub(super) fn draw_arguments(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        (mut arguments, most, count): (Arguments<'_>, u32, Option<&BufferRange>),
    ) -> Result<()> {
        let size = arguments_size(draw.indexed);
        // Listed primitives have their arguments twice.
        let commands = if self.listing.is_some() { 2 * most } else { most };
        if most > 0
            && let Some(gated) = lowering.gate_by_condition(&arguments, commands, size)?
        {
            arguments = Arguments::Written(gated, 0);
        }
        let (mut number, mut holder) = (0, None);
        while number < most {
            let mut emitter = self.flush(lowering, pass, draw, HostDraw::Indirect)?;
            let (batch, pass) = (&mut emitter.lowering.batch, &mut *emitter.pass);
            let (all, stride) = match &arguments {
                &Arguments::Application(range, stride) => (pass.scope.read(batch, range)?, stride),
                Arguments::Written(lease, offset) => {
                    if holder.replace(pass.flushes()) != Some(pass.flushes()) {
                        pass.hold_lease(lease.clone());
                    }
                    (GpuRange { offset: *offset, ..lease.range.clone() }, size)
                }
                Arguments::Given(_) => unreachable!("a direct draw comes here only to be gated"),
            };
            let count = count.map(|count| pass.scope.read(batch, count)).transpose()?;
            let draws =
                if stride == size { emitter.most_draws_together().min(most - number) } else { 1 };
            let offset = all.offset + u64::from(number) * u64::from(stride);
            let arguments = GpuRange { offset, size: u64::from(draws * size), ..all };
            let counts =
                Box::new(HostIndirectDraws { arguments, draws, count, indexed: draw.indexed });
            emitter.emit(&Part::whole(Counts::OnDevice(counts), number))?;
            self.dirty = Dirty::empty();
            self.mapped_reads.declare(&mut lowering.batch, draw, draw.extent.counts());
            number += draws;
        }
        Ok(())
    }

    /// Forgets what was read back, since the device may now change it.
    pub fn barrier(&mut self) {
        self.known_counts.0.clear();
    }

    /// `later` are the steps that follow the draw.
    pub(super) async fn read_counts(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        later: &[Step],
    ) -> Result<EachDraw> {
        let peeked = sources(draw.extent).map(BufferRange::peek).collect::<Option<Vec<_>>>();
        if let Some(words) = peeked {
            return Ok(parse(draw.indexed, draw.extent, &words.concat()));
        }
        if !self.known_counts.0.contains_key(&draw.number) {
            warn_once!(
                "an indirect draw waits for its counts to be read back; a direct draw would not"
            );
            // One wait serves the rest of the run, which holds no barrier.
            let others = later.iter().filter_map(|step| match step {
                Step::Draw(extent) => Some((false, extent)),
                Step::DrawIndexed(extent) => Some((true, extent)),
                _ => None,
            });
            let (mut draws, mut ranges, mut size) = (Vec::new(), Vec::new(), 0);
            for (indexed, extent) in std::iter::once((draw.indexed, draw.extent)).chain(others) {
                let end = size + sources(extent).map(|source| source.size).sum::<u64>();
                if !draws.is_empty() && end > READ_AHEAD {
                    break;
                }
                for source in sources(extent) {
                    ranges.push(lowering.batch.read(source)?);
                }
                draws.push((indexed, extent, size as usize / 4..end as usize / 4));
                size = end;
            }
            let words = self.read_back(lowering, pass, &ranges).await?;
            let each =
                draws.into_iter().map(|(indexed, extent, own)| parse(indexed, extent, &words[own]));
            self.known_counts.0.extend((draw.number..).zip(each));
        }
        Ok(self.known_counts.0.remove(&draw.number).unwrap_or_default())
    }
}

impl Lowering {
    /// The indices that `counts` take, with `None` for a restart. Empty if the draw has none.
    /// The pass must have been flushed.
    pub(super) async fn read_indices(
        &mut self,
        draw: &Draw<'_>,
        counts: &DrawCounts,
    ) -> Result<Vec<Option<u32>>> {
        let Some(index) = draw.indices() else { return Ok(Vec::new()) };
        let bytes = self.batch.read(&index.part(counts))?;
        let words = match bytes.size {
            0 => vec![0],
            _ => self.read_back(&[pull::whole_words(&bytes)]).await?,
        };
        let inside = &bytemuck::cast_slice::<_, u8>(&words)[bytes.offset as usize % 4..];
        let restart = draw.state.primitive_restart.then_some(index.restart_index());
        let values = (inside[..bytes.size as usize].chunks_exact(index.width as usize))
            .map(|bytes| bytes.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte)));
        // An index beyond the buffer reads as 0.
        let values = values.chain(std::iter::repeat(0)).take(counts.count as usize);
        Ok(values.map(|value| (Some(value) != restart).then_some(value)).collect())
    }
}

/// The words that decide a draw's counts: its counter if it has one, and then its arguments.
fn sources(extent: &DrawExtent) -> impl Iterator<Item = &BufferRange> {
    let sources = match extent {
        DrawExtent::Direct(_) => [None, None],
        DrawExtent::Indirect(draws) => [draws.count.as_ref(), Some(&draws.arguments)],
        DrawExtent::Captured(captured) => [Some(&captured.counter), None],
    };
    sources.into_iter().flatten()
}

/// `words` are those of the [`sources`].
fn parse(indexed: bool, extent: &DrawExtent, words: &[u32]) -> EachDraw {
    let (arguments, count, stride) = match extent {
        &DrawExtent::Direct(counts) => return smallvec![counts],
        DrawExtent::Indirect(draws) if draws.count.is_some() => {
            (&words[1..], words[0].min(draws.most), draws.stride)
        }
        DrawExtent::Indirect(draws) => (words, draws.most, draws.stride),
        DrawExtent::Captured(captured) => {
            let CapturedVertices { start, stride, instances, first_instance, .. } = **captured;
            let count = words[0].saturating_sub(start).checked_div(stride).unwrap_or(0);
            return smallvec![DrawCounts {
                count,
                instances,
                first_instance,
                ..Default::default()
            }];
        }
    };
    let one = |number: usize| {
        let start = number * (stride as usize / 4);
        let word = |index: usize| arguments.get(start + index).copied().unwrap_or(0);
        DrawCounts {
            count: word(0),
            instances: word(1),
            first: word(2),
            vertex_offset: if indexed { word(3) as i32 } else { 0 },
            first_instance: word(3 + usize::from(indexed)),
        }
    };
    (0..count as usize).map(one).collect()
}
