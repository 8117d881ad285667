//! Lowers draws.
//!
//! Every draw takes one path. A [`Drawer`] is told what is [dirty](Dirty), [`flush`]es that into the
//! pass, and has [`emit`] add the draw. One that needs kernels to [`generate`] its primitives comes
//! back to that path as a draw of their list, and one that is too large comes back in [`parts`]. A
//! [`bundle`] keeps what the path has made, for when the same commands come again.

mod assembled;
mod bias;
mod blend;
mod bundle;
mod depth_stencil;
mod early;
mod emit;
mod fetch;
mod flush;
mod fragment;
mod gather;
mod generate;
mod geometry;
mod indirect;
mod key;
mod mapped_reads;
mod measure;
mod once;
mod order;
mod parts;
mod peel;
mod planner;
mod precompile;
mod programs;
mod pull;
mod push_rows;
mod quad_indices;
mod raster;
mod resources;
mod route;
mod stepwise;
mod topology;
mod uniforms;

pub use blend::{any_blends_in_shader, blends_second_source};
pub use bundle::{Bundles, Bundling};
pub use generate::{KeptPrimitives, Replays};
pub use once::{draw_saved_fragments, needs_saved_fragments};
pub use planner::Planner;
pub use precompile::{likely_keys, precompile_graphics};
pub use programs::Programs;
pub use quad_indices::QuadIndices;

use super::Lowering;
use super::pass::{Pass, Replay, Turn};
use crate::Result;
use crate::ir::{Draw, DrawCounts, DrawExtent, Rendering, StepsAhead};
use crate::shader::entry::{DrawFlags, Uniforms};
use crate::state::Dirty;
use fetch::Reach;
use flush::HostDraw;
use generate::{Ending, Listing};
use geometry::Geometry;
use indirect::KnownCounts;
use mapped_reads::MappedReads;
use parts::{Counts, Part};
use programs::{DrawContext, Family, Program};
use raster::Raster;
use resources::Resources;
use std::rc::Rc;

/// What a drawer's pass draws into.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Destination {
    pub layer: u32,
    /// The layer is a view.
    pub multiview: bool,
    /// There are other layers, which a shader may choose instead.
    pub is_layered: bool,
    pub turn: Turn,
}

impl Destination {
    pub fn new(rendering: &Rendering, Replay { layer, turn, .. }: Replay) -> Self {
        let multiview = rendering.view_mask != 0;
        Self { layer, multiview, is_layered: !multiview && rendering.layers > 1, turn }
    }

    fn describe(self, uniforms: &mut Uniforms) {
        uniforms.layer = self.layer;
        uniforms.flags.set(DrawFlags::MULTIVIEW, self.multiview);
        uniforms.flags.set(DrawFlags::SELECTS_LAYER, self.is_layered);
    }
}

/// Lowers the draws of one replay of one subpass.
#[derive(Default)]
pub struct Drawer {
    destination: Destination,
    /// Set if the draws' primitives come from kernels.
    listing: Option<Listing>,
    dirty: Dirty,
    /// How often the pass had been flushed at the last draw.
    flushes: u32,
    /// Whether the last draw had indices.
    indexed: bool,
    /// Whether it had to go through [`generate`].
    generates: bool,
    context: DrawContext,
    /// Within the render area.
    scissor: [u32; 4],
    family: Option<Rc<Family>>,
    resources: Resources,
    reach: Reach,
    program: Option<Rc<Program>>,
    raster: Raster,
    geometry: Geometry,
    mapped_reads: MappedReads,
    /// Whether all draws since a bundle began were plain, fetched by the host, and read no mapped
    /// geometry that the batch has to follow.
    are_all_plain: bool,
    known_counts: KnownCounts,
    /// How many single primitives, and draws that were read back, the batch holds.
    steps: u64,
}

impl Drawer {
    pub fn new(destination: Destination) -> Self {
        Self { destination, dirty: Dirty::all(), ..Default::default() }
    }

    #[inline(always)]
    pub fn mark_dirty(&mut self, dirty: Dirty) {
        self.dirty |= dirty;
    }

    /// Adds a draw to the pass, and says whether that could be done without [waiting](Self::draw_slowly).
    #[inline(always)]
    pub fn try_draw(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
    ) -> Result<bool> {
        if self.indexed != draw.indexed {
            (self.indexed, self.dirty) = (draw.indexed, self.dirty | flush::INDEXED);
        }
        if self.dirty.intersects(flush::FAMILY_KEY) {
            self.generates = generate::is_needed(lowering, draw, self.destination.turn);
        }
        match draw.extent {
            _ if self.generates => Ok(false),
            DrawExtent::Direct(counts) if lowering.active.condition.on_device().is_none() => {
                self.try_direct(lowering, pass, draw, counts, 0)
            }
            _ => self.try_indirect(lowering, pass, draw),
        }
    }

    /// The same for one draw with these `counts`, whatever its own extent is.
    #[inline(always)]
    fn try_direct(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        counts: &DrawCounts,
        draw_index: u32,
    ) -> Result<bool> {
        let family = self.family(lowering, pass, draw)?;
        if family.does_nothing
            || counts.instances == 0
            || counts.count < family.primitives.assembly.vertices
        {
            return Ok(true);
        }
        let mut emitter = self.flush(lowering, pass, draw, HostDraw::Direct(counts))?;
        if emitter.needs_steps(Some(counts)) {
            return Ok(false);
        }
        emitter.emit(&Part::whole(Counts::Known(*counts), draw_index))?;
        self.dirty = Dirty::empty();
        self.mapped_reads.declare(&mut lowering.batch, draw, Some(counts));
        Ok(true)
    }

    /// Lowers a draw that [`Self::try_draw`] has left. Returns how many of the steps `ahead` it
    /// has lowered too.
    pub async fn draw_slowly(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        ahead: Option<StepsAhead<'_>>,
    ) -> Result<usize> {
        // The counts of a draw that a condition rules out may be anything.
        let is_gated = self.generates
            && draw.extent.counts().is_some()
            && generate::leaves_no_trace(lowering, draw);
        if lowering.active.condition.on_device().is_some() && !is_gated {
            self.leave_batch(lowering, pass)?;
            lowering.resolve_condition().await?;
        }
        if lowering.active.condition.fails() {
            return Ok(0);
        }
        let each = self.read_counts(lowering, pass, draw, ahead.map_or(&[], |it| it.steps)).await?;
        if self.generates {
            let ending = Ending::of(draw, self.destination.turn);
            let joined = Box::pin(generate::draw(
                lowering,
                pass,
                self.destination,
                draw,
                &each,
                (ending, ahead),
            ))
            .await?;
            self.dirty |= Dirty::PASS_STATE | Dirty::CONTEXT;
            if !matches!(ending, Ending::Count) {
                return Ok(joined);
            }
        }
        for (draw_index, counts) in (0..).zip(&each) {
            self.draw_direct(lowering, pass, draw, counts, draw_index).await?;
        }
        Ok(0)
    }

    async fn draw_direct(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        counts: &DrawCounts,
        draw_index: u32,
    ) -> Result<()> {
        self.steps += 1;
        self.submit_if_long(lowering, pass).await?;
        if !self.try_direct(lowering, pass, draw, counts, draw_index)? {
            self.draw_parts(lowering, pass, draw, *counts, draw_index).await?;
        }
        Ok(())
    }
}
