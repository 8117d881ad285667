//! The end of the chain: a plain draw of the listed primitives, once for each viewport.

use super::listed::{Listed, PrimitiveIds};
use super::{Chain, FRAGMENT_INVOCATIONS};
use crate::ir::{Draw, DrawCounts};
use crate::lower::draw::Drawer;
use crate::lower::draw::pull::{PulledIndices, PulledVertices};
use crate::lower::draw::setup::Geometry;
use crate::lower::{GpuRange, variants};
use crate::object::GraphicsShaders;
use crate::shader::entry::Job;
use crate::shader::{Field, PerStage, Stage};
use crate::state::GraphicsState;
use crate::{Result, warn_once};
use ash::vk::{self, PrimitiveTopology as Topology};
use std::ops::Range;
use std::sync::Arc;

/// Where a drawer finds its vertices and indices, in place of the draw's buffers.
pub struct Listing {
    buffer: GpuRange,
    /// In words.
    list: Range<u32>,
    pub ids: PrimitiveIds,
    pub is_line_strip: bool,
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
struct Run {
    primitives: Range<u32>,
    /// A bit for each that may have any.
    viewports: u32,
}

impl Chain<'_> {
    pub(super) async fn rasterise(&mut self, listed: &Listed) -> Result<()> {
        let state = &*self.draw.state;
        if state.rasterizer_discard
            || state.rasterization_stream >= listed.streams
            || listed.primitives == 0
        {
            return Ok(());
        }
        match listed.record.start_of(Field::ViewportIndex).filter(|_| state.viewport_count > 1) {
            None => self.draw_listed(listed, 0..listed.primitives, None).await?,
            Some(word) => {
                for Run { primitives, viewports } in self.viewport_runs(listed, word).await? {
                    for index in
                        (0..state.viewport_count).filter(|index| viewports & (1 << index) != 0)
                    {
                        self.draw_listed(listed, primitives.clone(), Some(index)).await?;
                    }
                }
            }
        }
        self.pass.hold_lease(listed.buffer.clone());
        Ok(())
    }

    /// `word` is where a record has its viewport's index.
    async fn viewport_runs(&mut self, listed: &Listed, word: u32) -> Result<Vec<Run>> {
        let state = &*self.draw.state;
        let is_filled = listed.vertices == 3 && state.polygon_mode == vk::PolygonMode::FILL;
        let overlaps = overlapping_viewports(state, is_filled);
        if overlaps.iter().all(|&others| others == 0) {
            return Ok(vec![Run { primitives: 0..listed.primitives, viewports: u32::MAX }]);
        }
        warn_once!(
            "a draw waits for its viewport indices to be read back; it would not if its viewports lay apart"
        );
        let list = listed.list(state.rasterization_stream);
        let words =
            self.read_back(listed.words(0, listed.list(state.rasterization_stream + 1))).await?;
        let provoking = if state.provokes_last() { listed.vertices as usize - 1 } else { 0 };
        let mut runs = vec![Run { primitives: 0..0, viewports: 0 }];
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
                _ => runs.push(Run { primitives: primitive..primitive + 1, viewports: 1 << index }),
            }
        }
        Ok(runs)
    }

    async fn draw_listed(
        &mut self,
        listed: &Listed,
        primitives: Range<u32>,
        viewport_index: Option<u32>,
    ) -> Result<()> {
        self.make_room().await?;
        let Draw { shaders, state, .. } = self.draw;
        let (viewport, scissor) = state.viewport_and_scissor(viewport_index.unwrap_or(0) as usize);
        let reader = variants::record_reader(shaders.last_before_rasterisation());
        let counts = DrawCounts {
            count: primitives.len() as u32 * listed.vertices,
            instances: 1,
            first: primitives.start * listed.vertices,
            ..Default::default()
        };
        let draw = Draw {
            shaders: GraphicsShaders::new(PerStage::from_fn(|stage| match stage {
                Stage::Vertex => Some(reader.clone()),
                Stage::Fragment => shaders.stages()[stage].clone(),
                _ => None,
            }))?,
            state: Arc::new(GraphicsState {
                topology: [Topology::POINT_LIST, Topology::LINE_LIST, Topology::TRIANGLE_LIST]
                    [listed.vertices as usize - 1],
                primitive_restart: false,
                viewport,
                scissor,
                ..GraphicsState::clone(state)
            }),
            buffers: Arc::default(),
            indexed: true,
            ..self.draw.with_counts(counts)
        };
        let stream = state.rasterization_stream;
        let listing = Listing {
            buffer: listed.buffer.range.clone(),
            list: listed.list(stream)..listed.list(stream + 1),
            ids: listed.ids,
            is_line_strip: listed.is_line_strip,
            viewport_index,
        };
        let mut drawer = Drawer { listing: Some(listing), ..Drawer::new(self.destination) };
        let is_counted = self.lowering.queries.counts(FRAGMENT_INVOCATIONS)
            && !self.pass.formats().group.is_color_only;
        if is_counted && shaders.fragment().is_some() {
            drawer.tally_fragments(self.lowering, self.pass, &draw, counts)?;
        }
        drawer.draw_direct(self.lowering, self.pass, &draw, 0).await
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
