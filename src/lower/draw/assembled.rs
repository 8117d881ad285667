//! An assembled draw: the prepass that fills its buffers, and the host draws that read them.

use super::emit::Emitter;
use super::geometry::Geometry;
use super::parts::{Counts, Part, Room};
use super::planner::{AssemblyPlan, MOST_PLANNED, run_vertex_kernel};
use super::pull::{self, PulledIndices, PulledVertices};
use crate::host;
use crate::ir::{DrawCounts, arguments_size};
use crate::lower::driver_groups::{GeometryRanges, GeometryUser, kernel_groups};
use crate::lower::pass::{HostIndirectDraws, Operation, Pass, STEP_VERTICES};
use crate::lower::variants::{self, VertexKernel};
use crate::lower::{Caches, GpuRange, Lowering};
use crate::shader::Record;
use crate::shader::entry::{DrawFlags, Uniforms, VertexSource};
use crate::state::Dirty;
use crate::{Result, warn_once};
use std::ops::Range;
use std::rc::Rc;

/// The most that one buffer of a prepass holds.
pub const PREPASS_BYTES: u64 = 32 << 20;

/// So many vertices make fewer than 2³² corners.
const MOST_VERTICES: u32 = 1 << 27;

/// The primitives that get a claim in a direct draw, and in an indirect one.
const MOST_CLAIMS: [u64; 2] = [1 << 25, 1 << 22];

/// Some host vertices, of some instances.
type Corners = (Range<u32>, Range<u32>);

/// What was worked out ahead of the pass, each in a scratch buffer.
#[derive(Default)]
pub struct Prepass {
    /// These two stand in for what is too large to bind.
    indices: Option<PulledIndices>,
    gathered: Option<PulledVertices>,
    /// The outputs of a vertex shader that ran as a kernel.
    saved: Option<GpuRange>,
    plan: Option<(AssemblyPlan, GpuRange)>,
    pub claims: Option<GpuRange>,
}

impl Prepass {
    /// Where the stipple counter stands after the last segment.
    pub fn final_stipple(&self) -> Option<GpuRange> {
        let (_, range) = self.plan.as_ref().filter(|(plan, _)| plan.measures())?;
        Some(GpuRange { size: 4, ..range.clone() })
    }

    /// Leaves the buffers to the pass, which releases them when it ends.
    pub fn hand_to(self, pass: &mut Pass) {
        let indices = self.indices.and_then(|indices| indices.binding);
        let gathered = self.gathered.and_then(|vertices| vertices.binding);
        let all = [indices, gathered, self.saved, self.plan.map(|(_, range)| range), self.claims];
        all.into_iter().flatten().for_each(|scratch| pass.hold(scratch));
    }
}

impl Emitter<'_> {
    /// Whether the draw needs its counts on the CPU, several parts, or a step for each primitive.
    /// An indirect draw has no `counts`.
    #[inline(always)]
    pub(super) fn needs_steps(&self, counts: Option<&DrawCounts>) -> bool {
        matches!(self.geometry, Geometry::Pulled { .. }) && self.needs_assembled_steps(counts)
    }

    fn needs_assembled_steps(&self, counts: Option<&DrawCounts>) -> bool {
        let Geometry::Pulled { vertices, indices } = self.geometry else { return false };
        if self.program.ordered {
            warn_once!(
                "a draw takes many steps to keep the order of its primitives; see \"Primitive order\" \
                 in docs/emulation.md for what avoids this"
            );
            return true;
        }
        let room = self.room();
        if let Some(counts) = counts {
            if !room.holds(counts) {
                warn_once!("an emulated draw is cut into parts; smaller draws would not be");
            }
            return !room.holds(counts);
        }
        let (Some(_), Some(indices)) = (vertices, indices) else { return true };
        room.total < u64::MAX
            || (AssemblyPlan::finds_strips(&self.flagged()) && indices.limit > MOST_PLANNED)
    }

    pub(super) fn room(&self) -> Room {
        let mut room = Room { vertices: MOST_VERTICES, instances: u32::MAX, total: u64::MAX };
        let Geometry::Pulled { vertices, indices } = self.geometry else { return room };
        let uniforms = self.flagged();
        if indices.is_none() || AssemblyPlan::finds_strips(&uniforms) {
            room.vertices = MOST_PLANNED;
        }
        if vertices.is_none() {
            let [vertices, instances] = pull::gathering_room(&self.family.fetch, PREPASS_BYTES);
            (room.vertices, room.instances) = (room.vertices.min(vertices), instances);
        }
        if uniforms.flags.contains(DrawFlags::SUMMED_STIPPLE) {
            room.total = MOST_PLANNED.into();
        }
        if self.pass.tallies_in_steps() && self.lowering.active.queries.precise() {
            room.total = STEP_VERTICES;
        }
        if self.program.vertex_key().has_prepass() && !self.family.discards {
            let each = Record::of_vertex(self.draw.shaders.vertex().interface()).bytes();
            room.total = room.total.min(PREPASS_BYTES / each);
        }
        room
    }

    /// Whether anything has to run before a part.
    fn needs_prepass(&self, part: &Part) -> bool {
        !matches!(self.geometry, Geometry::Pulled { vertices: Some(_), indices: Some(_) })
            || !matches!(part.counts, Counts::Known(_))
            || self.program.vertex_key().has_prepass()
            || AssemblyPlan::new(&self.flagged(), Some(0)).is_some()
            || self.has_claims()
    }

    /// Runs all that has to come before a part, which must fit in [`Self::room`].
    pub(super) fn prepass(&mut self, part: &Part) -> Result<Prepass> {
        let mut prepass = Prepass::default();
        if !self.needs_prepass(part) {
            self.bind_sources(part, &prepass)?;
            return Ok(prepass);
        }
        let known = match &part.counts {
            Counts::Known(counts) => Some(counts),
            Counts::OnDevice(_) => None,
        };
        if let (Geometry::Pulled { vertices, indices }, Some(counts)) = (self.geometry, known) {
            if let (None, Some(index)) = (indices, self.draw.indices()) {
                prepass.indices =
                    Some(pull::copy_indices(&mut self.lowering.batch, index, counts)?);
            }
            if vertices.is_none() {
                let (uniforms, ranges) = self.sources(part, &prepass);
                prepass.gathered = Some(self.lowering.gather(
                    self.draw,
                    &self.family.fetch,
                    &uniforms,
                    ranges.indices,
                )?);
            }
        }
        let (uniforms, mut ranges) = self.bind_sources(part, &prepass)?;
        let of_all_instances = |each| known.map(|it| u64::from(each) * u64::from(it.instances));

        if self.program.vertex_key().has_prepass() {
            let saved = self.store_vertices(&ranges, of_all_instances(uniforms.count))?;
            (ranges.vertices, prepass.saved) = (Some(saved.clone()), Some(saved));
            if self.family.discards {
                return Ok(prepass);
            }
        }
        let primitives = of_all_instances(self.family.primitives.count(uniforms.count));
        let is_listed = matches!(self.program.vertex_key().source, VertexSource::Listed { .. });
        if let Some(plan) = AssemblyPlan::new(&uniforms, primitives).filter(|_| !is_listed) {
            let range = self.lowering.batch.scratch(plan.size())?;
            self.fill_plan(&plan, &GeometryRanges { plan: Some(range.clone()), ..ranges })?;
            prepass.plan = Some((plan, range));
        }
        if self.has_claims() {
            // A primitive beyond the claims keeps all its fragments.
            let bits = primitives.map_or(MOST_CLAIMS[1], |all| all.min(MOST_CLAIMS[0]));
            let batch = &mut self.lowering.batch;
            let claims = batch.scratch(bits.div_ceil(8).next_multiple_of(1024))?;
            batch.encoder().clear_buffer(&claims.buffer, 0, Some(claims.size));
            prepass.claims = Some(claims);
        }
        Ok(prepass)
    }

    fn has_claims(&self) -> bool {
        self.program.subdraws.iter().any(|(subdraw, _)| subdraw.key.fragment.representative_test)
    }

    /// Draws a part that fits in [`Self::room`], with its prepass.
    pub(super) fn emit_assembled(&mut self, part: &Part) -> Result<()> {
        if let Geometry::Pulled { vertices: Some(vertices), indices: Some(indices) } = self.geometry
            && self.keeps_geometry_group(part)
        {
            let mut uniforms = self.counted(part);
            indices.describe(&mut uniforms);
            self.bind_uniforms(&uniforms, &vertices.windows, None)?;
            let draw = self.direct_corners(&uniforms, None)?;
            return self.push_subdraws(None, draw);
        }
        let prepass = self.prepass(part)?;
        if !(self.family.discards && prepass.saved.is_some()) {
            self.draw_corners(part, &prepass, self.sources(part, &prepass), None)?;
        }
        prepass.hand_to(self.pass);
        Ok(())
    }

    /// Whether a part can use the group 3 that the draw before has bound.
    fn keeps_geometry_group(&self, part: &Part) -> bool {
        !self.dirty.intersects(Dirty::GEOMETRY_GROUP | Dirty::PROGRAM)
            && self.program.is_plain
            && matches!(self.program.vertex_key().source, VertexSource::Assembled { .. })
            && !self.needs_prepass(part)
    }

    /// Draws a part, or `only` some of it, perhaps in a later pass than its prepass was bound for.
    pub(super) fn draw_step(
        &mut self,
        part: &Part,
        prepass: &Prepass,
        only: Option<Corners>,
    ) -> Result<()> {
        let sources = self.bind_sources(part, prepass)?;
        self.draw_corners(part, prepass, sources, only)
    }

    fn draw_corners(
        &mut self,
        part: &Part,
        prepass: &Prepass,
        (uniforms, sources): (Uniforms, GeometryRanges),
        only: Option<Corners>,
    ) -> Result<()> {
        let ranges = GeometryRanges {
            vertices: prepass.saved.clone().or(sources.vertices),
            indices: sources.indices,
            plan: prepass.plan.as_ref().map(|(_, range)| range.clone()),
            claims: prepass.claims.clone(),
            tests: self.pass.tests_copy.clone().filter(|_| self.program.repeats_tests),
            colors: self.pass.color_copies(self.program.color_reads),
            saved_fragments: self.pass.saved_fragments.clone(),
        };
        if let (VertexSource::Listed { fetches_records }, Some(list)) =
            (self.program.vertex_key().source, &ranges.indices)
        {
            self.pass
                .operations
                .set_index_buffer(&(list.clone().into(), wgpu::IndexFormat::Uint32));
            if fetches_records {
                // The list follows the records in one buffer.
                self.pass.operations.set_vertex_buffer(
                    0,
                    &Rc::new(list.buffer.clone()),
                    list.offset,
                );
            }
            if let Some(arguments) = part.counts.arguments() {
                // The same arguments follow, for an index buffer that starts before the list.
                let offset = arguments.offset + u64::from(arguments_size(true));
                let draws = Box::new(HostIndirectDraws::single(
                    GpuRange { offset, ..arguments.clone() },
                    true,
                ));
                return self.push_subdraws(Some(&ranges), Operation::DrawIndirect(draws));
            }
            let first = uniforms.index_start / 4 + uniforms.first;
            return self.push_subdraws(
                Some(&ranges),
                Operation::DrawIndexed {
                    indices: first..first + uniforms.count,
                    vertex_offset: 0,
                    instances: 0..1,
                },
            );
        }
        let draw = match (&ranges.plan, &part.counts) {
            (Some(plan), Counts::OnDevice(_)) => {
                Operation::DrawIndirect(Box::new(HostIndirectDraws::single(plan.clone(), false)))
            }
            _ => self.direct_corners(&uniforms, only)?,
        };
        self.push_subdraws(Some(&ranges), draw)
    }

    /// The host draw of all the corners that `uniforms` count, or `only` some. Binds its indices.
    fn direct_corners(&mut self, uniforms: &Uniforms, only: Option<Corners>) -> Result<Operation> {
        let all = self.family.primitives.count(uniforms.count) * uniforms.primitive_corners;
        let (corners, instances) = only.unwrap_or((0..all, 0..uniforms.instances));
        let Lowering { batch, caches: Caches { quad_indices, .. }, .. } = self.lowering;
        let quads = uniforms.primitive_corners.is_multiple_of(6) && corners.start == 0;
        let shared = quad_indices.covering(&batch.gpu, if quads { corners.end } else { 0 })?;
        let Some(indices) = shared else {
            return Ok(Operation::Draw { vertices: corners, instances });
        };
        self.pass.operations.set_index_buffer(&(indices.into(), wgpu::IndexFormat::Uint32));
        Ok(Operation::DrawIndexed { indices: corners, vertex_offset: 0, instances })
    }

    /// A part's uniforms, and the bindings of its vertices and indices.
    fn sources(&self, part: &Part, prepass: &Prepass) -> (Uniforms, GeometryRanges) {
        let (vertices, indices) = pulled(self.geometry, prepass);
        let mut uniforms = self.counted(part);
        indices.inspect(|indices| indices.describe(&mut uniforms));
        let ranges = GeometryRanges {
            vertices: vertices.and_then(|vertices| vertices.binding.clone()),
            indices: indices.and_then(|indices| indices.binding.clone()),
            ..Default::default()
        };
        (uniforms, ranges)
    }

    fn bind_sources(
        &mut self,
        part: &Part,
        prepass: &Prepass,
    ) -> Result<(Uniforms, GeometryRanges)> {
        let (uniforms, ranges) = self.sources(part, prepass);
        let (vertices, _) = pulled(self.geometry, prepass);
        let windows = vertices.map_or(&[][..], |vertices| &vertices.windows);
        self.bind_uniforms(&uniforms, windows, part.counts.arguments())?;
        Ok((uniforms, ranges))
    }

    fn fill_plan(&mut self, plan: &AssemblyPlan, ranges: &GeometryRanges) -> Result<()> {
        let geometry = self.geometry_group(GeometryUser::Kernel, ranges)?;
        let measure =
            plan.measures().then(|| self.vertex_kernel(VertexKernel::Measure)).transpose()?;
        let Lowering { batch, caches: Caches { planner, uploads, .. }, .. } = self.lowering;
        let groups =
            kernel_groups(uploads.group(), self.resources.vertex.group.as_ref(), &geometry);
        planner.fill(batch, plan, measure.as_ref(), groups)
    }

    /// Runs a vertex shader that stores, and returns its saved outputs. A draw that discards its
    /// primitives reads none, so it has no bound on `vertices` and may leave them to the device.
    fn store_vertices(
        &mut self,
        ranges: &GeometryRanges,
        vertices: Option<u64>,
    ) -> Result<GpuRange> {
        let kept = vertices.filter(|_| !self.family.discards).unwrap_or(1);
        let size = kept * Record::of_vertex(self.draw.shaders.vertex().interface()).bytes();
        let saved = self.lowering.batch.scratch(size.next_multiple_of(1024))?;
        let ranges = GeometryRanges { plan: Some(saved.clone()), ..ranges.clone() };
        let geometry = self.geometry_group(GeometryUser::Kernel, &ranges)?;
        let kernel = self.vertex_kernel(VertexKernel::Store)?;
        let Lowering { batch, caches: Caches { uploads, .. }, .. } = self.lowering;
        let groups =
            kernel_groups(uploads.group(), self.resources.vertex.group.as_ref(), &geometry);
        run_vertex_kernel(batch, &kernel, groups, vertices.unwrap_or(u64::MAX));
        Ok(saved)
    }

    fn vertex_kernel(&self, job: VertexKernel) -> Result<host::ComputePipeline> {
        let gpu = &self.lowering.batch.gpu;
        variants::vertex_kernel(gpu, self.draw.shaders.vertex(), job, self.program.vertex_key())
    }
}

/// Where a part reads its vertices and its indices.
fn pulled<'a>(
    geometry: &'a Geometry,
    prepass: &'a Prepass,
) -> (Option<&'a PulledVertices>, Option<&'a PulledIndices>) {
    let Geometry::Pulled { vertices, indices } = geometry else { return (None, None) };
    let Prepass { gathered, indices: copied, .. } = prepass;
    (gathered.as_ref().or(vertices.as_ref()), copied.as_ref().or(indices.as_ref()))
}
