//! Turns the calls on a command buffer into self-contained commands.

use super::*;
use crate::object::{
    DescriptorSet, DescriptorSetLayout, GraphicsPipeline, GraphicsShaders, Shader,
};
use crate::shader::entry::Logic;
use crate::shader::{PerStage, Stage};
use crate::state::{GraphicsState, MAX_PUSH_CONSTANT_SIZE, Setting};
use crate::{Error, Result};

/// A command buffer between begin and end.
#[derive(Default)]
pub struct Recorder {
    commands: Vec<Command>,
    /// Commands cannot fail, so the first fault waits for `vkEndCommandBuffer`.
    fault: Option<Error>,
    state: Arc<GraphicsState>,
    buffers: Arc<GeometryBuffers>,
    graphics_shaders: PerStage<Option<Arc<Shader>>>,
    /// Stands in for those once a pipeline is bound, or a draw has checked them.
    linked_shaders: Option<GraphicsShaders>,
    compute_shader: Option<Arc<Shader>>,
    graphics_constants: PerStage<PushConstants>,
    compute_constants: PushConstants,
    graphics_sets: Arc<BoundSets>,
    compute_sets: Arc<BoundSets>,
    feedback_buffers: FeedbackRanges,
}

impl Recorder {
    /// Records a command that depends on no bound state.
    pub fn push(&mut self, command: Command) {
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
        self.linked_shaders = Some(pipeline.shaders.clone());
        pipeline.settings.iter().for_each(|setting| self.set(setting));
    }

    /// Binds a shader object, or a compute pipeline's shader.
    pub fn bind_shader(&mut self, stage: Stage, shader: Option<Arc<Shader>>) {
        if stage == Stage::Compute {
            self.compute_shader = shader;
        } else {
            // Only pipelines can ask for sample shading; no command would turn it off again.
            self.set(&Setting::MinSampleShading(0.0));
            if let Some(linked) = self.linked_shaders.take() {
                self.graphics_shaders.clone_from(linked.stages());
            }
            self.graphics_shaders[stage] = shader;
        }
    }

    pub fn bind_set(&mut self, bind_point: vk::PipelineBindPoint, number: usize, set: BoundSet) {
        Arc::make_mut(self.sets(bind_point))[number] = Some(set);
    }

    /// Binds a set that `write` has changed from the one pushed before.
    pub fn push_set(
        &mut self,
        bind_point: vk::PipelineBindPoint,
        number: usize,
        layout: &Arc<DescriptorSetLayout>,
        write: impl FnOnce(&DescriptorSet) -> Result<()>,
    ) -> Result<()> {
        let earlier = self.sets(bind_point)[number].as_ref().map(|bound| &*bound.set);
        let set = Arc::new(DescriptorSet::pushed(layout, earlier));
        write(&set)?;
        self.bind_set(bind_point, number, BoundSet { set, dynamic_offsets: Default::default() });
        Ok(())
    }

    fn sets(&mut self, bind_point: vk::PipelineBindPoint) -> &mut Arc<BoundSets> {
        match bind_point {
            vk::PipelineBindPoint::COMPUTE => &mut self.compute_sets,
            _ => &mut self.graphics_sets,
        }
    }

    pub fn bind_vertex_buffer(&mut self, binding: usize, range: Option<BufferRange>) {
        let bindings = &mut Arc::make_mut(&mut self.buffers).vertex;
        if bindings.len() <= binding {
            bindings.resize(binding + 1, None);
        }
        bindings[binding] = range;
    }

    pub fn bind_index_buffer(&mut self, buffer: Option<IndexBuffer>) {
        Arc::make_mut(&mut self.buffers).index = buffer;
    }

    pub fn push_constants(&mut self, stages: vk::ShaderStageFlags, offset: usize, bytes: &[u8]) {
        if offset + bytes.len() > MAX_PUSH_CONSTANT_SIZE {
            return self.fail(Error::invalid("push constants lie beyond maxPushConstantsSize"));
        }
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

    pub fn draw(&mut self, indexed: bool, extent: DrawExtent) {
        let link = || GraphicsShaders::new(self.graphics_shaders.clone());
        let shaders = match self.linked_shaders.take().map_or_else(link, Ok) {
            Ok(shaders) => self.linked_shaders.insert(shaders).clone(),
            Err(error) => return self.fail(error),
        };
        if let Some((mode, _)) = self.state.missing_modes.iter_names().next() {
            return self.fail(Error::unsupported(format!("a draw needs {mode}, which Vow lacks")));
        }
        let reads_colors = self.state.logic_op_enable && Logic::combines(self.state.logic_op);
        let shaders = if reads_colors { shaders.reading_colors() } else { shaders };
        let pushed = |stage| shaders.get(stage).map(|_| self.graphics_constants[stage].clone());
        self.commands.push(Command::Draw(Draw {
            push_constants: PerStage::from_fn(|stage| pushed(stage).unwrap_or_default()),
            shaders,
            state: self.state.clone(),
            buffers: self.buffers.clone(),
            sets: self.graphics_sets.clone(),
            indexed,
            extent,
        }));
    }

    pub fn dispatch(&mut self, extent: DispatchExtent) {
        let Some(shader) = &self.compute_shader else {
            return self.fail(Error::invalid("a dispatch has no compute shader bound"));
        };
        self.commands.push(Command::Dispatch(Dispatch {
            shader: shader.clone(),
            sets: self.compute_sets.clone(),
            push_constants: self.compute_constants.clone(),
            extent,
        }));
    }

    /// Copies in a secondary command buffer.
    pub fn execute(&mut self, secondary: &[Command]) {
        self.commands.extend_from_slice(secondary);
    }

    pub fn finish(self) -> Result<Commands> {
        self.fault.map_or_else(|| Ok(self.commands.into()), Err)
    }
}
