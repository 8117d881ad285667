//! What bound descriptors mean for the text of a shader.

use super::lookup::{Found, Slot, is_written, views_overlap};
use super::{Scope, StageInputs};
use crate::format::{Numeric, Storage};
use crate::host::Gpu;
use crate::object::{Id, ImageView};
use crate::shader::resource::{DescriptorInfo, ImageUse, Swizzle, ViewInfo};
use crate::shader::{Behaviour, Dimension, ImageType, ResourceKind, Scalar};
use ash::vk;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

pub fn slots<'a>(
    gpu: &Gpu,
    scope: &Scope,
    stage: StageInputs<'_>,
    slots: impl Iterator<Item = &'a Slot<'a>> + Clone,
) -> SmallVec<[DescriptorInfo<'a>; 8]> {
    let interface = stage.interface;
    let (mut written_memory, mut written_views) = (FxHashSet::<Id>::default(), Vec::new());
    let stores = interface.behaviour.contains(Behaviour::SIDE_EFFECTS);
    let writes = |slot: &Slot| stores && is_written(interface, slot.resource);
    for (index, slot) in slots.clone().enumerate().filter(|(_, slot)| writes(slot)) {
        match slot.found {
            Found::Buffer(ref range, _) if !scope.is_redirected(range) => {
                _ = written_memory.insert(range.memory.id)
            }
            Found::View(view) => written_views.push((index, view)),
            _ => {}
        }
    }
    let robustness = interface.robustness(gpu.abilities.robustness);
    let described = slots.enumerate().map(|(index, slot)| {
        match (&slot.found, interface.resources[slot.resource].kind) {
            (Found::Buffer(range, format), _) => DescriptorInfo::Buffer {
                format: *format,
                size: range.size,
                aliased: written_memory.contains(&range.memory.id)
                    || stores && scope.is_redirected(range),
            },
            (Found::Sampler(sampler), _) => {
                let host_borders = gpu.has(wgpu::Features::ADDRESS_MODE_CLAMP_TO_BORDER);
                DescriptorInfo::Sampler { sampler, host_borders }
            }
            (Found::View(view), ResourceKind::Image(ty)) => {
                // Bindings of one image only see each other's stores if they share a buffer.
                let aliased = ty.storage
                    && written_views.iter().any(|&(at, it)| at != index && views_overlap(view, it));
                if aliased || writes(slot) {
                    let buffered = aliased
                        || view.is_slice()
                        || view.format.storage != Storage::Exact
                        || scope.has_other_writer(stage.shader.signature(), view);
                    DescriptorInfo::StorageImage { format: view.format.vk, buffered }
                } else {
                    let supplies_alpha =
                        robustness.exact_alpha && ImageUse::of(interface, slot.resource).loads;
                    DescriptorInfo::View(view_info(gpu, view, ty, supplies_alpha))
                }
            }
            (_, ResourceKind::Image(ty)) if ty.dimension != Dimension::Buffer && writes(slot) => {
                // With all four channels, a load that finds no texel gives four zeros.
                DescriptorInfo::StorageImage {
                    format: vk::Format::R32G32B32A32_UINT,
                    buffered: true,
                }
            }
            (Found::Nothing, _)
                if robustness.null_descriptors
                    && !interface.resources[slot.resource].is_addressed() =>
            {
                DescriptorInfo::Null
            }
            _ => DescriptorInfo::Ordinary,
        }
    });
    described.collect()
}

/// The one aspect of `view` that a shader reads.
pub fn aspect(view: &ImageView, declared: Scalar) -> wgpu::TextureAspect {
    use vk::ImageAspectFlags as Aspects;
    let aspects = view.range.aspect_mask & view.format.aspects;
    match (aspects.contains(Aspects::DEPTH), aspects.contains(Aspects::STENCIL)) {
        (false, false) => wgpu::TextureAspect::All,
        (true, stencil) if !stencil || declared == Scalar::Float => wgpu::TextureAspect::DepthOnly,
        _ => wgpu::TextureAspect::StencilOnly,
    }
}

/// The swizzle of `view`, if it needs one and the host's view can have it.
pub fn host_swizzle(gpu: &Gpu, view: &ImageView) -> Option<Swizzle> {
    let swizzle = Swizzle::new(view.components, view.format.channels);
    let host_channels = vk::ColorComponentFlags::from_raw((1 << view.format.host.components()) - 1);
    let is_plain = view.format.is_color() && view.ycbcr.is_none() && view.image.samples == 1;
    let is_needed = swizzle != Swizzle::new(Default::default(), host_channels);
    (is_plain && is_needed && gpu.has(wgpu::Features::TEXTURE_COMPONENT_SWIZZLE)).then_some(swizzle)
}

/// If the shader `supplies_alpha` for texels outside the view, the host cannot imply a missing one.
fn view_info(gpu: &Gpu, view: &ImageView, ty: ImageType, supplies_alpha: bool) -> ViewInfo {
    let (format, aspect) = (view.format, aspect(view, ty.scalar));
    let color = aspect == wgpu::TextureAspect::All;
    let depth = aspect == wgpu::TextureAspect::DepthOnly;
    let channels = if color { format.channels } else { vk::ColorComponentFlags::R };
    let swizzle = Swizzle::new(view.components, channels);
    // What the host returns beside depth or stencil is unspecified.
    let host_channels = if color && !supplies_alpha { format.host.components() } else { 4 };
    let host_channels = vk::ColorComponentFlags::from_raw((1 << host_channels) - 1);
    let filterable = wgpu::TextureSampleType::Float { filterable: true };
    let sample_type = format.host.sample_type(Some(aspect), Some(gpu.abilities.features));
    ViewInfo {
        scalar: if color || depth { format.scalar } else { Scalar::Uint },
        filterable: sample_type == Some(filterable),
        depth,
        normalized_depth: depth && format.layout().numeric == Numeric::Unorm,
        dips_below_minus_one: format.dips_below_minus_one(),
        single_level: view.range.level_count == 1,
        single_layer: view.range.layer_count == 1,
        spread: format.is_carried(view.image.samples),
        swizzle,
        host_can_swizzle: !supplies_alpha && host_swizzle(gpu, view).is_some(),
        ycbcr: view.ycbcr.as_ref().map(|source| source.conversion),
        swizzle_is_implied: swizzle == Swizzle::new(Default::default(), host_channels),
    }
}
