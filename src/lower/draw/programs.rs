//! Keeps what shaders and state were lowered to, so that binding them again builds no pipeline key.

use super::fetch::Fetch;
use super::generate::Listing;
use super::key::{self, Counting, Inputs, Route, Subdraw};
use super::raster::RasterRules;
use super::resources::Resources;
use super::route::RouteChooser;
use super::topology::Primitives;
use crate::Result;
use crate::digest::Digest;
use crate::host::{Gpu, Pool};
use crate::ir::Draw;
use crate::lower::pass::{Blending, TargetFormats};
use crate::lower::variants::{self, RenderPipeline};
use crate::lower::{Cache, ResourceCache};
use crate::object::{DrawTraits, Id, Shader};
use crate::shader::entry::{Peel, PushSource, VertexKey};
use crate::state::GraphicsState;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

/// The most that one family keeps. Others are still found by their pipeline keys.
const MOST_PROGRAMS: usize = 16;

/// The ids of the host's two stages, the digest of the pipeline state, and the rest.
pub type FamilyKey = ((Id, Option<Id>), Digest, DrawContext);

#[derive(Default)]
pub struct Programs {
    families: ResourceCache<FamilyKey, Rc<Family>, 16384>,
    formats: Cache<TargetFormats, Id, 256>,
    compilers: Pool,
}

/// What picks a [`Family`], besides shaders and pipeline state.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct DrawContext {
    /// From [`Programs::identify`].
    pub formats: Option<Id>,
    pub counting: Counting,
    pub peel: Option<Peel>,
    pub flags: ContextFlags,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
    pub struct ContextFlags: u8 {
        const FLAT_VIEWPORT = 1;
        /// The fragment shader has to keep within the scissor.
        const TRIMS_SCISSOR = 1 << 1;
        /// Kernels have listed the primitives.
        const LISTED = 1 << 2;
        /// A viewport index picks among them.
        const PICKS_VIEWPORT = 1 << 3;
        /// One block of immediates could not give both stages their push constants.
        const PUSHES_APART = 1 << 4;
    }
}

/// The programs of draws that differ at most in their route and their descriptors.
pub struct Family {
    pub key: FamilyKey,
    pub primitives: Primitives,
    /// Whether no fragment can come of a draw.
    pub discards: bool,
    /// Whether nothing else can either.
    pub does_nothing: bool,
    pub fetch: Fetch,
    pub fetch_digest: Digest,
    pub routes: RouteChooser,
    /// The newest last.
    programs: RefCell<Vec<Rc<Program>>>,
}

/// A draw's pipelines on one route.
pub struct Program {
    /// Those of the two stages.
    binding_keys: [Digest; 2],
    indexed: bool,
    /// What the buffers and counts would allow.
    pub wanted_route: Route,
    /// That, unless the state needs the vertex shader to assemble.
    pub route: Route,
    /// Whether one host draw can follow another with nothing between them.
    pub is_plain: bool,
    /// Whether each primitive has to go through all the subdraws before the next one starts.
    pub ordered: bool,
    pub blending: Option<Blending>,
    pub can_peel: bool,
    pub repeats_tests: bool,
    /// A bit for each attachment that has to be copied first.
    pub color_reads: u8,
    pub immediate_size: u32,
    /// For each of the two stages, the bytes of push constants that follow its uniforms.
    pub uniform_pushes: [u32; 2],
    /// The bytes of both stages' push constants, if those are rows that the instance picks.
    pub push_row_size: u32,
    pub raster: RasterRules,
    pub subdraws: Vec<(Subdraw, Rc<RenderPipeline>)>,
}

impl Programs {
    /// A number that is quicker to compare than the formats are.
    pub fn identify(&mut self, formats: &TargetFormats) -> Result<Id> {
        self.formats.get_or_create(formats, || Ok(Id::unique()))
    }

    #[inline]
    pub fn family(
        &mut self,
        gpu: &Gpu,
        key: FamilyKey,
        draw: &Draw<'_>,
        formats: &TargetFormats,
    ) -> Result<Rc<Family>> {
        if let Some(family) = self.families.get(&key) {
            return Ok(family.clone());
        }
        let (vertex, fragment) = (draw.shaders.vertex(), draw.shaders.fragment());
        let owners = fragment.into_iter().chain([vertex]).map(|shader| &shader.lifetime);
        self.families.get_or_create(&key, owners, || {
            let primitives = Primitives::new(draw.state)?;
            let discards = key::discards_all(draw.state, primitives, formats.pass.samples);
            let fetch =
                Fetch::new(vertex.interface(), key::shading(fragment), draw.state, &gpu.abilities)?;
            Ok(Rc::new(Family {
                key,
                primitives,
                discards,
                does_nothing: discards && !draw.shaders.has(DrawTraits::VERTEX_STORES),
                fetch_digest: Digest::of(&fetch),
                fetch,
                routes: RouteChooser::new(&gpu.abilities, draw, primitives),
                programs: RefCell::default(),
            }))
        })
    }

    /// Missing pipelines start to compile, and are waited for only when the pass is encoded.
    #[inline]
    pub fn program(
        &mut self,
        gpu: &Arc<Gpu>,
        family: &Family,
        draw: &Draw<'_>,
        (resources, wanted_route): (&Resources, Route),
        target: (&TargetFormats, Option<&Listing>),
    ) -> Result<Rc<Program>> {
        let (keys, mut programs) = (
            [resources.vertex.key_digest(), resources.fragment.key_digest()],
            family.programs.borrow_mut(),
        );
        let is_it = |it: &&Rc<Program>| {
            it.binding_keys == keys && it.wanted_route == wanted_route && it.indexed == draw.indexed
        };
        if let Some(program) = programs.iter().rfind(is_it) {
            return Ok(program.clone());
        }
        let program =
            Rc::new(self.new_program(gpu, family, draw, (resources, wanted_route), target)?);
        if programs.len() == MOST_PROGRAMS {
            programs.remove(0);
        }
        programs.push(program.clone());
        Ok(program)
    }

    #[inline(never)]
    fn new_program(
        &mut self,
        gpu: &Arc<Gpu>,
        family: &Family,
        draw: &Draw<'_>,
        (resources, wanted_route): (&Resources, Route),
        (formats, listing): (&TargetFormats, Option<&Listing>),
    ) -> Result<Program> {
        let (&Family { key: (.., context), discards, .. }, vertex) =
            (family, draw.shaders.vertex());
        let fragment = draw.shaders.fragment().filter(|_| !discards);
        let reduced = discards.then(|| key::without_rasterisation(draw.state));
        let state: &GraphicsState = reduced.as_ref().unwrap_or(draw.state);
        let inputs = Inputs {
            abilities: &gpu.abilities,
            vertex,
            fragment,
            vertex_bindings: resources.vertex.key(),
            fragment_bindings: resources.fragment.key(),
            state,
            primitives: Primitives::new(state)?
                .shaded_by(vertex.interface(), fragment.map(Shader::interface)),
            fetch: &family.fetch,
            formats,
            context: DrawContext {
                flags: if discards {
                    context.flags - ContextFlags::TRIMS_SCISSOR
                } else {
                    context.flags
                },
                ..context
            },
            listing,
        };
        let suits_host = inputs.suits_host();
        let route =
            if suits_host { wanted_route } else { Route::Assembled { indexed: draw.indexed } };
        let compile = |subdraw: Subdraw| {
            let pipeline = variants::render_pipeline(gpu, draw.shaders, &subdraw.key)?;
            if !pipeline.is_done() {
                let pipeline = pipeline.clone();
                self.compilers.run(move || _ = pipeline.get());
            }
            Ok((subdraw, Rc::new(pipeline)))
        };
        let subdraws: Vec<_> =
            inputs.subdraws(route).into_iter().map(compile).collect::<Result<_>>()?;
        let (first, ordered, blending) =
            (&subdraws[0].0.key, !suits_host && inputs.needs_order(), inputs.blending());
        let repeats_tests = first.fragment.repeated_tests.is_some();
        let color_reads = first.fragment.color_reads().map(|output| 1 << output.location).sum();
        let pushes_from = |source| {
            let stages = [Some(vertex), fragment]
                .map(|it| it.filter(|_| first.vertex.push_source == source));
            stages.map(|it| it.map_or(0, |it| it.interface().push_constant_size))
        };
        let [vertex_row, fragment_row] = pushes_from(PushSource::InstanceRows);
        Ok(Program {
            binding_keys: [resources.vertex.key_digest(), resources.fragment.key_digest()],
            indexed: draw.indexed,
            wanted_route,
            route,
            is_plain: subdraws.len() == 1
                && blending.is_none()
                && color_reads == 0
                && !repeats_tests
                && !first.vertex.has_prepass(),
            ordered,
            blending,
            can_peel: ordered && inputs.can_peel(),
            repeats_tests,
            color_reads,
            immediate_size: first.immediate_size,
            uniform_pushes: pushes_from(PushSource::Uniforms),
            push_row_size: vertex_row.max(fragment_row).next_multiple_of(16),
            raster: RasterRules::new(&inputs, route, &subdraws, discards),
            subdraws,
        })
    }

    pub fn trim(&mut self) {
        self.families.trim();
    }
}

impl Program {
    /// The first subdraw's. The others differ only in their varyings.
    #[inline]
    pub fn vertex_key(&self) -> &VertexKey {
        &self.subdraws[0].0.key.vertex
    }
}
