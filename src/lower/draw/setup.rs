//! What consecutive draws share: everything but their counts and push constants.

use super::blend::{any_blends_in_shader, blends_second_source};
use super::fetch::{Fetch, Reach};
use super::generate;
use super::key::{self, Counting, Inputs, Route};
use super::pull::{self, PulledIndices, PulledVertices};
use super::topology::Primitives;
use crate::Result;
use crate::host::{Abilities, Gpu, Robustness, with_deep_stack};
use crate::ir::{Draw, DrawCounts, DrawExtent, DrawView, GeometryBuffers, IndexBuffer};
use crate::lower::pass::{Pass, TargetFormats};
use crate::lower::pipeline_key::PipelineKey;
use crate::lower::{Batch, GpuSlice, variants};
use crate::object::{AttachmentFormats, GraphicsPipeline, Shader};
use crate::shader::resource::BindingKey;
use crate::state::GraphicsState;
use smallvec::SmallVec;
use std::sync::Arc;

/// Compiles the pipelines that a draw with this static state and ordinary bindings will need.
pub fn precompile_graphics(
    gpu: &Arc<Gpu>,
    pipeline: &GraphicsPipeline,
    formats: &AttachmentFormats,
) -> Result<()> {
    if pipeline.shaders.has_primitive_stages() {
        return with_deep_stack(|| generate::precompile(gpu, &pipeline.shaders));
    }
    let mut state = Arc::default();
    pipeline.apply(&mut state);
    let (vertex, fragment) = (pipeline.shaders.vertex(), pipeline.shaders.fragment());
    // A draw that reads its attachments has a variant of the fragment shader.
    let targets = TargetFormats::of_pipeline(formats, state.samples.max(1), &gpu.abilities);
    if state.logic_op_enable || any_blends_in_shader(&targets.pass, &state) {
        return Ok(());
    }
    let keys = likely_keys(&gpu.abilities, vertex, fragment, &state, formats)?;
    let compile = |key| variants::render_pipeline(gpu, &pipeline.shaders, key)?.get().map(drop);
    with_deep_stack(|| keys.iter().try_for_each(compile))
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
            counting: Counting::No,
            scissor: [0; 4],
            frequent: Default::default(),
            peel: None,
            listing: None,
        };
        let route =
            if inputs.suits_host() { Route::PLAIN } else { Route::Assembled { indexed: false } };
        keys.extend(inputs.subdraws(route).into_iter().map(|subdraw| subdraw.key));
    }
    Ok(keys)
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

/// Finds the route of draws whose state would suit the host.
pub struct RouteChooser {
    indexed: bool,
    are_connected: bool,
    restarts: bool,
    robustness: Robustness,
    takes_first_instance: bool,
    ignores_indirect_index_offset: bool,
    may_drop_straying_draws: bool,
}

impl RouteChooser {
    pub fn new(abilities: &Abilities, draw: &Draw, primitives: Primitives) -> Self {
        let is_indirect = !matches!(draw.extent, DrawExtent::Direct(_));
        Self {
            indexed: draw.indexed,
            are_connected: primitives.are_connected(),
            restarts: draw.state.primitive_restart,
            robustness: draw.shaders.vertex().interface().robustness(abilities.robustness),
            takes_first_instance: abilities
                .features
                .contains(wgpu::Features::INDIRECT_FIRST_INSTANCE),
            ignores_indirect_index_offset: is_indirect && abilities.ignores_indirect_index_offset(),
            may_drop_straying_draws: abilities.may_drop_straying_draws(),
        }
    }

    /// An indirect draw has no `counts`.
    #[inline(always)]
    pub fn route(
        &self,
        buffers: &GeometryBuffers,
        reach: Reach,
        counts: Option<&DrawCounts>,
    ) -> Route {
        let &Self { indexed, robustness, .. } = self;
        let index = buffers.index.as_ref().filter(|_| indexed);
        let (fits, vertex_offset) = match counts {
            Some(counts) => {
                let end = u64::from(counts.first) + u64::from(counts.count);
                let indices_fit = index.is_none_or(|i| end * u64::from(i.width) <= i.range.size);
                (indices_fit && reach.covers(counts, indexed), counts.vertex_offset)
            }
            None => {
                let offset = index.is_some_and(|index| index.range.offset != 0);
                (self.takes_first_instance && !(offset && self.ignores_indirect_index_offset), 0)
            }
        };
        // The host keeps a fetch inside its own buffer, which is the whole memory object.
        let is_indirect = counts.is_none();
        let may_stray = match robustness.tight_buffers {
            false => robustness.buffers && (indexed || is_indirect) && reach.has_neighbours,
            // Even there it need not read zeros, and it may drop an indirect draw that overruns.
            true if is_indirect => indexed || reach.vertices.min(reach.instances) < u32::MAX,
            true => indexed && reach.vertices < u32::MAX,
        };
        let is_unbindable = |index: &IndexBuffer| index.range.size == 0 || index.width == 1;
        let may_be_dropped = may_stray && (is_indirect || self.may_drop_straying_draws);
        if !fits
            || may_be_dropped
            || !reach.bindable
            || (indexed && index.is_none_or(is_unbindable))
        {
            return Route::Assembled { indexed };
        }
        let Some(index) = index.filter(|_| self.are_connected) else {
            return Route::Host { strip: None, is_checked: may_stray };
        };
        // The host's strips always restart. That is harmless if the restart index names no vertex,
        // not even one of zeros.
        let names_vertex = may_stray
            || reach.vertices == u32::MAX
            || index.restart_index().wrapping_add_signed(vertex_offset) < reach.vertices;
        if names_vertex && !self.restarts {
            return Route::Assembled { indexed };
        }
        Route::Host { strip: Some(index_format(index)), is_checked: may_stray }
    }
}

pub fn index_format(index: &IndexBuffer) -> wgpu::IndexFormat {
    if index.width == 2 { wgpu::IndexFormat::Uint16 } else { wgpu::IndexFormat::Uint32 }
}

/// How many indices of the host's buffer come before `own`.
#[inline]
pub fn indices_before(own: &GpuSlice, format: wgpu::IndexFormat) -> u32 {
    (own.offset >> format.byte_size().trailing_zeros()) as u32
}

/// A draw's vertex and index buffers, bound in the current scope but not yet declared as read.
pub enum Geometry {
    Host {
        vertices: SmallVec<[GpuSlice; 2]>,
        indices: Option<(GpuSlice, wgpu::IndexFormat)>,
    },
    /// Either is `None` if no binding can hold it, so that each draw has to copy what it reads.
    Pulled {
        vertices: Option<PulledVertices>,
        indices: Option<PulledIndices>,
    },
}

impl Geometry {
    /// How many indices of the host's buffer come before those that the application bound.
    pub fn skipped_indices(&self) -> u32 {
        let Self::Host { indices: Some((own, format)), .. } = self else { return 0 };
        indices_before(own, *format)
    }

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
        draw: &DrawView,
        fetch: &Fetch,
        route: Route,
    ) -> Result<Self> {
        let index = draw.indices();
        if route.is_assembled() {
            let indices = index.map(|index| pull::indices(batch, pass, index)).transpose()?;
            let vertices = pull::vertices(batch, pass, fetch, draw.buffers)?;
            return Ok(Self::Pulled {
                vertices,
                indices: indices.unwrap_or(Some(Default::default())),
            });
        }
        let mut vertices = SmallVec::new();
        for range in fetch.host_ranges(draw.buffers) {
            vertices.push(pass.scope.slice(batch, range, range.size)?);
        }
        let indices = index.map(|index| {
            let whole = index.range.size & !u64::from(index.width - 1);
            Ok((pass.scope.slice(batch, &index.range, whole)?, index_format(index)))
        });
        Ok(Self::Host { vertices, indices: indices.transpose()? })
    }
}
