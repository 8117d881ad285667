//! From the state block to the host pipelines that draw it.
//!
//! State that cannot affect a draw is left out of its key, so that it makes no variant. A draw is
//! usually one *subdraw* over its primitives, and more where one WebGPU pipeline cannot do it all.

use super::bias::Clipper;
use super::blend::{ColorTarget, Constant, host_targets};
use super::depth_stencil;
use super::fetch::{Fetch, record_layout};
use super::generate::Listing;
use super::programs::{ContextFlags, DrawContext};
use super::topology::Primitives;
use crate::format::Format;
use crate::host::{Abilities, Profile};
use crate::lower::pass::{Group, TargetFormats};
use crate::lower::pipeline_key::PipelineKey;
use crate::object::Shader;
use crate::shader::entry::{Peel, PushSource, SavedFragments, Shape, VertexKey, VertexSource};
use crate::shader::resource::BindingKey;
use crate::shader::{Behaviour, BuiltIns, Interface, Interpolation, Translation};
use crate::state::{GraphicsState, StencilFace};
use ash::vk;
use wgpu::Features;

/// One host draw of all the primitives.
#[derive(Clone, Debug)]
pub struct Subdraw {
    pub key: PipelineKey,
    pub stencil_reference: u32,
    pub constant: Constant,
    /// Whether its samples count towards an occlusion query.
    pub counted: bool,
}

/// How a draw's vertices get to the rasteriser.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// The host fetches and assembles.
    Host {
        /// The format of an indexed strip's indices.
        strip: Option<wgpu::IndexFormat>,
        /// The vertex shader zeroes what the host has fetched from beyond a vertex buffer.
        is_checked: bool,
    },
    Assembled {
        indexed: bool,
    },
}

impl Route {
    pub const PLAIN: Self = Self::Host { strip: None, is_checked: false };

    pub fn is_assembled(self) -> bool {
        matches!(self, Self::Assembled { .. })
    }
}

/// Whether an occlusion query is active.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Counting {
    #[default]
    No,
    Roughly,
    Precisely,
}

/// What decides a draw's subdraws.
pub struct Inputs<'a> {
    pub abilities: &'a Abilities,
    pub vertex: &'a Shader,
    pub fragment: Option<&'a Shader>,
    pub vertex_bindings: &'a BindingKey,
    pub fragment_bindings: &'a BindingKey,
    pub state: &'a GraphicsState,
    pub primitives: Primitives,
    pub fetch: &'a Fetch,
    pub formats: &'a TargetFormats,
    pub context: DrawContext,
    pub listing: Option<&'a Listing>,
}

/// The interface of a draw's fragment stage, which exists even if it has no shader.
pub fn shading(fragment: Option<&Shader>) -> &Interface {
    fragment.map_or(&Translation::no_fragment().interface, Shader::interface)
}

/// Whether no fragment can come of a draw.
pub fn discards_all(state: &GraphicsState, primitives: Primitives, samples: u32) -> bool {
    let culls_all =
        primitives.are_polygons() && state.cull_mode == vk::CullModeFlags::FRONT_AND_BACK;
    let flat_viewport = state.viewport.width == 0.0 || state.viewport.height == 0.0;
    state.rasterizer_discard || culls_all || flat_viewport || kept_samples(state, samples) == 0
}

pub(super) fn kept_samples(state: &GraphicsState, samples: u32) -> u32 {
    !state.masked_samples & ((1 << samples) - 1)
}

pub fn clips_depth(state: &GraphicsState) -> bool {
    state.depth_clip.unwrap_or(!state.depth_clamp)
}

impl Inputs<'_> {
    pub(super) fn shading(&self) -> &Interface {
        shading(self.fragment)
    }

    pub(super) fn has(&self, feature: Features) -> bool {
        self.abilities.features.contains(feature)
    }

    /// Whether the vertex shader has to run as a kernel, because it stores or its outputs spill.
    fn needs_vertex_prepass(&self) -> bool {
        let stores = self.vertex.interface().behaviour.contains(Behaviour::SIDE_EFFECTS);
        (stores && !self.has(Features::VERTEX_WRITABLE_STORAGE)) || self.spills_varyings()
    }

    /// Whether the host could assemble this draw, given buffers and counts that suit it.
    pub fn suits_host(&self) -> bool {
        self.listing.is_none() && self.fetch.host.is_some() && self.needs_only_vertices()
    }

    /// Whether a host vertex needs to know nothing of the primitive that it is in.
    fn needs_only_vertices(&self) -> bool {
        let (vertex, fragment) = (self.vertex.interface(), self.shading());

        let provokes_last = self.state.provokes_last()
            && self.primitives.are_polygons()
            && fragment.inputs.iter().any(|input| input.interpolation == Interpolation::Flat);
        self.primitives.host().is_some()
            && !self.tells_primitives_apart()
            && (self.formats.group != Group::STEPPED_TALLY
                || self.context.counting != Counting::Precisely)
            && !vertex.built_ins.contains(BuiltIns::LAYER)
            && (!fragment.built_ins.contains(BuiltIns::PRIMITIVE_ID)
                || self.host_numbers_primitives())
            && vertex.cull_planes() == 0
            && !self.needs_vertex_prepass()
            && self.repeated_tests().is_none()
            && !(provokes_last || self.picks_representatives() || self.needs_order())
    }

    fn host_numbers_primitives(&self) -> bool {
        self.has(Features::PRIMITIVE_INDEX) && self.listing.is_none() && self.has_spare_locations(1)
    }

    /// Whether fragments have to know their primitive, and find it rasterised alike each time.
    fn tells_primitives_apart(&self) -> bool {
        self.context.peel.is_some() || SavedFragments::of(self.shading()).is_some()
    }

    /// Whether the draw's only subdraw is a [bare](Self::bare_subdraw) one.
    pub(super) fn is_bare(&self) -> bool {
        matches!(self.context.peel, Some(Peel::Count | Peel::Pick | Peel::Tally))
    }

    fn host_indexes_listing(&self) -> bool {
        self.listing.is_some_and(|listing| listing.viewport_index.is_none())
            && self.primitives.assembly.shape == Shape::Triangle
            && self.needs_only_vertices()
    }

    /// An assembled draw uploads uniforms of its own in any case, and may run as a kernel.
    pub(super) fn push_source(&self, route: Route) -> PushSource {
        match route {
            _ if self.context.flags.contains(ContextFlags::PUSHES_APART) => PushSource::Uniforms,
            Route::Assembled { .. } => PushSource::Uniforms,
            Route::Host { is_checked: false, .. } if self.suits_push_rows() => {
                PushSource::InstanceRows
            }
            _ => PushSource::choose(self.abilities, &[self.vertex.interface(), self.shading()]),
        }
    }

    /// Immediates cost a native host next to nothing, but a browser as much as a draw.
    fn suits_push_rows(&self) -> bool {
        let (vertex, fragment) = (self.vertex.interface(), self.shading());
        let mut layouts = self.fetch.host.iter().flatten();
        // FXC refuses derivatives in a loop whose count comes from a varying.
        let can_pass_row = || {
            self.has_spare_locations(2)
                && !(self.abilities.may_use_fxc()
                    && fragment.behaviour.contains(Behaviour::DERIVATIVES))
        };
        self.abilities.profile == Profile::WebGpu
            && vertex.push_constant_size > 0
            && !vertex.built_ins.intersects(BuiltIns::INSTANCE_INDEX | BuiltIns::DRAW_PARAMETERS)
            && !layouts.any(|(_, layout)| layout.per_instance)
            && (fragment.push_constant_size == 0 || can_pass_row())
    }

    pub fn subdraws(&self, route: Route) -> Vec<Subdraw> {
        let mut subdraws = Vec::with_capacity(1);
        if self.is_bare() {
            subdraws.push(self.bare_subdraw(route));
        } else {
            self.cull_modes().for_each(|mode| self.add_subdraws(route, mode, &mut subdraws));
        }
        subdraws
    }

    /// A subdraw that only rasterises: it has no shader of the application's, no tests and no writes.
    fn bare_subdraw(&self, route: Route) -> Subdraw {
        let untested = GraphicsState::default();
        let (faces, shared, bias) = Default::default();
        let tests = depth_stencil::host_state(&untested, self.formats, &faces, shared, bias);
        let key = self.key(route, None, self.targets(shading(None)), self.culled_face(), tests);
        Subdraw { key, stencil_reference: 0, constant: Constant::Color, counted: false }
    }

    /// The face that no subdraw draws.
    fn culled_face(&self) -> Option<wgpu::Face> {
        self.cull_modes().next().flatten().filter(|_| !self.draws_faces_apart())
    }

    /// One subdraw for each face, if they need different stencil masks or references.
    fn cull_modes(&self) -> impl Iterator<Item = Option<wgpu::Face>> {
        use wgpu::Face::{Back, Front};
        let modes: &[_] = match self.state.cull_mode {
            _ if !self.primitives.are_polygons() => &[None],
            vk::CullModeFlags::FRONT => &[Some(Front)],
            vk::CullModeFlags::BACK => &[Some(Back)],
            _ if self.draws_faces_apart() => &[Some(Back), Some(Front)],
            _ => &[None],
        };
        modes.iter().copied()
    }

    /// The stencil state of the front and the back faces, with one of them twice if only it is drawn.
    fn faces(&self, culled: Option<wgpu::Face>) -> [StencilFace; 2] {
        let [front, back] = self.state.stencil;
        match culled {
            Some(wgpu::Face::Front) => [back, back],
            None if self.primitives.are_polygons() => [front, back],
            _ => [front, front],
        }
    }

    /// The same for all subdraws together.
    pub(super) fn drawn_faces(&self) -> [StencilFace; 2] {
        self.faces(self.culled_face())
    }

    /// Whether one attachment needs the host's blend constant as a colour and another as an alpha.
    pub(super) fn needs_both_constants(&self) -> bool {
        self.formats.color_slots() > 1 && {
            let targets = self.targets(self.shading());
            let needs = |constant| targets.iter().flatten().any(|t| t.constant == Some(constant));
            needs(Constant::Alpha) && needs(Constant::Color)
        }
    }

    fn add_subdraws(
        &self,
        route: Route,
        cull_mode: Option<wgpu::Face>,
        subdraws: &mut Vec<Subdraw>,
    ) {
        let faces = self.faces(cull_mode);
        let shared = depth_stencil::shared_values(&faces).unwrap_or_default();
        let tests =
            depth_stencil::host_state(self.state, self.formats, &faces, shared, self.bias().host);
        let mut push = |fragment,
                        mut targets: Vec<Option<ColorTarget>>,
                        constant,
                        writes: bool,
                        counted: bool,
                        is_first_turn: bool| {
            let mut tests = tests.clone();
            if !writes {
                tests.iter_mut().for_each(depth_stencil::make_read_only);
            }
            let tallies = self.formats.group.tallies()
                && counted
                && self.context.counting == Counting::Precisely;
            if let (true, [Some(target)]) = (self.formats.group.tallies(), &mut targets[..]) {
                *target = ColorTarget::tally(target.state.format, tallies);
            }
            let mut key = self.key(route, fragment, targets, cull_mode, tests);
            key.fragment.tallies = tallies;
            // The subdraw that follows runs the shader again.
            key.fragment.muted |= is_first_turn && self.stores_fragments();
            let stencil_reference = shared.reference.into();
            subdraws.push(Subdraw { key, stencil_reference, constant, counted });
        };

        // Attachments that need different host constants take turns. Only the last subdraw writes
        // depth and stencil, so each sees the same.
        let mut targets = self.targets(self.shading());
        let needs = |constant| targets.iter().flatten().any(|t| t.constant == Some(constant));
        let constant = if needs(Constant::Alpha) { Constant::Alpha } else { Constant::Color };
        if self.needs_both_constants() {
            let mut first = self.targets(self.shading());
            for (first, second) in first.iter_mut().flatten().zip(targets.iter_mut().flatten()) {
                let idle = if first.constant == Some(Constant::Color) { second } else { first };
                *idle = ColorTarget::unwritten(idle.state.format);
            }
            push(self.fragment, first, Constant::Color, false, false, true);
        }

        let observed = self.context.counting != Counting::No
            || tests.as_ref().is_some_and(depth_stencil::writes);
        let tests_apart =
            observed && self.tests_need_own_subdraw(&self.fragment_key(route, self.shading(), &[]));
        push(self.fragment, targets, constant, !tests_apart, !tests_apart, false);
        if tests_apart {
            push(None, self.targets(shading(None)), constant, true, true, false);
        }
    }

    pub(super) fn targets(&self, shader: &Interface) -> Vec<Option<ColorTarget>> {
        if let Some(format) = self.formats.placeholder() {
            return vec![Some(ColorTarget::unwritten(format))];
        }
        let formats = &self.formats.pass.colors[..self.formats.color_slots()];
        let target = |(location, format): (u32, &Option<Format>)| match self.formats.group.tallies()
        {
            true => Some(ColorTarget::unwritten((*format)?.host)),
            false => {
                Some(ColorTarget::new(location, (*format)?, &self.formats.pass, self.state, shader))
            }
        };
        (0..).zip(formats).map(target).collect()
    }

    /// How many clip distances the host applies, and how many the fragment shader does.
    pub(super) fn clip_planes(&self) -> (u32, u32) {
        let planes = self.vertex.interface().clip_planes();
        if self.has(Features::CLIP_DISTANCES) { (planes, 0) } else { (0, planes) }
    }

    fn key(
        &self,
        route: Route,
        fragment_shader: Option<&Shader>,
        targets: Vec<Option<ColorTarget>>,
        cull_mode: Option<wgpu::Face>,
        depth_stencil: Option<wgpu::DepthStencilState>,
    ) -> PipelineKey {
        let fragment = self.fragment_key(route, shading(fragment_shader), &targets);
        let depth_clipper = self.depth_clipper();
        let mut primitive = wgpu::PrimitiveState {
            front_face: match self.state.front_face {
                vk::FrontFace::CLOCKWISE => wgpu::FrontFace::Cw,
                _ => wgpu::FrontFace::Ccw,
            },
            cull_mode,
            unclipped_depth: (depth_clipper.is_some() || !clips_depth(self.state))
                && self.has(Features::DEPTH_CLIP_CONTROL),
            ..Default::default()
        };
        if self.primitives.assembly.shape == Shape::Pixel {
            primitive.topology = wgpu::PrimitiveTopology::PointList;
        }
        let mut buffers = Vec::new();
        let source = match route {
            Route::Host { strip, is_checked } => {
                primitive.topology = self.primitives.host().unwrap_or_default();
                primitive.strip_index_format = strip;
                buffers.extend(self.fetch.host.iter().flatten().map(|(_, layout)| layout.clone()));
                VertexSource::Fetched { is_checked }
            }
            Route::Assembled { .. } if self.host_indexes_listing() => {
                buffers.extend(record_layout(self.vertex.interface(), self.abilities));
                VertexSource::Listed { fetches_records: !buffers.is_empty() }
            }
            Route::Assembled { indexed } => VertexSource::Assembled {
                assembly: self.primitives.assembly,
                is_indexed: indexed,
                has_prepass: self.needs_vertex_prepass(),
            },
        };
        let push_source = self.push_source(route);
        let immediate_size = |stage| push_source.immediate_size(stage);
        PipelineKey {
            immediate_size: immediate_size(self.vertex.interface())
                .max(immediate_size(self.shading())),
            vertex: VertexKey {
                push_source,
                binding_key: self.vertex_bindings.clone(),
                attributes: self.fetch.sources.iter().map(|source| source.attribute).collect(),
                linkage: fragment.linkage.clone(),
                host_clip_planes: self.clip_planes().0,
                clips_depth: depth_clipper == Some(Clipper::Host),
                source,
                invariant: self.tells_primitives_apart(),
            },
            fragment_shader: fragment_shader.map(|shader| shader.id),
            fragment,
            buffers,
            primitive,
            depth_stencil,
            targets: host_targets(targets, &self.formats.pass),
        }
    }
}

/// The state that a draw without fragments is lowered with, since the rest may never have been set.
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
