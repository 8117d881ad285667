//! Turns the calls on a command buffer into commands, and into the steps of runs.

use super::*;
use crate::object::{BufferRef, DescriptorSet, DescriptorSetLayout, DrawTraits};
use crate::object::{GraphicsPipeline, GraphicsShaders, Id, Shader};
use crate::shader::{PerStage, Stage};
use crate::state::{Floats, MissingModes, Setting};
use crate::state::{MAX_DESCRIPTOR_SETS, MAX_PUSH_CONSTANT_SIZE, MAX_VERTEX_BINDINGS};
use crate::{Error, Result, push_in_place};
use rustc_hash::FxHashMap;

/// A run ends with the first draw or dispatch after so many steps. It is the unit that batches are
/// cut by, and that is kept as a bundle.
const LONGEST_RUN: usize = 4096;

/// The emptied lists of an earlier recording, which spare faulting new memory in for each frame.
#[derive(Default)]
pub struct SpareLists {
    commands: Vec<Command>,
    runs: Vec<(Vec<Step>, Vec<u8>)>,
}

impl SpareLists {
    /// Takes those of `commands`, as far as no submission still has them.
    pub(super) fn of(commands: Commands) -> Self {
        let (mut commands, mut runs) = (Arc::into_inner(commands).unwrap_or_default(), Vec::new());
        commands.shrink_to(2 * commands.len());
        for command in commands.drain(..) {
            if let Command::Run(run) = command
                && let Some(Run { mut steps, mut pushed, .. }) = Arc::into_inner(run)
            {
                steps.shrink_to(2 * steps.len());
                pushed.shrink_to(2 * pushed.len());
                // Most steps own nothing, and a call to drop each costs as much as recording it.
                steps
                    .iter_mut()
                    .filter(|step| step.may_own_anything())
                    .for_each(|step| *step = Step::LeaveSecondary);
                steps.drain(..).for_each(std::mem::forget);
                pushed.clear();
                runs.push((steps, pushed));
            }
        }
        // The next recording is likely to need them in the same order.
        runs.reverse();
        Self { commands, runs }
    }
}

/// A command buffer between begin and end.
///
/// It keeps only what it takes to refuse a draw, and to name an object once for several steps.
#[derive(Default)]
pub struct Recorder {
    commands: Vec<Command>,
    spare_runs: Vec<(Vec<Step>, Vec<u8>)>,
    pub(super) is_in_pass: bool,
    /// These three are the open run's.
    steps: Vec<Step>,
    pushed: Vec<u8>,
    summary: RunSummary,

    shader_objects: ShaderObjects,
    /// Those of the bound shaders. `None` if a draw has to link shader objects first.
    shader_traits: Option<DrawTraits>,
    state_traits: DrawTraits,
    missing_modes: MissingModes,
    compute_shader: Option<Id>,
    /// These two go by [`BindPoint`].
    sets: [[Option<Id>; MAX_DESCRIPTOR_SETS]; 2],
    pushed_sets: [Option<Arc<DescriptorSet>>; 2],
    vertex_memories: [Option<Id>; MAX_VERTEX_BINDINGS],
    index_memory: Option<Id>,
    feedback_buffers: FeedbackRanges,
}

#[derive(Default)]
struct ShaderObjects {
    bound: PerStage<Option<Arc<Shader>>>,
    linked: FxHashMap<[Option<Id>; Stage::GRAPHICS.len()], GraphicsShaders>,
    /// Where the last pipeline was bound, as a command and a step, if no shader object has been since.
    pipeline: Option<(usize, usize)>,
}

impl Recorder {
    pub(super) fn reusing(SpareLists { commands, mut runs }: SpareLists) -> Self {
        let (steps, pushed) = runs.pop().unwrap_or_default();
        Self { commands, steps, pushed, spare_runs: runs, ..Self::default() }
    }

    /// Records a command that depends on no bound state.
    pub fn push(&mut self, command: Command) {
        // wgpu orders all that lies between passes by itself.
        if self.is_in_pass || !matches!(command, Command::Barrier) {
            self.end_run();
            self.commands.push(command);
        }
    }

    #[inline(always)]
    fn add(&mut self, step: Step) {
        step.append_to(&mut self.summary.digest);
        push_in_place!(self.steps, step);
    }

    #[inline]
    pub fn check_inside_pass(&self) -> Result<()> {
        self.is_in_pass.then_some(()).ok_or_else(|| Error::invalid("no render pass has begun"))
    }

    pub fn transfer(&mut self, transfer: Transfer) {
        self.push(Command::Transfer(Box::new(transfer)));
    }

    #[inline(always)]
    pub fn set(&mut self, setting: Setting) {
        self.state_traits |= DrawTraits::of_setting(&setting);
        match setting {
            Setting::MissingMode(modes, is_on) => self.missing_modes.set(modes, is_on),
            _ => self.add(Step::State(setting)),
        }
    }

    #[inline]
    pub fn bind_graphics_pipeline(&mut self, pipeline: &Arc<GraphicsPipeline>) {
        let [off, on] = pipeline.missing_modes;
        self.missing_modes = (self.missing_modes - off) | on;
        self.state_traits |= pipeline.state_traits;
        self.shader_traits = Some(pipeline.shaders.traits());
        self.shader_objects.pipeline = Some((self.commands.len(), self.steps.len()));
        self.add(Step::Pipeline(pipeline.clone()));
    }

    pub fn bind_compute_shader(&mut self, shader: Option<&Arc<Shader>>) {
        let id = shader.map(|shader| shader.id);
        if std::mem::replace(&mut self.compute_shader, id) != id {
            self.steps.extend(shader.cloned().map(Step::ComputeShader));
        }
    }

    pub fn bind_shader_object(&mut self, stage: Stage, shader: Option<&Arc<Shader>>) {
        if stage == Stage::Compute {
            return self.bind_compute_shader(shader);
        }
        if let Some((command, step)) = self.shader_objects.pipeline.take() {
            let steps = match self.commands.get(command) {
                Some(Command::Run(run)) => &run.steps,
                _ => &self.steps,
            };
            if let Step::Pipeline(pipeline) = &steps[step] {
                self.shader_objects.bound.clone_from(pipeline.shaders.stages());
            }
            // Only pipelines can ask for sample shading; no command would turn it off again.
            self.set(Setting::MinSampleShading(Floats([0.0])));
        }
        self.shader_objects.bound[stage] = shader.cloned();
        self.shader_traits = None;
    }

    #[inline(never)]
    fn link_shader_objects(&mut self) -> Result<DrawTraits> {
        let ShaderObjects { bound, linked, .. } = &mut self.shader_objects;
        let ids = Stage::GRAPHICS.map(|stage| bound[stage].as_ref().map(|shader| shader.id));
        let shaders = match linked.get(&ids) {
            Some(shaders) => shaders,
            None => linked.entry(ids).or_insert(GraphicsShaders::new(bound.clone())?),
        };
        let (step, traits) = (Step::Shaders(shaders.clone()), shaders.traits());
        self.add(step);
        Ok(*self.shader_traits.insert(traits))
    }

    #[inline(always)]
    pub fn bind_set(
        &mut self,
        point: BindPoint,
        number: usize,
        set: &Arc<DescriptorSet>,
        dynamic_offsets: &[u32],
    ) {
        let is_new = self.sets[point as usize][number].replace(set.id) != Some(set.id);
        let number = number as u8;
        if is_new {
            self.add(Step::Set { point, number, set: set.clone() });
        }
        for (index, &offset) in (0..).zip(dynamic_offsets) {
            self.add(Step::DynamicOffset { point, number, index, offset });
        }
    }

    /// Binds a set that `write` has changed from the one pushed before.
    pub fn push_set(
        &mut self,
        point: BindPoint,
        number: usize,
        layout: &Arc<DescriptorSetLayout>,
        write: impl FnOnce(&DescriptorSet) -> Result<()>,
    ) -> Result<()> {
        let earlier = self.pushed_sets[point as usize].as_deref();
        let set = Arc::new(DescriptorSet::pushed(layout, earlier));
        write(&set)?;
        self.bind_set(point, number, &set, &[]);
        self.pushed_sets[point as usize] = Some(set);
        Ok(())
    }

    #[inline(always)]
    pub fn bind_vertex_buffer(&mut self, binding: usize, range: Option<BufferRef<'_>>) {
        let (last, binding) = (&mut self.vertex_memories[binding], binding as u8);
        if is_new(last, range) {
            self.add(Step::VertexMemory { binding, memory: range.map(|it| it.memory.clone()) });
        }
        if let Some(BufferRef { offset, size, .. }) = range {
            self.add(Step::VertexBuffer { binding, offset, size });
        }
    }

    /// `width` is the bytes in an index.
    #[inline(always)]
    pub fn bind_index_buffer(&mut self, range: Option<BufferRef<'_>>, width: u8) {
        if is_new(&mut self.index_memory, range) {
            self.add(Step::IndexMemory(range.map(|it| it.memory.clone())));
        }
        if let Some(BufferRef { offset, size, .. }) = range {
            self.add(Step::IndexBuffer { width, offset, size });
        }
    }

    #[inline]
    pub fn push_constants(
        &mut self,
        stages: vk::ShaderStageFlags,
        offset: usize,
        bytes: &[u8],
    ) -> Result<()> {
        if offset + bytes.len() > MAX_PUSH_CONSTANT_SIZE {
            return Err(Error::invalid("push constants lie beyond maxPushConstantsSize"));
        }
        let (offset, size, at) = (offset as u16, bytes.len() as u16, self.pushed.len() as u32);
        self.pushed.extend_from_slice(bytes);
        self.summary.pushes += 1;
        self.add(Step::PushConstants { stages, offset, size, at });
        Ok(())
    }

    pub fn bind_feedback_buffer(&mut self, binding: usize, range: BufferRange) {
        self.feedback_buffers[binding] = Some(range);
    }

    pub fn begin_feedback(&mut self, counters: FeedbackRanges) {
        self.set(Setting::Captures(true));
        let buffers = self.feedback_buffers.clone();
        self.push(Command::Feedback(Box::new(FeedbackCommand::Begin { buffers, counters })));
    }

    pub fn end_feedback(&mut self, counters: FeedbackRanges) {
        self.set(Setting::Captures(false));
        self.push(Command::Feedback(Box::new(FeedbackCommand::End { counters })));
    }

    #[inline(always)]
    pub fn draw(&mut self, indexed: bool, extent: DrawExtent) -> Result<()> {
        self.check_inside_pass()?;
        if !self.missing_modes.is_empty() {
            return Err(self.lack_of_modes());
        }
        let shader_traits = self.shader_traits.map_or_else(|| self.link_shader_objects(), Ok)?;
        self.summary.traits |= shader_traits | self.state_traits;
        self.summary.draws += 1;
        let mut is_heavy = false;
        if let DrawExtent::Indirect(draws) = &extent {
            let total = &mut self.summary.indirect_draws;
            *total = total.saturating_add(draws.most as usize);
            is_heavy = *total >= LONGEST_RUN;
        }
        match indexed {
            true => self.add(Step::DrawIndexed(extent)),
            false => self.add(Step::Draw(extent)),
        }
        if is_heavy || self.steps.len() >= LONGEST_RUN {
            self.end_run();
        }
        Ok(())
    }

    #[cold]
    fn lack_of_modes(&self) -> Error {
        let mode = self.missing_modes.iter_names().next().map_or("", |(name, _)| name);
        Error::unsupported(format!("a draw needs {mode}, which Vow lacks"))
    }

    #[inline]
    pub fn dispatch(&mut self, extent: DispatchExtent) -> Result<()> {
        if self.is_in_pass {
            return Err(Error::invalid("a dispatch cannot be inside a render pass"));
        }
        if self.compute_shader.is_none() {
            return Err(Error::invalid("no compute pipeline or shader is bound"));
        }
        self.summary.dispatches += 1;
        self.add(Step::Dispatch(extent));
        if self.steps.len() >= LONGEST_RUN {
            self.end_run();
        }
        Ok(())
    }

    fn end_run(&mut self) {
        if !self.steps.is_empty() {
            let (steps, pushed) = self.spare_runs.pop().unwrap_or_default();
            let steps = std::mem::replace(&mut self.steps, steps);
            let pushed = std::mem::replace(&mut self.pushed, pushed);
            let mut summary = std::mem::take(&mut self.summary);
            if summary.draws > 0 {
                summary.digest.append(&pushed);
            }
            self.commands.push(Command::Run(Arc::new(Run { steps, pushed, summary })));
        }
    }

    /// Copies in the commands of a secondary command buffer, which shares its runs.
    pub fn execute(&mut self, secondary: &[Command]) {
        self.add(Step::EnterSecondary);
        self.end_run();
        self.commands.extend_from_slice(secondary);
        self.add(Step::LeaveSecondary);
    }

    pub fn finish(mut self) -> Commands {
        self.end_run();
        self.commands.into()
    }
}

/// Whether the memory of `range` is not the `last` one, which it then becomes.
#[inline(always)]
fn is_new(last: &mut Option<Id>, range: Option<BufferRef<'_>>) -> bool {
    let id = range.map(|range| range.memory.id);
    std::mem::replace(last, id) != id
}
