//! What a stage's declarations depend on, boiled down so that ordinary descriptors all agree.

use super::{Plan, SamplerState, Swizzle, Table, YcbcrConversion, cell_size, host_sampler};
use crate::host::Abilities;
use crate::shader::{AtomicWidth, BufferAccess, Cell, Resource, ResourceKind, Scalar};
use crate::shader::{Dimension, ImageAccess, ImageOperation, ImageType, Interface};
use ash::vk;
use smallvec::SmallVec;
use std::iter::repeat_n;
use std::ops::Range;
use std::sync::Arc;

/// What is known about the descriptor in one slot.
#[derive(Clone, Copy, Debug)]
pub enum DescriptorInfo<'a> {
    /// Nothing out of the ordinary.
    Ordinary,
    /// A null descriptor, on a device that allows those.
    Null,
    /// A storage or texel buffer. It is `aliased` if the stage writes its memory elsewhere.
    Buffer { format: vk::Format, aliased: bool, size: u64 },
    /// An image that is only read.
    View(ViewInfo),
    /// A storage image that is written, and whether it must be backed by a buffer.
    StorageImage { format: vk::Format, buffered: bool },
    /// A sampler, and whether the host has border colours.
    Sampler { sampler: &'a SamplerState, host_borders: bool },
}

#[derive(Clone, Copy, Debug)]
pub struct ViewInfo {
    pub scalar: Scalar,
    pub filterable: bool,
    pub depth: bool,
    /// Depth is fixed-point, so that a reference is clamped.
    pub normalized_depth: bool,
    /// The lowest SNORM code is held as a little less than -1.
    pub dips_below_minus_one: bool,
    pub single_level: bool,
    pub single_layer: bool,
    /// It has a layer for each sample, whatever the shader declares.
    pub spread: bool,
    /// The view's swizzle, with a constant for each channel that its format lacks.
    pub swizzle: Swizzle,
    /// The host returns the same without that swizzle.
    pub swizzle_is_implied: bool,
    /// The host's view can have that swizzle.
    pub host_can_swizzle: bool,
    pub ycbcr: Option<YcbcrConversion>,
}

/// How a sampled or read-only image is declared and read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TextureKey {
    pub sample_type: wgpu::TextureSampleType,
    /// What the shader applies. If that is nothing, the host's view may have a swizzle.
    pub swizzle: Swizzle,
    /// It is used with a sampler.
    pub sampled: bool,
    /// The software sampler does all its filtering.
    pub software: bool,
    pub clamps_reference: bool,
    /// What is read is clamped to -1.
    pub clamps_signed: bool,
    /// It is multisampled and has layers, so it is bound as an array with a layer for each sample.
    pub spread: bool,
    /// It is copied into a layer of an array texture.
    pub layered: bool,
    /// It is an element of one of the host's binding arrays, whose length is 2 to this power.
    pub array_order: Option<u8>,
    /// It is copied into the texel atlas.
    pub packed: bool,
    /// It is a null descriptor, in a use that would tell it from a texture of zeros.
    pub null: bool,
    pub ycbcr: Option<YcbcrConversion>,
}

/// What a sampler is bound as: any of three host samplers and parameters in a uniform buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SamplerKey {
    pub plain: Option<wgpu::SamplerBindingType>,
    pub comparison: bool,
    /// One that does not filter, for the depth textures that the shader filters.
    pub gathering: bool,
    pub parameters: bool,
    /// The filter, if the host's sampler is given coordinates in texels.
    pub unnormalized: Option<vk::Filter>,
}

/// How one descriptor is declared and used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SlotKey {
    Uniform {
        size: u32,
    },
    /// `padding` counts the bytes of the last cell that lie beyond the range: all, if it is null.
    Storage {
        writable: bool,
        atomic: Option<AtomicWidth>,
        padding: u8,
        /// Its accesses and its range both are.
        is_whole_quads: bool,
    },
    Texture(TextureKey),
    StorageImage {
        format: vk::Format,
        buffered: bool,
    },
    TexelBuffer {
        format: vk::Format,
        writable: bool,
    },
    Sampler(SamplerKey),
}

/// What descriptors decide about a stage's text. It is part of a pipeline's key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum BindingKey {
    /// Each slot has bindings of its own.
    Listed(Slots),
    Tabled(Arc<Table>),
}

impl Default for BindingKey {
    fn default() -> Self {
        Self::Listed(Slots::new())
    }
}

type Slots = SmallVec<[SlotKey; 5]>;

/// What the operations on one image resource do, taken together.
#[derive(Clone, Copy, Debug, Default)]
pub struct ImageUse {
    pub samples: bool,
    pub loads: bool,
    pub writes: bool,
    pub atomic: bool,
    pub compares: bool,
    pub queries: bool,
}

impl ImageUse {
    pub fn of(interface: &Interface, resource: usize) -> Self {
        let mut usage = Self::default();
        for operation in interface.image_operations.iter().filter(|it| it.image == resource) {
            usage.samples |= operation.sampler.is_some();
            usage.loads |= operation.access == ImageAccess::Load;
            usage.atomic |= matches!(operation.access, ImageAccess::Atomic(_));
            usage.writes |= usage.atomic || operation.access == ImageAccess::Store;
            usage.queries |= matches!(
                operation.access,
                ImageAccess::Size
                    | ImageAccess::Levels
                    | ImageAccess::Samples
                    | ImageAccess::QueryLod
            );
            usage.compares |= host_sampler::compares(operation.access);
        }
        usage
    }
}

impl BindingKey {
    /// The key under ordinary descriptors, for compiling before any is bound.
    pub fn guess(interface: &Interface) -> Self {
        let resources = &interface.resources;
        let ordinary = vec![DescriptorInfo::Ordinary; resources.len()];
        let each = SlotKey::of_distinct(interface, &vec![1; resources.len()], &ordinary);
        let repeated = each.into_iter().zip(resources);
        Self::Listed(repeated.flat_map(|(slot, it)| repeat_n(slot, it.elements.len())).collect())
    }

    /// Whether [`Self::guess`] can be right. A table depends on what is bound.
    pub fn can_guess(abilities: &Abilities, interface: &Interface) -> bool {
        let Self::Listed(slots) = Self::guess(interface) else { return false };
        !matches!(Plan::listed(abilities, interface, &slots), Ok(None))
    }

    /// `described` has an entry for each element of each resource, in order.
    pub fn new(interface: &Interface, described: &[DescriptorInfo<'_>]) -> Self {
        Self::Listed(classify(interface, None, described))
    }
}

/// Without `counts`, each resource has a descriptor for each of its elements.
fn classify(
    interface: &Interface,
    counts: Option<&[usize]>,
    described: &[DescriptorInfo<'_>],
) -> Slots {
    let (mut slots, mut spans) = (Slots::new(), SmallVec::<[_; 8]>::new());
    let lengths = interface.buffer_operations.iter().filter(|it| it.access == BufferAccess::Length);
    let measured = SmallVec::<[_; 4]>::from_iter(lengths.map(|operation| operation.buffer));
    for (index, resource) in interface.resources.iter().enumerate() {
        let usage = ImageUse::of(interface, index);
        let count = counts.map_or(resource.elements.len(), |counts| counts[index]);
        let is_measured = measured.contains(&index);
        let span = slots.len()..slots.len() + count;
        slots.extend(
            described[span.clone()].iter().map(|it| SlotKey::new(resource, usage, is_measured, it)),
        );
        spans.push(span);
    }
    let by_element = counts.is_none();
    // A table may copy its textures, so the shader swizzles those.
    for (slot, described) in slots.iter_mut().zip(described).filter(|_| by_element) {
        if let (SlotKey::Texture(texture), DescriptorInfo::View(view)) = (slot, described)
            && view.host_can_swizzle
        {
            texture.swizzle = Swizzle::IDENTITY;
        }
    }
    for_each_pair(interface, &spans, by_element, |pair| {
        choose_filtering(&mut slots, &pair, described)
    });
    for_each_pair(interface, &spans, by_element, |pair| {
        equip_sampler(&mut slots, &pair, described)
    });
    slots
}

/// Hands an image to the software sampler if the host would get one of its uses wrong.
fn choose_filtering(slots: &mut [SlotKey], pair: &Pair, described: &[DescriptorInfo<'_>]) {
    let SlotKey::Texture(texture) = &mut slots[pair.image] else { return };
    let view = described[pair.image];
    texture.software |=
        !host_sampler::suffices(pair.access, pair.ty, texture, view, described[pair.sampler]);
    let border = vk::SamplerAddressMode::CLAMP_TO_BORDER;
    let has_border = matches!(described[pair.sampler],
        DescriptorInfo::Sampler { sampler, .. } if sampler.address_modes.contains(&border));
    texture.null |= has_border && matches!(view, DescriptorInfo::Null);
    if let DescriptorInfo::View(view) = view
        && (texture.software || has_border)
    {
        // The software sampler, which a table may yet choose, needs this for its border colours
        // to lose the channels that the format lacks.
        texture.swizzle = view.swizzle;
    }
}

fn equip_sampler(slots: &mut [SlotKey], pair: &Pair, described: &[DescriptorInfo<'_>]) {
    use wgpu::SamplerBindingType::{Filtering, NonFiltering};
    let SlotKey::Texture(texture) = slots[pair.image] else { return };
    let SlotKey::Sampler(key) = &mut slots[pair.sampler] else { return };
    if texture.software || pair.access == ImageAccess::QueryLod {
        key.parameters = true;
    } else if host_sampler::compares(pair.access) {
        key.comparison = true;
    } else if host_sampler::filters_by_gather(
        pair.access,
        pair.ty,
        &texture,
        described[pair.image],
        described[pair.sampler],
    ) {
        key.gathering = true;
    } else {
        let filterable = wgpu::TextureSampleType::Float { filterable: true };
        let filters = texture.sample_type == filterable && key.plain != Some(NonFiltering);
        key.plain = Some(if filters { Filtering } else { NonFiltering });
        if let DescriptorInfo::Sampler { sampler, .. } = described[pair.sampler] {
            key.parameters |= sampler.lod_bias != 0.0;
            key.unnormalized = sampler.unnormalized.then_some(sampler.mag_filter);
        }
    }
}

impl SamplerKey {
    /// A sampler that only the software sampler uses.
    pub const SOFTWARE: Self = Self {
        plain: None,
        comparison: false,
        gathering: false,
        parameters: true,
        unnormalized: None,
    };

    /// The host samplers that it is bound as.
    pub fn kinds(self) -> impl Iterator<Item = wgpu::SamplerBindingType> {
        self.plain
            .into_iter()
            .chain(self.comparison.then_some(wgpu::SamplerBindingType::Comparison))
            .chain(self.gathering.then_some(wgpu::SamplerBindingType::NonFiltering))
    }
}

impl SlotKey {
    /// For `counts` descriptors of each resource, any of which may be used with any other.
    pub fn of_distinct(
        interface: &Interface,
        counts: &[usize],
        described: &[DescriptorInfo<'_>],
    ) -> Vec<Self> {
        classify(interface, Some(counts), described).into_vec()
    }

    fn new(
        resource: &Resource,
        usage: ImageUse,
        is_measured: bool,
        described: &DescriptorInfo<'_>,
    ) -> Self {
        let aliased = matches!(described, DescriptorInfo::Buffer { aliased: true, .. });
        let ty = match resource.kind {
            ResourceKind::UniformBuffer { size } => return Self::Uniform { size: size.max(4) },
            ResourceKind::StorageBuffer { written, atomic } => {
                let padding = match *described {
                    DescriptorInfo::Null => cell_size(atomic),
                    DescriptorInfo::Buffer { size, .. }
                        if is_measured || atomic == Some(AtomicWidth::Pair) =>
                    {
                        size.next_multiple_of(cell_size(atomic)) - size
                    }
                    _ => 0,
                };
                return Self::Storage {
                    writable: written || aliased,
                    atomic,
                    padding: padding as u8,
                    is_whole_quads: resource.cell == Cell::Quad
                        && !matches!(*described, DescriptorInfo::Buffer { size, .. } if size % 16 != 0),
                };
            }
            ResourceKind::Sampler => return Self::Sampler(SamplerKey::default()),
            ResourceKind::Image(ty) => ty,
        };
        let format = match *described {
            DescriptorInfo::Buffer { format, .. } | DescriptorInfo::StorageImage { format, .. } => {
                format
            }
            _ => likely_format(ty),
        };
        if ty.dimension == Dimension::Buffer {
            Self::TexelBuffer { format, writable: usage.writes || aliased }
        } else if usage.writes || matches!(described, DescriptorInfo::StorageImage { .. }) {
            let buffered = matches!(described, DescriptorInfo::StorageImage { buffered: true, .. });
            Self::StorageImage { format, buffered }
        } else {
            Self::Texture(TextureKey::new(ty, usage, described))
        }
    }
}

impl TextureKey {
    fn new(ty: ImageType, usage: ImageUse, described: &DescriptorInfo<'_>) -> Self {
        use wgpu::TextureSampleType as Type;
        let view = match *described {
            DescriptorInfo::View(view) => view,
            _ => ViewInfo {
                scalar: ty.scalar,
                filterable: true,
                depth: true,
                normalized_depth: false,
                dips_below_minus_one: false,
                single_level: true,
                single_layer: true,
                spread: false,
                swizzle: Swizzle::IDENTITY,
                swizzle_is_implied: true,
                host_can_swizzle: false,
                ycbcr: None,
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
            software: usage.samples && view.ycbcr.is_some(),
            ycbcr: view.ycbcr,
            layered: false,
            array_order: None,
            packed: false,
            null: matches!(described, DescriptorInfo::Null) && (usage.queries || usage.compares),
            spread: ty.multisampled
                && (view.spread || ty.arrayed || (is_input && !view.single_layer)),
            clamps_reference: usage.compares && view.normalized_depth,
            clamps_signed: view.dips_below_minus_one,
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

/// `spans` has the slots of each resource, which are its elements if `by_element`.
fn for_each_pair(
    interface: &Interface,
    spans: &[Range<usize>],
    by_element: bool,
    mut visit: impl FnMut(Pair),
) {
    for operation in &interface.image_operations {
        let Some(samplers) = operation.sampler.map(|it| &spans[it]) else { continue };
        let images = &interface.resources[operation.image];
        let ResourceKind::Image(ty) = images.kind else { continue };
        for (position, image) in spans[operation.image].clone().enumerate() {
            let partners = match by_element {
                true => partners(interface, operation, images.elements[position]),
                false => 0..samplers.len(),
            };
            for sampler in partners.map(|it| samplers.start + it) {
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
) -> Range<usize> {
    let Some(sampler) = operation.sampler else { return 0..0 };
    let sampler = &interface.resources[sampler];
    match sampler.elements.binary_search(&element) {
        Ok(position) if operation.combined => position..position + 1,
        _ => 0..sampler.elements.len(),
    }
}
