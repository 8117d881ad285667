//! A palette's looks and the kernels, as one device's objects.

use std::cell::OnceCell;

use super::memory::BUFFERS;
use super::palette::{Look, Palette, Way};
use super::programs::{KERNELS, Program, Uses, kernels};
use super::targets::{COLORS, DEPTH_STENCIL, reader_source};
use crate::dynamic::state::State;
use crate::harness::*;
use vk::{DescriptorType as Type, PrimitiveTopology as Topology, ShaderStageFlags as Stage};

/// The types and counts of the bindings in `shader.glsl`.
pub const SETS: [&[(Type, u32)]; 3] = [
    &[
        (Type::UNIFORM_BUFFER_DYNAMIC, 1),
        (Type::STORAGE_BUFFER_DYNAMIC, 1),
        (Type::STORAGE_BUFFER_DYNAMIC, 1),
    ],
    &[
        (Type::COMBINED_IMAGE_SAMPLER, 2),
        (Type::UNIFORM_BUFFER, 1),
        (Type::UNIFORM_TEXEL_BUFFER, 1),
        (Type::STORAGE_BUFFER, 1),
        (Type::STORAGE_IMAGE, 1),
        (Type::STORAGE_BUFFER, 1),
        (Type::STORAGE_BUFFER, BUFFERS as u32),
    ],
    &[(Type::UNIFORM_BUFFER, 1), (Type::STORAGE_BUFFER, 1)],
];

/// The format, stride and rate of each binding's one attribute.
pub const VERTEX_INPUT: [(vk::Format, u32, vk::VertexInputRate); 2] = [
    (vk::Format::R32G32_UINT, 12, vk::VertexInputRate::VERTEX),
    (vk::Format::R32_UINT, 4, vk::VertexInputRate::INSTANCE),
];

/// The totals take all that the colours do but alpha, which alpha to one may or may not replace.
pub fn totals_mask(state: &State) -> vk::ColorComponentFlags {
    state.write_mask & !vk::ColorComponentFlags::A
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Vow, which gets each look in its own way.
    Tested,
    /// The host, which gets static pipelines whose shaders do what the headline features would, and
    /// sets in place of pushed descriptors.
    Reference,
}

/// A device, and what all palettes use on it.
pub struct Device<'g> {
    pub gpu: &'g Gpu,
    pub role: Role,
    pub layout: PipelineLayout<'g>,
    pub sampler: Owned<'g, vk::Sampler>,
    kernels: [OnceCell<Pipeline<'g>>; KERNELS],
    /// For one sample, and for several.
    readers: [OnceCell<Pipeline<'g>>; 2],
    _set_layouts: Vec<Owned<'g, vk::DescriptorSetLayout>>,
}

impl<'g> Device<'g> {
    pub fn new(gpu: &'g Gpu, role: Role) -> Self {
        let set_layouts = Vec::from_iter(SETS.iter().enumerate().map(|(set, bindings)| {
            let bindings = Vec::from_iter((0..).zip(*bindings).map(|(number, &(kind, count))| {
                let binding = vk::DescriptorSetLayoutBinding::default().binding(number);
                binding.descriptor_type(kind).descriptor_count(count).stage_flags(Stage::ALL)
            }));
            let mut info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            if (set, role) == (2, Role::Tested) {
                info.flags = vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR;
            }
            gpu.create(&info)
        }));
        Self {
            gpu,
            role,
            layout: gpu.layout_of(set_layouts.iter().map(|layout| **layout).collect()),
            sampler: gpu.sampler(vk::Filter::NEAREST),
            kernels: Default::default(),
            readers: Default::default(),
            _set_layouts: set_layouts,
        }
    }

    pub fn kernel(&self, number: usize) -> &Pipeline<'g> {
        self.kernels[number].get_or_init(|| {
            let code = compile(Stage::COMPUTE, &kernels()[number].source(Stage::COMPUTE));
            let layout = self.gpu.layout_of(self.layout.sets.clone());
            self.gpu.try_compute_in(layout, &code, &[]).expect("the kernel can be created")
        })
    }

    pub fn reader(&self, samples: u32, set: &Set) -> &Pipeline<'g> {
        self.readers[usize::from(samples > 1)]
            .get_or_init(|| self.gpu.compute(&reader_source(samples), &[set]))
    }
}

/// What is bound for a look.
pub enum Bindable<'g> {
    Pipeline(Pipeline<'g>),
    Shaders(Shaders<'g>),
}

/// All that a [`Bindable`] depends on. Looks that differ only in dynamic state have the same.
#[derive(PartialEq)]
pub struct Recipe {
    program: Program,
    state: State,
    pub way: Way,
    constants: Vec<u32>,
}

impl Recipe {
    fn new(look: &Look, role: Role, samples: u32) -> Self {
        let Look { mut program, mut state, .. } = *look;
        if role == Role::Reference {
            let is_stippled = state.stippled && program.vertex.contains(Uses::LINES);
            let (factor, pattern) = if is_stippled { state.stipple } else { (1, u16::MAX) };
            let constants = vec![
                state.alpha_to_coverage.into(),
                state.alpha_to_one.into(),
                factor,
                pattern.into(),
                look.is_stippled_strip().into(),
                samples,
            ];
            program.fragment |= Uses::SPELLED_OUT;
            // Dropping no fragment is one valid outcome of the representative test.
            (state.representative, state.stippled) = (false, false);
            (state.alpha_to_coverage, state.alpha_to_one) = (false, false);
            return Self { program, state, way: Way::Pipeline(Vec::new()), constants };
        }
        // Dynamic states get other values, so that only their setters can make a draw right.
        let topology = match state.topology {
            Topology::POINT_LIST => Topology::POINT_LIST,
            Topology::LINE_LIST | Topology::LINE_STRIP => Topology::LINE_STRIP,
            _ => Topology::TRIANGLE_STRIP,
        };
        let blank = State { topology, ..State::DEFAULT };
        match &look.way {
            Way::Pipeline(dynamic) => dynamic.iter().for_each(|&which| state.take(&blank, which)),
            Way::ShaderObjects => state = State::DEFAULT,
        }
        Self { program, state, way: look.way.clone(), constants: Vec::new() }
    }

    fn build<'g>(&self, device: &Device<'g>, samples: u32) -> Bindable<'g> {
        let (gpu, sources) = (device.gpu, self.program.sources());
        let Way::Pipeline(dynamic) = &self.way else {
            let layout = gpu.layout_of(device.layout.sets.clone());
            let sources = Vec::from_iter(sources.iter().map(|(stage, text)| (*stage, &text[..])));
            return Bindable::Shaders(gpu.shaders_in(layout, &sources));
        };
        let samples = vk::SampleCountFlags::from_raw(samples);
        let mut builder =
            gpu.graphics(&sources[0].1, "").multisample(|it| it.rasterization_samples(samples));
        builder.stages.extend(sources[1..].iter().map(|(stage, it)| (*stage, compile(*stage, it))));
        (builder.constants, builder.sets) = (self.constants.clone(), device.layout.sets.clone());
        for (binding, (format, stride, rate)) in VERTEX_INPUT.into_iter().enumerate() {
            builder = builder.vertices(stride, &[(format, 0)]);
            builder.bindings[binding].input_rate = rate;
        }
        builder.colors = COLORS.into();
        builder.rendering.depth_attachment_format = DEPTH_STENCIL;
        builder.rendering.stencil_attachment_format = DEPTH_STENCIL;
        builder.blends.push(builder.blends[0].color_write_mask(totals_mask(&self.state)));
        let builder = builder.blend(vk::BlendFactor::ONE, vk::BlendFactor::ONE);
        Bindable::Pipeline(self.state.pipeline(&builder, dynamic))
    }
}

/// Compiles each look when it is first drawn.
pub struct Pipelines<'a, 'g> {
    pub device: &'a Device<'g>,
    pub palette: &'a Palette,
    recipes: Vec<(Recipe, OnceCell<Bindable<'g>>)>,
}

impl<'a, 'g> Pipelines<'a, 'g> {
    pub fn new(device: &'a Device<'g>, palette: &'a Palette) -> Self {
        let recipe = |look| (Recipe::new(look, device.role, palette.samples), OnceCell::new());
        Self { device, palette, recipes: palette.looks.iter().map(recipe).collect() }
    }

    /// The first look that binds the same as this one.
    pub fn first_like(&self, look: usize) -> usize {
        self.recipes.iter().position(|other| other.0 == self.recipes[look].0).unwrap()
    }

    pub fn get(&self, look: usize) -> (&Recipe, &Bindable<'g>) {
        let (recipe, built) = &self.recipes[self.first_like(look)];
        (recipe, built.get_or_init(|| recipe.build(self.device, self.palette.samples)))
    }
}
