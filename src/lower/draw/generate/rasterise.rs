//! The end of the chain: a plain draw of the listed primitives, once for each viewport.

use super::listed::{Listed, PrimitiveIds};
use super::{Chain, Ending, FRAGMENT_INVOCATIONS};
use crate::ir::{Draw, DrawCounts, GeometryBuffers};
use crate::lower::Active;
use crate::lower::draw::flush::HostDraw;
use crate::lower::draw::geometry::Geometry;
use crate::lower::draw::measure::Invocations;
use crate::lower::draw::pull::{PulledIndices, PulledVertices};
use crate::lower::draw::{Destination, Drawer};
use crate::lower::gate::Arguments;
use crate::lower::pass::Pass;
use crate::lower::{GpuRange, Lowering, variants};
use crate::object::{GraphicsShaders, Shader};
use crate::shader::entry::Job;
use crate::shader::{Field, PerStage, Stage};
use crate::state::{GraphicsState, Setting, TrackedState};
use crate::{Result, warn_once};
use ash::vk::{self, PrimitiveTopology as Topology};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// Where a drawer finds its vertices and indices, in place of the draw's buffers.
#[derive(Clone)]
pub struct Listing {
    buffer: GpuRange,
    /// In words.
    list: Range<u32>,
    pub ids: PrimitiveIds,
    pub is_line_strip: bool,
    /// The stipple counter before the first segment, in 16.16 fixed point.
    pub stipple: u32,
    /// Set if the primitives of other viewports are left out.
    pub viewport_index: Option<u32>,
}

impl Listing {
    pub fn geometry(&self) -> Geometry {
        let binding = Some(self.buffer.clone());
        let (start, limit) = (4 * self.list.start, self.list.len() as u32);
        Geometry::Pulled {
            vertices: Some(PulledVertices { binding: binding.clone(), windows: Vec::new() }),
            indices: Some(PulledIndices { binding, start, limit, width: 4 }),
        }
    }
}

/// Primitives that can be drawn viewport by viewport without changing the result.
struct ViewportSpan {
    primitives: Range<u32>,
    /// A bit for each that may have any.
    viewports: u32,
}

/// Some listed primitives, as far as they lie in a scissor.
#[derive(Clone)]
pub struct Portion {
    pub primitives: Range<u32>,
    pub scissor: vk::Rect2D,
    /// These two are as in [`Listing`].
    pub stipple: u32,
    pub viewport_index: Option<u32>,
}

/// The plain draw of a [`Portion`].
pub struct ListedDraw<'a> {
    original: Draw<'a>,
    shaders: GraphicsShaders,
    state: TrackedState,
    buffers: GeometryBuffers,
    counts: DrawCounts,
    listing: Listing,
    destination: Destination,
}

impl ListedDraw<'_> {
    fn drawer(&self) -> Drawer {
        Drawer { listing: Some(self.listing.clone()), ..Drawer::new(self.destination) }
    }

    fn view(&self) -> Draw<'_> {
        let Self { shaders, state, buffers, .. } = self;
        Draw { shaders, state, buffers, indexed: true, ..self.original }
    }

    pub async fn draw(&self, lowering: &mut Lowering, pass: &mut Pass) -> Result<()> {
        self.drawer().draw_direct(lowering, pass, &self.view(), &self.counts, 0).await
    }

    pub async fn count(&self, lowering: &mut Lowering, pass: &mut Pass) -> Result<Invocations> {
        self.drawer().count_invocations(lowering, pass, &self.view(), self.counts).await
    }
}

impl<'a> Chain<'a> {
    pub(super) async fn rasterise(&mut self, listed: &Listed) -> Result<()> {
        let state = self.draw.state;
        if state.rasterizer_discard
            || state.rasterization_stream >= listed.streams
            || listed.primitives == 0
            || self.lowering.active.condition.fails()
            || !self.rasterises()
        {
            return Ok(());
        }
        let mut listed = Cow::Borrowed(listed);
        let is_conditional = self.lowering.active.condition.on_device().is_some();
        if (listed.arguments.is_some() || is_conditional) && self.try_indirect(&listed)? {
            return Ok(());
        }
        if is_conditional {
            self.pass.flush(&mut self.lowering.batch)?;
            if !self.lowering.resolve_condition().await? {
                return Ok(());
            }
        }
        if listed.arguments.is_some() {
            warn_once!("a tessellated draw waits for its primitives to be counted");
            let count = self.read_back(listed.words(listed.counts(0), 1)).await?[0];
            listed.to_mut().primitives = count;
        }
        let (listed, stipple) = (&*listed, std::mem::take(&mut self.stipple));
        let portion = |primitives: Range<u32>, viewport_index: Option<u32>| {
            let index = viewport_index.unwrap_or(0) as usize;
            let stipple = if primitives.start == 0 { stipple[index] } else { 0 };
            Portion {
                primitives,
                scissor: state.viewport_and_scissor(index).1,
                stipple,
                viewport_index,
            }
        };
        match self.viewport_word(listed) {
            _ if listed.primitives == 0 => {}
            None => self.draw_portion(listed, portion(0..listed.primitives, None)).await?,
            Some(word) => {
                for ViewportSpan { primitives, viewports } in
                    self.viewport_runs(listed, word).await?
                {
                    for index in
                        (0..state.viewport_count).filter(|index| viewports & (1 << index) != 0)
                    {
                        self.draw_portion(listed, portion(primitives.clone(), Some(index))).await?;
                    }
                }
            }
        }
        self.pass.hold_lease(listed.buffer.clone());
        Ok(())
    }

    /// Where a record has its viewport's index, if there is a choice.
    fn viewport_word(&self, listed: &Listed) -> Option<u32> {
        listed.record.start_of(Field::ViewportIndex).filter(|_| self.draw.state.viewport_count > 1)
    }

    /// Draws as many primitives as the device has counted, if its condition holds, unless the CPU
    /// has to know either too.
    fn try_indirect(&mut self, listed: &Listed) -> Result<bool> {
        if !matches!(self.ending, Ending::Draw)
            || self.counts_fragments()
            || self.viewport_word(listed).is_some()
            || listed.is_unfinished
            || self.stipple[0] != 0
        {
            return Ok(false);
        }
        let scissor = self.draw.state.scissor;
        let all =
            Portion { primitives: 0..listed.primitives, scissor, stipple: 0, viewport_index: None };
        let plain =
            self.listed_draw(listed, &all, self.draw.shaders.stages()[Stage::Fragment].as_ref())?;
        let (mut drawer, draw, lowering, pass) =
            (plain.drawer(), plain.view(), &mut *self.lowering, &mut *self.pass);
        if drawer.family(lowering, pass, &draw)?.does_nothing {
            return Ok(true);
        }
        if drawer.flush(lowering, pass, &draw, HostDraw::Indirect)?.needs_steps(None) {
            return Ok(false);
        }
        let (lease, offset) = match listed.arguments.clone() {
            Some(arguments) => arguments,
            None => {
                (listed.write_arguments(&mut lowering.batch, draw.state.rasterization_stream)?, 0)
            }
        };
        drawer.draw_arguments(
            lowering,
            pass,
            &draw,
            (Arguments::Written(lease, offset), 1, None),
        )?;
        pass.hold_lease(listed.buffer.clone());
        Ok(true)
    }

    /// `word` is where a record has its viewport's index.
    async fn viewport_runs(&mut self, listed: &Listed, word: u32) -> Result<Vec<ViewportSpan>> {
        let state = self.draw.state;
        let is_filled = listed.vertices == 3 && state.polygon_mode == vk::PolygonMode::FILL;
        let overlaps = overlapping_viewports(state, is_filled);
        // The order of primitives shows only in attachments.
        let is_order_seen =
            self.draw.shaders.fragment().is_some_and(|it| !it.interface().outputs.is_empty())
                || state.depth_test && state.depth_write
                || state.stencil_test;
        if !is_order_seen || overlaps.iter().all(|&others| others == 0) {
            return Ok(vec![ViewportSpan {
                primitives: 0..listed.primitives,
                viewports: u32::MAX,
            }]);
        }
        warn_once!(
            "a draw waits for its viewport indices to be read back; it would not if its viewports lay apart"
        );
        let list = listed.list(state.rasterization_stream);
        let words =
            self.read_back(listed.words(0, listed.list(state.rasterization_stream + 1))).await?;
        let provoking = if state.provokes_last() { listed.vertices as usize - 1 } else { 0 };
        let mut runs = vec![ViewportSpan { primitives: 0..0, viewports: 0 }];
        for (primitive, records) in
            (0..).zip(words[list as usize..].chunks_exact(listed.vertices as usize))
        {
            if records[0] == Job::GAP {
                continue;
            }
            let index = words[(records[provoking] * listed.record.words() + word) as usize];
            let Some(others) = overlaps.get(index as usize) else { continue };
            match runs.last_mut() {
                // A viewport with a higher index would be drawn later, and so on top.
                Some(run) if (run.viewports & others) >> index == 0 => {
                    run.primitives.end = primitive + 1;
                    run.viewports |= 1 << index;
                }
                _ => runs.push(ViewportSpan {
                    primitives: primitive..primitive + 1,
                    viewports: 1 << index,
                }),
            }
        }
        Ok(runs)
    }

    async fn draw_portion(&mut self, listed: &Listed, portion: Portion) -> Result<()> {
        self.make_room().await?;
        if listed.is_unfinished && portion.primitives.end == listed.primitives {
            let index = portion.viewport_index.unwrap_or(0) as usize;
            self.stipple[index] = self.stipple_after(listed, &portion).await?;
        }
        let fragment = self.draw.shaders.stages()[Stage::Fragment].as_ref();
        let draw = self.listed_draw(listed, &portion, fragment)?;
        if self.counts_fragments() {
            let invocations = draw.count(self.lowering, self.pass).await?;
            let (fragments, each) = (invocations.fragments(), invocations.in_fragment);
            let Lowering { batch, active: Active { queries, .. }, .. } = self.lowering;
            queries.add_from(batch, &[FRAGMENT_INVOCATIONS], &fragments, each)?;
        }
        match (self.ending, fragment) {
            (Ending::Count, _) => Ok(()),
            (Ending::Save(replays), Some(shader)) => {
                self.draw_saved(listed, portion, shader, replays).await
            }
            _ => draw.draw(self.lowering, self.pass).await,
        }
    }

    /// Where the stipple counter stands after a portion.
    pub(super) async fn stipple_after(
        &mut self,
        listed: &Listed,
        portion: &Portion,
    ) -> Result<u32> {
        if !(listed.is_line_strip && self.draw.state.line_stipple_enable) {
            return Ok(0);
        }
        let plain = self.listed_draw(listed, portion, None)?;
        plain.drawer().measure(self.lowering, self.pass, &plain.view(), plain.counts, None).await
    }

    pub(super) fn listed_draw(
        &self,
        listed: &Listed,
        portion: &Portion,
        fragment: Option<&Arc<Shader>>,
    ) -> Result<ListedDraw<'a>> {
        let &Portion { ref primitives, scissor, stipple, viewport_index } = portion;
        let Draw { shaders, state, .. } = self.draw;
        let (viewport, _) = state.viewport_and_scissor(viewport_index.unwrap_or(0) as usize);
        let reader = variants::record_reader(shaders.last_before_rasterisation());
        let counts = DrawCounts {
            count: primitives.len() as u32 * listed.vertices,
            instances: 1,
            first: primitives.start * listed.vertices,
            ..Default::default()
        };
        let shaders = GraphicsShaders::new(PerStage::from_fn(|stage| match stage {
            Stage::Vertex => Some(reader.clone()),
            Stage::Fragment => fragment.cloned(),
            _ => None,
        }))?;
        let topologies = [Topology::POINT_LIST, Topology::LINE_LIST, Topology::TRIANGLE_LIST];
        // A replay would pick other representatives than the run that saves the fragments.
        let picks = state.representative_fragment_test && !matches!(self.ending, Ending::Save(_));
        let mut state = TrackedState::clone(state);
        for setting in [
            Setting::Topology(topologies[listed.vertices as usize - 1]),
            Setting::PrimitiveRestart(false),
            Setting::Viewport(0, viewport),
            Setting::Scissor(0, scissor),
            Setting::RepresentativeFragmentTest(picks),
        ] {
            state.apply(&setting);
        }
        let stream = state.rasterization_stream;
        let listing = Listing {
            buffer: listed.buffer.range.clone(),
            list: listed.list(stream)..listed.list(stream + 1),
            ids: listed.ids,
            is_line_strip: listed.is_line_strip,
            stipple,
            viewport_index,
        };
        let (original, buffers, destination) = (*self.draw, Default::default(), self.destination);
        Ok(ListedDraw { original, shaders, state, buffers, counts, listing, destination })
    }
}

/// For each viewport, a bit for each other one that can reach the same pixels. Only filled
/// triangles are sure to stay within theirs.
fn overlapping_viewports(state: &GraphicsState, is_filled: bool) -> Vec<u32> {
    let reach = |index| {
        let (viewport, vk::Rect2D { offset, extent }) = state.viewport_and_scissor(index);
        let axes = [
            (offset.x, extent.width, viewport.x, viewport.width),
            (offset.y, extent.height, viewport.y, viewport.height),
        ];
        axes.map(|(start, size, from, length)| {
            let (scissor, to) = (start as f32..start as f32 + size as f32, from + length);
            match is_filled {
                true => {
                    scissor.start.max(from.min(to).floor())..scissor.end.min(from.max(to).ceil())
                }
                false => scissor,
            }
        })
    };
    let reaches = Vec::from_iter((0..state.viewport_count as usize).map(reach));
    let meet = |a: usize, b: usize| {
        let mut axes = reaches[a].iter().zip(&reaches[b]);
        a != b && axes.all(|(a, b)| a.start.max(b.start) < a.end.min(b.end))
    };
    let all = || 0..reaches.len();
    all().map(|own| all().filter(|&other| meet(own, other)).map(|other| 1 << other).sum()).collect()
}
