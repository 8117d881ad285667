//! Turns the calls on a command buffer into self-contained commands.

use super::bound::Shared;
use super::*;
use crate::object::{
    BufferRef, DescriptorSet, DescriptorSetLayout, GraphicsPipeline, GraphicsShaders, Shader,
};
use crate::shader::entry::Logic;
use crate::shader::{Behaviour, BuiltIns, PerStage, Stage};
use crate::state::{GraphicsState, MAX_PUSH_CONSTANT_SIZE, Setting};
use crate::{Error, Result};

/// A command buffer between begin and end.
#[derive(Default)]
pub struct Recorder {
    commands: Vec<Command>,
    /// Commands cannot fail, so the first fault waits for `vkEndCommandBuffer`.
    fault: Option<Error>,
    state: Arc<GraphicsState>,
    buffers: Shared<GeometryBuffers>,
    graphics_shaders: PerStage<Option<Arc<Shader>>>,
    /// Stands in for those once a pipeline is bound, or a draw has checked them.
    linked_shaders: Option<GraphicsShaders>,
    compute_shader: Option<Arc<Shader>>,
    graphics_constants: PerStage<PushConstants>,
    compute_constants: PushConstants,
    graphics_sets: Shared<BoundSets>,
    compute_sets: Shared<BoundSets>,
    feedback_buffers: FeedbackRanges,
    /// The last command is a draw that others may follow in a run, and it has had every bind since.
    is_run_open: bool,
    steps: Vec<Step>,
}

/// The most steps in a run, which bounds the cost of one that has to be unrolled.
const LONGEST_RUN: usize = 1024;

impl Recorder {
    /// Records into the emptied list of an earlier recording, which spares growing a new one each frame.
    pub(super) fn reusing(commands: Vec<Command>) -> Self {
        Self { commands, ..Self::default() }
    }

    /// Records a command that depends on no bound state.
    pub fn push(&mut self, command: Command) {
        self.close_run();
        self.commands.push(command);
    }

    pub fn transfer(&mut self, transfer: Transfer) {
        self.push(Command::Transfer(Box::new(transfer)));
    }

    /// Makes [`Self::finish`] fail.
    pub fn fail(&mut self, error: Error) {
        self.fault.get_or_insert(error);
    }

    pub fn set(&mut self, setting: &Setting) {
        setting.apply(&mut self.state);
    }

    pub fn bind_graphics_pipeline(&mut self, pipeline: &GraphicsPipeline) {
        if !self.linked_shaders.as_ref().is_some_and(|it| it.is_same_as(&pipeline.shaders)) {
            match self.linked_shaders.replace(pipeline.shaders.clone()) {
                Some(last) if last.have_interfaces_of(&pipeline.shaders) => {
                    self.step(Some(Step::Shaders(pipeline.shaders.clone())));
                }
                _ => self.close_run(),
            }
        }
        pipeline.apply(&mut self.state);
    }

    /// Binds a shader object, or a compute pipeline's shader.
    pub fn bind_shader(&mut self, stage: Stage, shader: Option<Arc<Shader>>) {
        if stage == Stage::Compute {
            self.compute_shader = shader;
        } else {
            self.close_run();
            // Only pipelines can ask for sample shading; no command would turn it off again.
            self.set(&Setting::MinSampleShading(0.0));
            if let Some(linked) = self.linked_shaders.take() {
                self.graphics_shaders.clone_from(linked.stages());
            }
            self.graphics_shaders[stage] = shader;
        }
    }

    #[inline]
    pub fn bind_set(
        &mut self,
        bind_point: vk::PipelineBindPoint,
        number: usize,
        set: &Arc<DescriptorSet>,
        dynamic_offsets: &[u32],
    ) {
        let step = self.sets(bind_point).bind(number, set, dynamic_offsets);
        if bind_point != vk::PipelineBindPoint::COMPUTE {
            self.step(step);
        }
    }

    /// Binds a set that `write` has changed from the one pushed before.
    pub fn push_set(
        &mut self,
        bind_point: vk::PipelineBindPoint,
        number: usize,
        layout: &Arc<DescriptorSetLayout>,
        write: impl FnOnce(&DescriptorSet) -> Result<()>,
    ) -> Result<()> {
        let earlier = self.sets(bind_point).get()[number].as_ref().map(|bound| &*bound.set);
        let set = Arc::new(DescriptorSet::pushed(layout, earlier));
        write(&set)?;
        self.bind_set(bind_point, number, &set, &[]);
        Ok(())
    }

    fn sets(&mut self, bind_point: vk::PipelineBindPoint) -> &mut Shared<BoundSets> {
        match bind_point {
            vk::PipelineBindPoint::COMPUTE => &mut self.compute_sets,
            _ => &mut self.graphics_sets,
        }
    }

    #[inline]
    pub fn bind_vertex_buffer(&mut self, binding: usize, range: Option<BufferRef<'_>>) {
        let step = self.buffers.bind_vertices(binding, range);
        self.step(step);
    }

    /// `width` is the bytes in an index.
    #[inline]
    pub fn bind_index_buffer(&mut self, range: Option<BufferRef<'_>>, width: u32) {
        let step = self.buffers.bind_indices(range, width);
        self.step(step);
    }

    pub fn push_constants(&mut self, stages: vk::ShaderStageFlags, offset: usize, bytes: &[u8]) {
        if offset + bytes.len() > MAX_PUSH_CONSTANT_SIZE {
            return self.fail(Error::invalid("push constants lie beyond maxPushConstantsSize"));
        }
        self.close_run();
        // Stages that shared their values go on sharing them.
        let mut last: Option<[PushConstants; 2]> = None;
        let mut merge = |values: &mut PushConstants| {
            let shared = last.take().filter(|[before, _]| before.is_same_as(values));
            let [before, after] =
                shared.unwrap_or_else(|| [values.clone(), values.with(offset, bytes)]);
            values.clone_from(&after);
            last = Some([before, after]);
        };
        for stage in Stage::GRAPHICS.into_iter().filter(|&stage| stages.contains(stage.into())) {
            merge(&mut self.graphics_constants[stage]);
        }
        if stages.contains(Stage::Compute.into()) {
            merge(&mut self.compute_constants);
        }
    }

    pub fn bind_feedback_buffer(&mut self, binding: usize, range: BufferRange) {
        self.feedback_buffers[binding] = Some(range);
    }

    pub fn begin_feedback(&mut self, counters: FeedbackRanges) {
        self.set(&Setting::Captures(true));
        let buffers = self.feedback_buffers.clone();
        self.push(Command::Feedback(Box::new(FeedbackCommand::Begin { buffers, counters })));
    }

    pub fn end_feedback(&mut self, counters: FeedbackRanges) {
        self.set(&Setting::Captures(false));
        self.push(Command::Feedback(Box::new(FeedbackCommand::End { counters })));
    }

    #[inline]
    pub fn draw_direct(&mut self, indexed: bool, counts: DrawCounts) {
        match self.open_run() {
            Some(first)
                if first.indexed == indexed
                    && self.steps.len() < LONGEST_RUN
                    && Arc::ptr_eq(&first.state, &self.state) =>
            {
                self.steps.push(Step::Draw(counts));
            }
            _ => self.draw(indexed, DrawExtent::Direct(counts)),
        }
    }

    /// Records a draw that stands first in its run, or alone.
    pub fn draw(&mut self, indexed: bool, extent: DrawExtent) {
        self.close_run();
        let link = || GraphicsShaders::new(self.graphics_shaders.clone());
        let shaders = match &self.linked_shaders {
            Some(shaders) => shaders.clone(),
            None => match link() {
                Ok(shaders) => self.linked_shaders.insert(shaders).clone(),
                Err(error) => return self.fail(error),
            },
        };
        if !self.state.missing_modes.is_empty()
            && let Some((mode, _)) = self.state.missing_modes.iter_names().next()
        {
            return self.fail(Error::unsupported(format!("a draw needs {mode}, which Vow lacks")));
        }
        let reads_colors = self.state.logic_op_enable && Logic::combines(self.state.logic_op);
        let shaders = if reads_colors { shaders.reading_colors() } else { shaders };
        let pushed = |stage| {
            shaders.reads_push_constants(stage).then(|| self.graphics_constants[stage].clone())
        };
        self.is_run_open = matches!(extent, DrawExtent::Direct(_))
            && !reads_colors
            && suits_run(&shaders, &self.state);
        self.commands.push(Command::Draw(Draw {
            push_constants: PerStage::from_fn(|stage| pushed(stage).unwrap_or_default()),
            shaders,
            state: self.state.clone(),
            buffers: self.buffers.share(),
            sets: self.graphics_sets.share(),
            indexed,
            extent,
            run: None,
        }));
    }

    /// The first draw of the open run.
    #[inline]
    fn open_run(&self) -> Option<&Draw> {
        self.commands.last().filter(|_| self.is_run_open)?.as_draw()
    }

    #[inline(always)]
    fn step(&mut self, step: Option<Step>) {
        if let (true, Some(step)) = (self.is_run_open, step) {
            self.steps.push(step);
        }
    }

    /// Gives the steps to their first draw, without the binds that no draw of the run has followed.
    fn close_run(&mut self) {
        self.is_run_open = false;
        if let Some(last) = self.steps.iter().rposition(|step| matches!(step, Step::Draw(_)))
            && let Some(Command::Draw(first)) = self.commands.last_mut()
        {
            self.steps.truncate(last + 1);
            let mut steps = Vec::with_capacity(last + 1);
            steps.append(&mut self.steps);
            first.run = Some(Arc::new(Run::new(steps.into())));
        }
        self.steps.clear();
    }

    pub fn dispatch(&mut self, extent: DispatchExtent) {
        let Some(shader) = &self.compute_shader else {
            return self.fail(Error::invalid("a dispatch has no compute shader bound"));
        };
        let (shader, sets) = (shader.clone(), self.compute_sets.share());
        let push_constants = self.compute_constants.clone();
        self.push(Command::Dispatch(Dispatch { shader, sets, push_constants, extent }));
    }

    /// Copies in a secondary command buffer.
    pub fn execute(&mut self, secondary: &[Command]) {
        self.close_run();
        self.commands.extend_from_slice(secondary);
    }

    pub fn finish(mut self) -> Result<Commands> {
        self.close_run();
        self.fault.map_or_else(|| Ok(self.commands.into()), Err)
    }
}

/// Whether a run is likely to be lowered as one, and can safely be unrolled if not.
fn suits_run(shaders: &GraphicsShaders, state: &GraphicsState) -> bool {
    use vk::PrimitiveTopology as Topology;
    let vertex = shaders.vertex().interface();
    matches!(state.topology, Topology::TRIANGLE_LIST | Topology::TRIANGLE_STRIP)
        && !shaders.has_primitive_stages()
        && !shaders.has_open_arrays()
        && !vertex.built_ins.contains(BuiltIns::DRAW_PARAMETERS)
        && !vertex.behaviour.contains(Behaviour::SIDE_EFFECTS)
}
