//! Records commands, with whatever binds, barriers and ends of scopes make them valid.

use super::looks::Applied;
use super::memory::{COUNTERS, DATA, GRANULE, INDICES, contents};
use super::pipelines::{Pipelines, Role};
use super::programs::{Uses, kernels};
use super::stream::{Arguments, At, Bind, Command, Counters, Draw, PassCommand};
use super::targets::SIDE;
use super::transfer;
use super::world::World;
use crate::harness::*;
use vk::PipelineBindPoint as Point;

/// The top, height and depth range of each: plain, mirrored, and moved with its depth inverted.
pub const VIEWPORTS: [[f32; 4]; 3] = [
    [0.0, SIDE as f32, 0.0, 1.0],
    [SIDE as f32, -(SIDE as f32), 0.0, 1.0],
    [-3.0, SIDE as f32, 1.0, 0.0],
];

/// What a command buffer forgets when it executes another.
#[derive(Default)]
struct Bound {
    applied: Applied,
    /// By bind point and set.
    has_set: [[bool; 3]; 2],
    has_constants: bool,
    has_vertices: [bool; 2],
    /// The buffer, type and offset.
    indices: Option<(usize, vk::IndexType, u32)>,
    /// Whether the viewport and scissor were last set for shader objects.
    viewport_with_count: Option<bool>,
    kernel: Option<usize>,
}

pub struct Recorder<'a, 'g> {
    cmd: &'a Commands<'g>,
    world: &'a World<'a, 'g>,
    pipelines: &'a Pipelines<'a, 'g>,
    targets: Targets,
    bound: Bound,
    look: usize,
    viewport: usize,
    scissor: vk::Rect2D,
    /// The buffer, the type and how many indices are skipped.
    indices: (usize, vk::IndexType, u32),
    is_in_pass: bool,
    has_condition: bool,
    has_query: bool,
    /// Kernels have run whose stores commute with each other's, and with nothing else.
    owes_barrier: bool,
    made: Made<'g>,
}

/// What recording makes for the host, and what must outlive the command buffer.
#[derive(Default)]
pub struct Made<'g> {
    /// In place of pushed descriptors.
    sets: Vec<Set<'g>>,
    index_buffers: Vec<Owned<'g, vk::Buffer>>,
}

impl<'a, 'g> Recorder<'a, 'g> {
    pub fn new(
        cmd: &'a Commands<'g>,
        world: &'a World<'a, 'g>,
        pipelines: &'a Pipelines<'a, 'g>,
    ) -> Self {
        let targets = world.attachments.cleared().load();
        Self {
            cmd,
            world,
            pipelines,
            bound: Bound::default(),
            look: 0,
            viewport: 0,
            scissor: targets.area,
            indices: (0, vk::IndexType::UINT16, 0),
            targets,
            is_in_pass: false,
            has_condition: false,
            has_query: false,
            owes_barrier: false,
            made: Made::default(),
        }
    }

    pub fn primary<'c>(
        mut self,
        commands: impl Iterator<Item = &'c Command>,
        secondary: vk::CommandBuffer,
    ) -> Made<'g> {
        // The application may write between the submission and its start.
        let (host, all) = (vk::PipelineStageFlags::HOST, vk::PipelineStageFlags::ALL_COMMANDS);
        let written = vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::HOST_WRITE)
            .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE);
        self.cmd.pipeline_barrier(host, all, Default::default(), &[written], &[], &[]);
        // Lavapipe 22.3 crashes at a clear that follows push constants but no pipeline.
        if self.pipelines.device.role == Role::Reference {
            self.bound.applied.change_to(self.cmd, self.pipelines, &self.targets, 0);
        }
        commands.for_each(|command| self.command(command, secondary));
        self.command(&Command::EndQuery(At(0, DATA.start)), secondary);
        self.made
    }

    pub fn secondary<'c>(mut self, commands: impl Iterator<Item = &'c PassCommand>) -> Made<'g> {
        commands.for_each(|command| self.pass_command(command));
        self.end_condition();
        self.made
    }

    fn command(&mut self, command: &Command, secondary: vk::CommandBuffer) {
        let (cmd, queries) = (self.cmd, *self.world.queries);
        match *command {
            Command::InPass(ref command) => {
                if !self.is_in_pass {
                    self.begin_pass(&self.targets.clone(), vk::RenderingFlags::empty());
                }
                self.pass_command(command);
            }
            Command::EndPass => self.settle(),
            Command::BeginClearingPass => {
                self.begin_pass(&self.world.attachments.cleared(), vk::RenderingFlags::empty());
            }
            Command::ExecuteSecondary => {
                self.command(&Command::EndQuery(At(1, DATA.start)), secondary);
                let flags = vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS;
                self.begin_pass(&self.targets.clone(), flags);
                cmd.execute_commands(&[secondary]);
                self.settle();
                self.bound = Bound::default();
            }
            Command::BeginQuery => {
                self.settle();
                if !std::mem::replace(&mut self.has_query, true) {
                    cmd.reset_query_pool(queries, 0, 1);
                    cmd.begin_query(queries, 0, vk::QueryControlFlags::PRECISE);
                }
            }
            Command::EndQuery(At(buffer, offset)) => {
                self.settle();
                if std::mem::take(&mut self.has_query) {
                    cmd.end_query(queries, 0);
                    let (to, wait) = (self.world.handle(buffer), vk::QueryResultFlags::WAIT);
                    // SAFETY: the commands are recording, and the layer checks the arguments.
                    unsafe {
                        let (device, at) = (&cmd.gpu().device, offset.into());
                        device.cmd_copy_query_pool_results(
                            cmd.handle, queries, 0, 1, to, at, 4, wait,
                        );
                    }
                    cmd.barrier();
                }
            }
            Command::BindForKernels(ref bind) => self.bind(Point::COMPUTE, bind),
            Command::Dispatch { kernel, groups } => self.dispatch(kernel, groups),
            Command::Transfer(ref transfer) => {
                self.settle();
                transfer::record(cmd, self.world, transfer);
            }
        }
    }

    fn begin_pass(&mut self, targets: &Targets, flags: vk::RenderingFlags) {
        self.settle();
        self.cmd.begin_targets(targets, flags);
        self.is_in_pass = true;
    }

    /// Ends the pass, and orders all that came before.
    fn settle(&mut self) {
        if std::mem::take(&mut self.is_in_pass) {
            self.end_condition();
            self.cmd.end_rendering();
            self.owes_barrier = true;
        }
        if std::mem::take(&mut self.owes_barrier) {
            self.cmd.barrier();
        }
    }

    fn end_condition(&mut self) {
        if std::mem::take(&mut self.has_condition) {
            self.cmd.end_condition();
        }
    }

    fn dispatch(&mut self, kernel: usize, groups: u32) {
        let writes = kernels()[kernel].contains(Uses::WRITES);
        if writes || self.is_in_pass {
            self.settle();
        }
        if self.bound.kernel.replace(kernel) != Some(kernel) {
            self.cmd.bind(self.pipelines.device.kernel(kernel));
        }
        self.bind_missing(Point::COMPUTE);
        self.cmd.dispatch_without_barrier(if writes { 1 } else { groups }, 1, 1);
        self.owes_barrier = true;
        if writes {
            self.settle();
        }
    }

    fn bind(&mut self, point: Point, bind: &Bind) {
        let (world, device) = (self.world, self.pipelines.device);
        let cmd = self.cmd.use_layout(point, *device.layout.handle);
        let set = match *bind {
            Bind::Object { set, offsets } => {
                cmd.sets_at(0, &[&world.objects[set]], &offsets.map(|granules| granules * GRANULE));
                0
            }
            Bind::Material(set) => {
                cmd.sets_at(1, &[&world.materials[set]], &[]);
                1
            }
            Bind::Push { uniforms, counters } => {
                let bindings = world.uniforms_and_counters(uniforms, counters);
                if device.role == Role::Tested {
                    cmd.push_set(2, &bindings);
                } else {
                    self.made.sets.push(device.gpu.set(&bindings));
                    cmd.sets_at(2, &[self.made.sets.last().unwrap()], &[]);
                }
                2
            }
            Bind::Constants { ref range, salt } => {
                let words = contents(DATA.start..DATA.start + range.len() as u32, salt);
                let (stages, bytes) = (vk::ShaderStageFlags::ALL, bytemuck::cast_slice(&words));
                cmd.push_constants(*device.layout.handle, stages, range.start, bytes);
                return;
            }
        };
        self.bound.has_set[point.as_raw() as usize][set] = true;
    }

    fn bind_missing(&mut self, point: Point) {
        let counters = Counters { at: At(1, COUNTERS.start), range: GRANULE.into() };
        let defaults = [
            Bind::Object { set: 0, offsets: [0, 1, 2] },
            Bind::Material(0),
            Bind::Push { uniforms: At(2, DATA.start), counters },
        ];
        for (has_set, bind) in self.bound.has_set[point.as_raw() as usize].into_iter().zip(defaults)
        {
            if !has_set {
                self.bind(point, &bind);
            }
        }
        if !std::mem::replace(&mut self.bound.has_constants, true) {
            self.bind(point, &Bind::Constants { range: 0..64, salt: 0 });
        }
    }

    fn pass_command(&mut self, command: &PassCommand) {
        match *command {
            PassCommand::Look(look) => self.look = look,
            PassCommand::Bind(ref bind) => self.bind(Point::GRAPHICS, bind),
            PassCommand::Vertices { binding, at: At(buffer, offset) } => {
                self.cmd.bind_vertex_buffers(
                    binding,
                    &[self.world.handle(buffer)],
                    &[offset.into()],
                );
                self.bound.has_vertices[binding as usize] = true;
            }
            PassCommand::Indices { buffer, kind, skipped } => {
                self.indices = (buffer, kind, skipped);
            }
            PassCommand::Viewport(viewport) => {
                (self.viewport, self.bound.viewport_with_count) = (viewport, None);
            }
            // With several samples, lavapipe's scissor lies half a pixel off.
            PassCommand::Scissor(_) if self.pipelines.palette.samples > 1 => {}
            PassCommand::Scissor(scissor) => {
                self.scissor = scissor;
                match self.bound.viewport_with_count {
                    Some(true) => _ = self.cmd.set_scissor_with_count(&[scissor]),
                    Some(false) => _ = self.cmd.set_scissor(0, &[scissor]),
                    None => {}
                }
            }
            PassCommand::Draw(draw) => self.draw(draw),
            PassCommand::Clear { aspects, rect } => {
                // As a depth and stencil, these are 1 and 0.
                let color = vk::ClearColorValue { float32: [1.0, 0.0, 1.0, 0.0] };
                let clear = vk::ClearAttachment::default().aspect_mask(aspects);
                let rect = vk::ClearRect::default().rect(rect).layer_count(1);
                self.cmd.clear_attachments(&[clear.clear_value(vk::ClearValue { color })], &[rect]);
            }
            PassCommand::BeginCondition { at: At(buffer, offset), is_inverted } => {
                self.end_condition();
                self.cmd.begin_condition(self.world.handle(buffer), offset.into(), is_inverted);
                self.has_condition = true;
            }
            PassCommand::EndCondition => self.end_condition(),
        }
    }

    fn draw(&mut self, mut draw: Draw) {
        let (cmd, world, look) = (self.cmd, self.world, &self.pipelines.palette.looks[self.look]);
        // The samples that the representative test drops may or may not be counted.
        if self.has_query
            && look.state.representative
            && look.program.fragment.contains(Uses::EARLY)
        {
            return;
        }
        // The host's shader knows the counter only along a strip that runs straight from its origin.
        if look.is_stippled_strip() {
            let Arguments::Direct { count, first, .. } = &mut draw.arguments else { return };
            (*count, *first, draw.is_indexed) = ((*count).min(8), *first & !7, false);
        }
        self.bound.applied.change_to(cmd, self.pipelines, &self.targets, self.look);
        self.set_viewport();
        self.bind_missing(Point::GRAPHICS);
        for binding in 0..2 {
            if !self.bound.has_vertices[binding as usize] {
                self.pass_command(&PassCommand::Vertices { binding, at: At(3, DATA.start) });
            }
        }
        if draw.is_indexed {
            self.bind_indices(look.state.restart, draw.arguments);
            let is_counted = matches!(draw.arguments, Arguments::Indirect { count: Some(_), .. });
            if is_counted && look.state.restart && self.pipelines.device.role == Role::Reference {
                // A counted draw of lavapipe's takes its restart index from the indexed draw before.
                cmd.draw_indexed_instanced(0, 0, 0, 0, 0);
            }
        }
        match (draw.arguments, draw.is_indexed) {
            (Arguments::Direct { count, instances, first, first_instance, .. }, false) => {
                cmd.draw_instanced(count, instances, first, first_instance)
            }
            (
                Arguments::Direct { count, instances, first, vertex_offset, first_instance },
                true,
            ) => cmd.draw_indexed_instanced(count, instances, first, vertex_offset, first_instance),
            (Arguments::Indirect { at, draws, stride, count }, is_indexed) => {
                let place = |At(buffer, offset)| (world.handle(buffer), u64::from(offset));
                let (buffer, at) = place(at);
                match (count.map(place), is_indexed) {
                    (None, false) => cmd.draw_indirect(buffer, at, draws, stride),
                    (None, true) => cmd.draw_indexed_indirect(buffer, at, draws, stride),
                    (Some((counter, count_at)), false) => {
                        cmd.draw_indirect_count(buffer, at, counter, count_at, draws, stride)
                    }
                    (Some((counter, count_at)), true) => cmd
                        .draw_indexed_indirect_count(buffer, at, counter, count_at, draws, stride),
                }
            }
        };
    }

    /// Pipelines and shader objects take the viewport and scissor by different commands.
    fn set_viewport(&mut self) {
        let with_count = self.bound.applied.has_shader_objects;
        if self.bound.viewport_with_count.replace(with_count) == Some(with_count) {
            return;
        }
        let [y, height, min_depth, max_depth] = VIEWPORTS[self.viewport];
        let viewport =
            [vk::Viewport { x: 0.0, y, width: SIDE as f32, height, min_depth, max_depth }];
        match with_count {
            true => {
                self.cmd.set_viewport_with_count(&viewport).set_scissor_with_count(&[self.scissor])
            }
            false => self.cmd.set_viewport(0, &viewport).set_scissor(0, &[self.scissor]),
        };
    }

    /// Lavapipe 22.3 ignores the index buffer's offset in an indirect draw. So those skip no indices,
    /// and the host gets a buffer that starts with the granule.
    fn bind_indices(&mut self, has_restarts: bool, arguments: Arguments) {
        let (buffer, kind, skipped) = self.indices;
        let log_size = match kind {
            vk::IndexType::UINT32 => 2,
            vk::IndexType::UINT16 => 1,
            _ => 0,
        };
        let start = INDICES.start + (2 * log_size + u32::from(has_restarts)) * GRANULE;
        let within =
            if matches!(arguments, Arguments::Direct { .. }) { skipped << log_size } else { 0 };
        let wanted = (buffer, kind, start + within);
        if self.bound.indices.replace(wanted) == Some(wanted) {
            return;
        }
        if self.pipelines.device.role == Role::Tested {
            self.cmd.bind_index_buffer(self.world.handle(buffer), (start + within).into(), kind);
        } else {
            let alias = self.world.buffers[buffer].alias(start);
            self.cmd.bind_index_buffer(*alias, within.into(), kind);
            self.made.index_buffers.push(alias);
        }
    }
}
