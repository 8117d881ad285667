//! Compiles, when a pipeline is created, what its draws are likely to need.

use super::blend::{any_blends_in_shader, blends_second_source};
use super::fetch::Fetch;
use super::generate;
use super::key::{self, Inputs, Route};
use super::topology::Primitives;
use crate::Result;
use crate::host::{Abilities, Gpu, compile_ahead};
use crate::lower::pass::TargetFormats;
use crate::lower::pipeline_key::PipelineKey;
use crate::lower::variants;
use crate::object::{AttachmentFormats, DrawTraits, GraphicsPipeline, Shader};
use crate::shader::resource::BindingKey;
use crate::state::{GraphicsState, TrackedState};
use std::sync::Arc;

/// Compiles the pipelines that a draw with this static state and ordinary bindings will need.
pub fn precompile_graphics(
    gpu: &Arc<Gpu>,
    pipeline: &GraphicsPipeline,
    formats: &AttachmentFormats,
) -> Result<()> {
    if !pipeline.shaders.iter().all(|(_, it)| BindingKey::can_guess(&gpu.abilities, it.interface()))
    {
        return Ok(());
    }
    if pipeline.shaders.has(DrawTraits::PRIMITIVE_STAGES) {
        return compile_ahead(|| generate::precompile(gpu, &pipeline.shaders));
    }
    let mut state = TrackedState::default();
    state.bind(&pipeline.state);
    let (vertex, fragment) = (pipeline.shaders.vertex(), pipeline.shaders.fragment());
    // A draw that reads its attachments has a variant of the fragment shader.
    let targets = TargetFormats::of_pipeline(formats, state.samples.max(1), &gpu.abilities);
    if state.logic_op_enable || any_blends_in_shader(&targets.pass, &state) {
        return Ok(());
    }
    let keys = likely_keys(&gpu.abilities, vertex, fragment, &state, formats)?;
    let compile = |key| variants::render_pipeline(gpu, &pipeline.shaders, key)?.get().map(drop);
    compile_ahead(|| keys.iter().try_for_each(compile))
}

/// The host pipelines of a draw with this state, ordinary bindings and no query.
pub fn likely_keys(
    abilities: &Abilities,
    vertex: &Shader,
    fragment: Option<&Shader>,
    state: &GraphicsState,
    formats: &AttachmentFormats,
) -> Result<Vec<PipelineKey>> {
    let (Ok(primitives), false) = (Primitives::new(state), state.rasterizer_discard) else {
        return Ok(Vec::new());
    };
    let guesses = [vertex.interface(), key::shading(fragment)].map(BindingKey::guess);
    let formats = TargetFormats::of_pipeline(formats, state.samples.max(1), abilities);
    let mut keys = Vec::new();
    for &group in formats.groups(abilities, blends_second_source(&state.blend[0])).iter().rev() {
        let inputs = Inputs {
            abilities,
            vertex,
            fragment,
            vertex_bindings: &guesses[0],
            fragment_bindings: &guesses[1],
            state,
            primitives: primitives.shaded_by(vertex.interface(), fragment.map(Shader::interface)),
            fetch: &Fetch::new(vertex.interface(), key::shading(fragment), state, abilities)?,
            formats: &formats.clone().of_group(group),
            context: Default::default(),
            listing: None,
        };
        let route =
            if inputs.suits_host() { Route::PLAIN } else { Route::Assembled { indexed: false } };
        keys.extend(inputs.subdraws(route).into_iter().map(|subdraw| subdraw.key));
    }
    Ok(keys)
}
