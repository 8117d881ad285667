//! What a stage's declarations depend on, boiled down so that ordinary descriptors all agree.

use super::{SamplerState, Swizzle, host_sampler};
use crate::shader::{Dimension, ImageAccess, ImageOperation, ImageType, Interface};
use crate::shader::{Resource, ResourceKind, Scalar};
use ash::vk;
use smallvec::SmallVec;

/// What is known about the descriptor in one slot.
#[derive(Clone, Copy, Debug)]
pub enum Facts<'a> {
    /// Nothing out of the ordinary.
    Ordinary,
    /// A storage or texel buffer. It is `aliased` if the stage writes its memory elsewhere.
    Buffer { format: vk::Format, aliased: bool },
    /// An image that is only read.
    View(ViewFacts),
    /// A storage image that is written, and whether it must be backed by a buffer.
    StorageImage { format: vk::Format, buffered: bool },
    /// A sampler, and whether the host has border colours.
    Sampler { sampler: &'a SamplerState, host_borders: bool },
}

#[derive(Clone, Copy, Debug)]
pub struct ViewFacts {
    pub scalar: Scalar,
    pub filterable: bool,
    pub depth: bool,
    /// Depth is fixed-point, so that a reference is clamped.
    pub normalized_depth: bool,
    pub single_level: bool,
    pub single_layer: bool,
    /// The view's swizzle, with a constant for each channel that its format lacks.
    pub swizzle: Swizzle,
    /// The host returns the same without that swizzle.
    pub swizzle_is_implied: bool,
}

/// How a sampled or read-only image is declared and read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TextureTraits {
    pub sample_type: wgpu::TextureSampleType,
    pub swizzle: Swizzle,
    /// It is used with a sampler.
    pub sampled: bool,
    /// The software sampler does all its filtering.
    pub software: bool,
    pub clamps_reference: bool,
    /// It is multisampled and has layers, so it is bound as an array with a layer for each sample.
    pub spread: bool,
    /// Its texels are copied into a heap.
    pub packed: bool,
}

/// What a sampler is bound as: any of two host samplers and parameters in a uniform buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SamplerTraits {
    pub plain: Option<wgpu::SamplerBindingType>,
    pub comparison: bool,
    pub parameters: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Slot {
    Uniform { size: u32 },
    Storage { writable: bool, atomic: bool },
    Texture(TextureTraits),
    StorageImage { format: vk::Format, buffered: bool },
    TexelBuffer { format: vk::Format, writable: bool },
    Sampler(SamplerTraits),
}

/// One entry for each slot of an interface. It is part of a pipeline's key.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Traits(pub(super) SmallVec<[Slot; 6]>);

/// What the operations on one image resource do, taken together.
#[derive(Clone, Copy, Debug, Default)]
pub struct ImageUse {
    pub samples: bool,
    pub loads: bool,
    pub writes: bool,
    pub atomic: bool,
    pub compares: bool,
}

impl ImageUse {
    pub fn of(interface: &Interface, resource: usize) -> Self {
        let mut usage = Self::default();
        for operation in interface.image_operations.iter().filter(|it| it.image == resource) {
            usage.samples |= operation.sampler.is_some();
            usage.loads |= operation.access == ImageAccess::Load;
            usage.atomic |= matches!(operation.access, ImageAccess::Atomic(_));
            usage.writes |= usage.atomic || operation.access == ImageAccess::Store;
            usage.compares |= host_sampler::compares(operation.access);
        }
        usage
    }
}

impl Traits {
    /// The traits under ordinary descriptors, for compiling before any is bound.
    pub fn guess(interface: &Interface) -> Self {
        let slots = interface.resources.iter().map(|resource| resource.elements.len()).sum();
        Self::new(interface, &vec![Facts::Ordinary; slots])
    }

    /// `facts` has an entry for each element of each resource, in order.
    pub fn new(interface: &Interface, facts: &[Facts<'_>]) -> Self {
        let mut slots = SmallVec::new();
        for (index, resource) in interface.resources.iter().enumerate() {
            let usage = ImageUse::of(interface, index);
            let facts = &facts[slots.len()..][..resource.elements.len()];
            slots.extend(facts.iter().map(|facts| Slot::new(resource, usage, facts)));
        }
        let mut traits = Self(slots);
        for_each_pair(interface, |pair| traits.choose_filtering(&pair, facts));
        for_each_pair(interface, |pair| traits.equip_sampler(&pair, facts));
        traits
    }

    /// Hands an image to the software sampler if the host would get one of its uses wrong.
    fn choose_filtering(&mut self, pair: &Pair, facts: &[Facts<'_>]) {
        let Slot::Texture(texture) = &mut self.0[pair.image] else { return };
        let view = facts[pair.image];
        texture.software |=
            !host_sampler::suffices(pair.access, pair.ty, texture, view, facts[pair.sampler]);
        let border = vk::SamplerAddressMode::CLAMP_TO_BORDER;
        let has_border = matches!(facts[pair.sampler],
            Facts::Sampler { sampler, .. } if sampler.address_modes.contains(&border));
        if let Facts::View(view) = view
            && (texture.software || has_border)
        {
            // The software sampler, which `rationed` may yet choose, needs this for its border
            // colours to lose the channels that the format lacks.
            texture.swizzle = view.swizzle;
        }
    }

    /// Traits that do without the samplers and textures that the host has too few of, if any.
    pub(super) fn rationed(&self, limits: &wgpu::Limits) -> Option<Self> {
        let (mut samplers, mut textures, mut storage_textures) = (0, 0, 0);
        for slot in &self.0 {
            match slot {
                Slot::Sampler(it) => {
                    samplers += u32::from(it.plain.is_some()) + u32::from(it.comparison);
                }
                Slot::Texture(_) => textures += 1,
                Slot::StorageImage { buffered: false, .. } => storage_textures += 1,
                _ => {}
            }
        }
        let packed = textures > limits.max_sampled_textures_per_shader_stage;
        let software = packed || samplers > limits.max_samplers_per_shader_stage;
        let buffered = storage_textures > limits.max_storage_textures_per_shader_stage;
        let ration = |slot: &Slot| match *slot {
            Slot::Texture(it) if software => {
                Slot::Texture(TextureTraits { software: it.sampled, packed, ..it })
            }
            Slot::Sampler(_) if software => {
                Slot::Sampler(SamplerTraits { parameters: true, ..Default::default() })
            }
            Slot::StorageImage { format, .. } if buffered => {
                Slot::StorageImage { format, buffered }
            }
            other => other,
        };
        (software || buffered).then(|| Self(self.0.iter().map(ration).collect()))
    }

    fn equip_sampler(&mut self, pair: &Pair, facts: &[Facts<'_>]) {
        use wgpu::SamplerBindingType::{Filtering, NonFiltering};
        let Slot::Texture(texture) = self.0[pair.image] else { return };
        let Slot::Sampler(traits) = &mut self.0[pair.sampler] else { return };
        if texture.software || pair.access == ImageAccess::QueryLod {
            traits.parameters = true;
        } else if host_sampler::compares(pair.access) {
            traits.comparison = true;
        } else {
            let filterable = wgpu::TextureSampleType::Float { filterable: true };
            let filters = texture.sample_type == filterable && traits.plain != Some(NonFiltering);
            traits.plain = Some(if filters { Filtering } else { NonFiltering });
            if let Facts::Sampler { sampler, .. } = facts[pair.sampler] {
                traits.parameters |= sampler.lod_bias != 0.0;
            }
        }
    }
}

impl Slot {
    fn new(resource: &Resource, usage: ImageUse, facts: &Facts<'_>) -> Self {
        let aliased = matches!(facts, Facts::Buffer { aliased: true, .. });
        let ty = match resource.kind {
            ResourceKind::UniformBuffer { size } => return Self::Uniform { size: size.max(4) },
            ResourceKind::StorageBuffer { written, atomic } => {
                return Self::Storage { writable: written || aliased, atomic };
            }
            ResourceKind::Sampler => return Self::Sampler(SamplerTraits::default()),
            ResourceKind::Image(ty) => ty,
        };
        let format = match *facts {
            Facts::Buffer { format, .. } | Facts::StorageImage { format, .. } => format,
            _ => likely_format(ty),
        };
        if ty.dimension == Dimension::Buffer {
            Self::TexelBuffer { format, writable: usage.writes || aliased }
        } else if usage.writes || matches!(facts, Facts::StorageImage { .. }) {
            let buffered = matches!(facts, Facts::StorageImage { buffered: true, .. });
            Self::StorageImage { format, buffered }
        } else {
            Self::Texture(TextureTraits::new(ty, usage, facts))
        }
    }
}

impl TextureTraits {
    fn new(ty: ImageType, usage: ImageUse, facts: &Facts<'_>) -> Self {
        use wgpu::TextureSampleType as Type;
        let view = match *facts {
            Facts::View(view) => view,
            _ => ViewFacts {
                scalar: ty.scalar,
                filterable: true,
                depth: true,
                normalized_depth: false,
                single_level: true,
                single_layer: true,
                swizzle: Swizzle::IDENTITY,
                swizzle_is_implied: true,
            },
        };
        let is_input = ty.dimension == Dimension::InputAttachment;
        let sample_type = match view.scalar {
            Scalar::Sint => Type::Sint,
            Scalar::Uint => Type::Uint,
            Scalar::Float if usage.compares && view.depth => Type::Depth,
            Scalar::Float => Type::Float { filterable: view.filterable && usage.samples },
        };
        let implied = view.swizzle_is_implied;
        Self {
            sample_type,
            swizzle: if implied { Swizzle::IDENTITY } else { view.swizzle },
            sampled: usage.samples,
            software: false,
            packed: false,
            spread: ty.multisampled && (ty.arrayed || (is_input && !view.single_layer)),
            clamps_reference: usage.compares && view.normalized_depth,
        }
    }

    /// The type of the components that the host returns.
    pub fn scalar(&self) -> Scalar {
        match self.sample_type {
            wgpu::TextureSampleType::Sint => Scalar::Sint,
            wgpu::TextureSampleType::Uint => Scalar::Uint,
            _ => Scalar::Float,
        }
    }
}

fn likely_format(ty: ImageType) -> vk::Format {
    match (ty.format, ty.scalar) {
        (0, Scalar::Float) => vk::Format::R32G32B32A32_SFLOAT,
        (0, Scalar::Sint) => vk::Format::R32G32B32A32_SINT,
        (0, Scalar::Uint) => vk::Format::R32G32B32A32_UINT,
        (declared, _) => vk::Format::from_raw(declared),
    }
}

/// An image slot and a sampler slot that one operation may use together.
struct Pair {
    access: ImageAccess,
    ty: ImageType,
    image: usize,
    sampler: usize,
}

fn for_each_pair(interface: &Interface, mut visit: impl FnMut(Pair)) {
    let first_slot = |resource: usize| -> usize {
        interface.resources[..resource].iter().map(|it| it.elements.len()).sum()
    };
    for operation in &interface.image_operations {
        let Some(samplers) = operation.sampler else { continue };
        let images = &interface.resources[operation.image];
        let ResourceKind::Image(ty) = images.kind else { continue };
        let (first_image, first_sampler) = (first_slot(operation.image), first_slot(samplers));
        for (image, &element) in (first_image..).zip(&images.elements) {
            for sampler in partners(interface, operation, element).map(|it| first_sampler + it) {
                visit(Pair { access: operation.access, ty, image, sampler });
            }
        }
    }
}

/// The positions, among its sampler's elements, that an operation may pair with an image element.
pub(super) fn partners(
    interface: &Interface,
    operation: &ImageOperation,
    element: u32,
) -> std::ops::Range<usize> {
    let Some(sampler) = operation.sampler else { return 0..0 };
    let sampler = &interface.resources[sampler];
    match sampler.elements.binary_search(&element) {
        Ok(position) if operation.combined => position..position + 1,
        _ => 0..sampler.elements.len(),
    }
}
