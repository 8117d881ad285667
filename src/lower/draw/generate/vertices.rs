//! The start of the chain: the vertex shader as a kernel, and the assembly of the draw's primitives.

use super::Chain;
use super::joined::JoinedDraws;
use super::kernel::Buffers;
use super::listed::{Listed, PrimitiveIds, Size};
use super::strips::{StripWindow, Strips};
use crate::ir::DrawCounts;
use crate::lower::Caches;
use crate::lower::draw::assembled::PREPASS_BYTES;
use crate::lower::draw::fetch::Fetch;
use crate::lower::draw::key::shading;
use crate::lower::draw::mapped_reads::MappedReads;
use crate::lower::draw::planner::run_vertex_kernel;
use crate::lower::draw::pull;
use crate::lower::draw::uniforms::set_counts;
use crate::lower::driver_groups::{GeometryRanges, GeometryUser, append_uniforms, kernel_groups};
use crate::lower::variants::{self, VertexKernel};
use crate::lower::{GpuRange, Lowering};
use crate::object::DrawTraits;
use crate::shader::entry::{DrawFlags, FixedKernel, Job, Uniforms, VertexKey};
use crate::shader::{Record, Stage};
use crate::{Error, Result, warn_once};
use ash::vk::{PrimitiveTopology as Topology, QueryPipelineStatisticFlags as Statistic};

/// The most primitives in a part, which is what one row of workgroups can assemble.
const MOST_PRIMITIVES: u64 = 1 << 21;

impl Chain<'_> {
    fn fetch(&self) -> Result<Fetch> {
        let (vertex, abilities) = (self.draw.shaders.vertex(), &self.lowering.batch.gpu.abilities);
        Fetch::new(vertex.interface(), shading(None), self.draw.state, abilities)
    }

    /// Whether a vertex's and an instance's index alone say where their attributes are.
    pub(super) fn pulls_in_place(&mut self) -> Result<bool> {
        let fetch = self.fetch()?;
        let (vertices, indices) =
            pull::pull(&mut self.lowering.batch, self.pass, self.draw, &fetch)?;
        Ok(vertices.is_some()
            && indices.is_some()
            && fetch.sources.iter().all(|it| it.divisor == 1))
    }

    pub(super) async fn run_vertex_stage(
        &mut self,
        whole: &DrawCounts,
        draw_index: u32,
        joined: Option<&JoinedDraws>,
    ) -> Result<()> {
        let (draw, state) = (self.draw, self.draw.state);
        let tessellates = draw.shaders.get(Stage::TessellationControl).is_some();
        if tessellates != (state.topology == Topology::PATCH_LIST) {
            return Err(Error::invalid("patches and tessellation shaders only come together"));
        }
        let strips = self.find_strips(whole).await?;
        let of_all_instances = |each| u64::from(each) * u64::from(whole.instances);
        self.count(Statistic::INPUT_ASSEMBLY_VERTICES, of_all_instances(strips.submitted_vertices));
        self.count(Statistic::INPUT_ASSEMBLY_PRIMITIVES, of_all_instances(strips.primitives()));
        self.count(
            Statistic::VERTEX_SHADER_INVOCATIONS,
            of_all_instances(strips.submitted_vertices),
        );

        let (fetch, record) = (self.fetch()?, Record::of_vertex(draw.shaders.vertex().interface()));
        let [most_gathered, most_instances] = pull::gathering_room(&fetch, PREPASS_BYTES);
        let most_records = most_gathered.min((PREPASS_BYTES / record.bytes()) as u32);
        let most_primitives =
            (PREPASS_BYTES / u64::from(4 * strips.vertices)).min(MOST_PRIMITIVES) as u32;
        let most_primitives =
            most_primitives.min(if tessellates { self.most_patches() } else { u32::MAX });

        let (mut instance, mut primitive) = (0, 0);
        while instance < whole.instances && strips.primitives() > 0 {
            let window = strips.window(primitive, most_primitives, most_records);
            let (positions, primitives) =
                (window.positions.len() as u32, window.primitives.len() as u32);
            let instances = match primitives == strips.primitives() {
                true => (most_records / positions)
                    .min(most_primitives / primitives)
                    .min(most_instances)
                    .clamp(1, whole.instances - instance),
                false => 1,
            };
            let counts = DrawCounts {
                count: positions,
                instances,
                first: whole.first.wrapping_add(window.positions.start),
                first_instance: whole.first_instance.wrapping_add(instance),
                ..*whole
            };
            let mut uniforms = Uniforms {
                draw_index,
                skipped_vertices: window.positions.start,
                skipped_instances: instance,
                ..Default::default()
            };
            if let Some(position) = window.fan_centre {
                uniforms.carry = self.index_at(whole, position).await?;
                uniforms.flags |= DrawFlags::CONTINUED_FAN;
            }
            self.make_room().await?;
            let vertices = if draw.shaders.has(DrawTraits::PRIMITIVE_STAGES) {
                strips.vertices
            } else {
                strips.own_vertices()
            };
            let room_for_rows =
                joined.map_or(0, |it| (it.rows.len() as u32).div_ceil(record.words()));
            let size = Size {
                records: positions * instances + room_for_rows,
                primitives: primitives * instances,
                vertices,
            };
            let ids = PrimitiveIds { first: primitive, in_instance: primitives };
            let is_in_turn =
                draw.shaders.has(DrawTraits::PRIMITIVE_STAGES) && strips.is_in_turn(&window);
            let create = if is_in_turn { Listed::in_turn } else { Listed::new };
            let mut listed = create(&mut self.lowering.batch, record.clone(), size, ids)?;
            listed.is_line_strip = strips.is_line_strip();
            listed.is_unfinished = strips.goes_beyond(&window);
            if let Some(joined) = joined {
                let rows = joined.rows_at(positions * instances * record.words());
                let source = self.table(&joined.rows)?;
                self.lowering
                    .batch
                    .copy(&source, &listed.words(rows.start, joined.rows.len() as u32));
                (listed.draw_rows, uniforms.base_workgroup) =
                    (Some(rows), [rows.start, rows.stride, 0]);
            }
            // Other queries need no more than the number of primitives.
            if state.captures || self.rasterises() {
                let (batch, fan) = (&mut self.lowering.batch, window.fan_centre.is_some());
                let reads = MappedReads::new(batch, draw, &fetch);
                for counts in joined.map_or(std::slice::from_ref(&counts), |it| &it.each) {
                    reads.declare(batch, draw, (!fan).then_some(counts));
                }
                self.shade_vertices(&fetch, &counts, uniforms, &listed.buffer.range)?;
                if !is_in_turn {
                    self.assemble(&strips, &window, &listed)?;
                }
            }
            self.after_vertex_stage(listed).await?;

            primitive = window.primitives.end % strips.primitives();
            instance += if primitive == 0 { instances } else { 0 };
        }
        Ok(())
    }

    async fn find_strips(&mut self, whole: &DrawCounts) -> Result<Strips> {
        let state = self.draw.state;
        if !(self.draw.indices().is_some() && state.primitive_restart) {
            return Strips::new(state.topology, state.patch_control_points, [whole.count]);
        }
        warn_once!(
            "a draw waits for its indices to be read back; it would not without primitive restart"
        );
        self.pass.flush(&mut self.lowering.batch)?;
        let indices = self.lowering.read_indices(self.draw, whole).await?;
        let lengths = indices.split(Option::is_none).map(|strip| strip.len() as u32);
        Strips::new(state.topology, state.patch_control_points, lengths)
    }

    /// The index at a position, or that vertex if the draw has no indices.
    async fn index_at(&mut self, whole: &DrawCounts, position: u32) -> Result<u32> {
        let one = DrawCounts { first: whole.first.wrapping_add(position), count: 1, ..*whole };
        self.pass.flush(&mut self.lowering.batch)?;
        let read = self.lowering.read_indices(self.draw, &one).await?;
        // A null index buffer holds zeros.
        Ok(read.first().copied().flatten().unwrap_or(if self.draw.indexed { 0 } else { one.first }))
    }

    fn shade_vertices(
        &mut self,
        fetch: &Fetch,
        counts: &DrawCounts,
        mut uniforms: Uniforms,
        records: &GpuRange,
    ) -> Result<()> {
        let (draw, shader) = (self.draw, self.draw.shaders.vertex());
        let (binding_key, resources) = self.bind_stage(shader)?;
        let batch = &mut self.lowering.batch;
        let (vertices, indices) = pull::pull(batch, self.pass, draw, fetch)?;

        let indices = match (indices, draw.indices()) {
            (None, Some(index)) => {
                let copy = pull::copy_indices(batch, index, counts)?;
                copy.binding.iter().for_each(|scratch| self.pass.hold(scratch.clone()));
                copy
            }
            (indices, _) => indices.unwrap_or_default(),
        };
        set_counts(&mut uniforms, counts);
        indices.describe(&mut uniforms);
        self.destination.describe(&mut uniforms);
        uniforms.flags.set(DrawFlags::INDEXED, draw.indexed);
        uniforms.flags.set(DrawFlags::RESTART, draw.indexed && draw.state.primitive_restart);
        let vertices = match vertices {
            Some(vertices) => vertices,
            None => {
                let gathered =
                    self.lowering.gather(draw, fetch, &uniforms, indices.binding.clone())?;
                gathered.binding.iter().for_each(|scratch| self.pass.hold(scratch.clone()));
                gathered
            }
        };

        let attributes = fetch.sources.iter().map(|source| source.attribute).collect();
        let key = VertexKey::of_kernel(binding_key, attributes, draw.indexed);
        let ranges = GeometryRanges {
            vertices: vertices.binding,
            indices: indices.binding,
            plan: Some(records.clone()),
            ..Default::default()
        };
        let geometry = self.lowering.geometry_group(draw, GeometryUser::Kernel, &ranges)?;
        let Lowering { batch, caches: Caches { groups, .. }, .. } = self.lowering;
        let kernel = variants::vertex_kernel(&batch.gpu, shader, VertexKernel::Store, &key)?;
        let mut bytes = Vec::new();
        append_uniforms(&mut bytes, &uniforms, draw.push_constants.of(Stage::Vertex));
        bytes.extend_from_slice(bytemuck::cast_slice(&vertices.windows));
        let uniforms = groups.kernel_uniforms(batch, &bytes)?;
        let groups = kernel_groups(Some(&uniforms), resources.as_ref(), &geometry);
        run_vertex_kernel(batch, &kernel, groups, u64::from(counts.count * counts.instances));
        Ok(())
    }

    fn assemble(&mut self, strips: &Strips, window: &StripWindow, listed: &Listed) -> Result<()> {
        let (state, table) = (self.draw.state, strips.table(window));
        let job = listed.as_output(Job {
            count: listed.primitives,
            input_vertices: strips.vertices,
            table_rows: table.len() as u32 / 3,
            provokes_last: state.provokes_last().into(),
            topology: state.topology.as_raw() as u32,
            window_start: window.positions.start,
            window_size: window.positions.len() as u32,
            ..listed.as_input(0)
        });
        let table = self.table(table)?;
        let buffers = Buffers {
            table: Some(&table),
            destination: Some(&listed.buffer.range),
            ..Default::default()
        };
        self.run_fixed(FixedKernel::Assemble, job, &buffers)
    }
}
