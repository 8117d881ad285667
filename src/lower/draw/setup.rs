//! What consecutive draws share: everything but their counts and push constants.

use super::blend::blends_second_source;
use super::fetch::{Fetch, Reach};
use super::generate;
use super::key::{self, Counting, Inputs, Route, Subdraw};
use super::pull::{self, PulledIndices, PulledVertices};
use super::topology::Primitives;
use crate::Result;
use crate::host::{Abilities, Gpu};
use crate::ir::{Draw, DrawExtent, IndexBuffer};
use crate::lower::bindings::{BoundGroup, StageInputs};
use crate::lower::pass::{Blending, Pass, TargetFormats};
use crate::lower::pipeline_key::PipelineKey;
use crate::lower::{Batch, GpuRange, Lowering, variants};
use crate::object::{AttachmentFormats, GraphicsPipeline, Shader};
use crate::shader::entry::VertexKey;
use crate::shader::resource::BindingKey;
use crate::shader::{PerStage, Stage};
use crate::state::GraphicsState;
use smallvec::SmallVec;
use std::sync::Arc;

/// Compiles the pipelines that a draw with this static state and ordinary bindings will need.
pub fn precompile_graphics(
    gpu: &Gpu,
    pipeline: &GraphicsPipeline,
    formats: &AttachmentFormats,
) -> Result<()> {
    if pipeline.shaders.has_primitive_stages() {
        return generate::precompile(gpu, &pipeline.shaders);
    }
    let mut state = Arc::default();
    pipeline.settings.iter().for_each(|setting| setting.apply(&mut state));
    let (vertex, fragment) = (pipeline.shaders.vertex(), pipeline.shaders.fragment());
    if state.logic_op_enable {
        return Ok(());
    }
    for key in likely_keys(&gpu.abilities, vertex, fragment, &state, formats)? {
        variants::render_pipeline(gpu, vertex, fragment, &key)?;
    }
    Ok(())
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
    let binding_key = PerStage::from_fn(|stage| match stage {
        Stage::Fragment => BindingKey::guess(key::shading(fragment)),
        _ => BindingKey::guess(vertex.interface()),
    });
    let formats = TargetFormats::of_pipeline(formats, state.samples.max(1), abilities);
    let mut keys = Vec::new();
    for &group in formats.groups(abilities, blends_second_source(&state.blend[0])).iter().rev() {
        let inputs = Inputs {
            abilities,
            vertex,
            fragment,
            binding_key: &binding_key,
            state,
            primitives: primitives.shaded_by(vertex.interface(), fragment.map(Shader::interface)),
            fetch: &Fetch::new(vertex.interface(), state, &abilities.limits)?,
            formats: &formats.clone().of_group(group),
            counting: Counting::No,
            scissor: [0; 4],
            frequent: Default::default(),
            peel: None,
            listing: None,
        };
        let route = if inputs.suits_host() {
            Route::Host(None)
        } else {
            Route::Assembled { indexed: false }
        };
        keys.extend(inputs.subdraws(route).into_iter().map(|subdraw| subdraw.key));
    }
    Ok(keys)
}

/// The descriptors of a draw's stages, bound in the current scope.
#[derive(Default)]
pub struct Resources {
    pub binding_key: PerStage<BindingKey>,
    pub groups: PerStage<Option<BoundGroup>>,
}

impl Resources {
    /// Ends the pass first if the draw cannot share its scope. One that `discards` its primitives
    /// has no fragment stage.
    pub fn bind(
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw,
        discards: bool,
    ) -> Result<Self> {
        let shaders = || draw.shaders.iter().filter(|it| !discards || it.0 != Stage::Fragment);
        let stages =
            SmallVec::<[_; Stage::GRAPHICS.len()]>::from_iter(shaders().map(|(stage, shader)| {
                StageInputs {
                    interface: shader.interface(),
                    sets: &draw.sets,
                    push_constants: &draw.push_constants[stage],
                    addresses: &lowering.addresses,
                }
            }));
        let reads_attachments = stages.iter().any(|it| it.interface.has_input_attachments());
        if (reads_attachments && pass.holds_clears())
            || !pass.scope.admit(&lowering.batch.gpu, &stages)
        {
            pass.flush(&mut lowering.batch)?;
            pass.scope.admit(&lowering.batch.gpu, &stages);
        }
        drop(stages);

        let mut bound = Self::default();
        for (stage, shader) in shaders() {
            let pushed = &draw.push_constants[stage];
            (bound.binding_key[stage], bound.groups[stage]) =
                lowering.bind_resources(&mut pass.scope, shader, &draw.sets, pushed)?;
        }
        Ok(bound)
    }
}

/// A draw's pipelines on one route.
pub struct Program {
    pub route: Route,
    /// Whether the state would let the host assemble the draw.
    pub suits_host: bool,
    /// Whether each primitive has to go through all the subdraws before the next one starts.
    pub ordered: bool,
    pub blending: Option<Blending>,
    pub can_peel: bool,
    pub subdraws: Vec<(Subdraw, wgpu::RenderPipeline)>,
}

impl Program {
    pub fn new(gpu: &Gpu, inputs: &Inputs, suits_host: bool, route: Route) -> Result<Self> {
        let compile = |subdraw: Subdraw| {
            let pipeline =
                variants::render_pipeline(gpu, inputs.vertex, inputs.fragment, &subdraw.key)?;
            Ok((subdraw, pipeline))
        };
        let subdraws = inputs.subdraws(route).into_iter().map(compile).collect::<Result<_>>()?;
        let ordered = !suits_host && inputs.needs_order();
        let can_peel = ordered && inputs.can_peel();
        Ok(Self { route, suits_host, ordered, can_peel, blending: inputs.blending(), subdraws })
    }

    /// The first subdraw's. The others differ only in their varyings.
    pub fn vertex_key(&self) -> &VertexKey {
        &self.subdraws[0].0.key.vertex
    }

    pub fn repeats_tests(&self) -> bool {
        self.subdraws[0].0.key.fragment.repeated_tests.is_some()
    }

    /// A bit for each attachment that has to be copied first.
    pub fn color_reads(&self) -> u8 {
        self.subdraws[0].0.key.fragment.color_reads().map(|output| 1 << output.location).sum()
    }

    pub fn forwards(&self) -> bool {
        self.subdraws[0].0.key.fragment.forwarded
    }

    pub fn trims_scissor(&self) -> bool {
        self.subdraws[0].0.key.fragment.trims_scissor
    }
}

/// The state that a draw without fragments is lowered with, since the rest may never have been set.
/// Its scissor is empty.
pub fn without_rasterisation(state: &GraphicsState) -> GraphicsState {
    GraphicsState {
        vertex_input: state.vertex_input.clone(),
        vertex_strides: state.vertex_strides,
        topology: state.topology,
        primitive_restart: state.primitive_restart,
        viewport: crate::state::Viewport { width: 1.0, height: 1.0, ..Default::default() },
        ..Default::default()
    }
}

pub fn discards_all(draw: &Draw, primitives: Primitives, pass: &Pass) -> bool {
    key::discards_all(&draw.state, primitives, pass.formats().pass.samples)
}

/// The route of a draw whose state would suit the host.
pub fn route_by_buffers(gpu: &Gpu, draw: &Draw, primitives: Primitives, reach: Reach) -> Route {
    let index = draw.indices();
    let (fits, vertex_offset) = match &draw.extent {
        DrawExtent::Direct(counts) => {
            let end = u64::from(counts.first) + u64::from(counts.count);
            let indices_fit = index.is_none_or(|i| end * u64::from(i.width) <= i.range.size);
            (indices_fit && reach.covers(counts, draw.indexed), counts.vertex_offset)
        }
        _ => {
            let offset = index.is_some_and(|index| index.range.offset != 0);
            let misreads = offset && gpu.abilities.ignores_indirect_index_offset();
            (gpu.has(wgpu::Features::INDIRECT_FIRST_INSTANCE) && !misreads, 0)
        }
    };
    // The host keeps a fetch inside its own buffer, which is the whole memory object.
    let is_indirect = matches!(draw.extent, DrawExtent::Indirect { .. });
    let robustness = draw.shaders.vertex().interface().robustness(gpu.abilities.robustness);
    let may_stray = match robustness.tight_buffers {
        false => robustness.buffers && (draw.indexed || is_indirect) && reach.has_neighbours,
        // Even there it need not read zeros, and it may drop an indirect draw that overruns.
        true if is_indirect => draw.indexed || reach.vertices.min(reach.instances) < u32::MAX,
        true => draw.indexed && reach.vertices < u32::MAX,
    };
    let is_unbindable = |index: &IndexBuffer| index.range.size == 0 || index.width == 1;
    if !fits || may_stray || !reach.bindable || (draw.indexed && index.is_none_or(is_unbindable)) {
        return Route::Assembled { indexed: draw.indexed };
    }
    let Some(index) = index.filter(|_| primitives.are_connected()) else {
        return Route::Host(None);
    };
    // The host's strips always restart. That is harmless if the restart index names no vertex.
    let names_vertex = reach.vertices == u32::MAX
        || index.restart_index().wrapping_add_signed(vertex_offset) < reach.vertices;
    if names_vertex && !draw.state.primitive_restart {
        return Route::Assembled { indexed: draw.indexed };
    }
    Route::Host(Some(index_format(index)))
}

fn index_format(index: &IndexBuffer) -> wgpu::IndexFormat {
    if index.width == 2 { wgpu::IndexFormat::Uint16 } else { wgpu::IndexFormat::Uint32 }
}

/// A draw's vertex and index buffers, bound in the current scope but not yet declared as read.
pub enum Geometry {
    Host {
        vertices: Vec<GpuRange>,
        indices: Option<(GpuRange, wgpu::IndexFormat)>,
    },
    /// Either is `None` if no binding can hold it, so that each draw has to copy what it reads.
    Pulled {
        vertices: Option<PulledVertices>,
        indices: Option<PulledIndices>,
    },
}

impl Geometry {
    /// The bindings of an assembled route.
    pub fn into_pulled(self) -> (Option<PulledVertices>, Option<PulledIndices>) {
        match self {
            Self::Pulled { vertices, indices } => (vertices, indices),
            Self::Host { .. } => (None, None),
        }
    }

    pub fn bind(
        batch: &mut Batch,
        pass: &mut Pass,
        draw: &Draw,
        fetch: &Fetch,
        route: Route,
    ) -> Result<Self> {
        let index = draw.indices();
        if route.is_assembled() {
            let indices = index.map(|index| pull::indices(batch, pass, index)).transpose()?;
            let vertices = pull::vertices(batch, pass, fetch, &draw.buffers)?;
            return Ok(Self::Pulled {
                vertices,
                indices: indices.unwrap_or(Some(Default::default())),
            });
        }
        let bindings = fetch.host.iter().flatten();
        let ranges = bindings.filter_map(|(binding, _)| draw.buffers.vertex[*binding].as_ref());
        let vertices =
            ranges.map(|range| pass.scope.locate(batch, range)).collect::<Result<_>>()?;
        let indices = index.map(|index| {
            let whole = index.range.size - index.range.size % u64::from(index.width);
            Ok((pass.scope.locate(batch, &index.range.slice(0, whole))?, index_format(index)))
        });
        Ok(Self::Host { vertices, indices: indices.transpose()? })
    }
}
