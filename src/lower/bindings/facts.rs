//! What bound descriptors mean for the text of a shader.

use super::lookup::{Found, Slot, is_written, views_overlap};
use crate::format::{Numeric, Storage};
use crate::host::{Gpu, Profile};
use crate::object::{BufferRange, ImageView};
use crate::shader::resource::{Facts, Swizzle, Traits, ViewFacts};
use crate::shader::{Behaviour, Dimension, ImageType, Interface, ResourceKind, Scalar};
use ash::vk;
use smallvec::SmallVec;

pub fn traits(gpu: &Gpu, interface: &Interface, slots: &[Slot<'_>]) -> Traits {
    let mut written = SmallVec::<[&Slot<'_>; 8]>::new();
    if interface.behaviour.contains(Behaviour::SIDE_EFFECTS) {
        written.extend(slots.iter().filter(|slot| is_written(interface, slot.resource)));
    }
    let facts = slots.iter().map(|slot| {
        let others = written.iter().filter(|other| !std::ptr::eq(**other, slot));
        let mut others = others.map(|other| &other.found);
        let writes = || written.iter().any(|other| std::ptr::eq(*other, slot));
        match (&slot.found, interface.resources[slot.resource].kind) {
            (Found::Buffer(range, format), _) => {
                Facts::Buffer { format: *format, aliased: joins_writers(gpu, range, others) }
            }
            (Found::Sampler(sampler), _) => {
                let host_borders = gpu.has(wgpu::Features::ADDRESS_MODE_CLAMP_TO_BORDER);
                Facts::Sampler { sampler, host_borders }
            }
            (Found::View(view), ResourceKind::Image(ty)) => {
                // Bindings of one image only see each other's stores if they share a buffer.
                let aliased = ty.storage
                    && others.any(|it| matches!(it, Found::View(it) if views_overlap(view, it)));
                if aliased || writes() {
                    let buffered = aliased || view.format.storage != Storage::Exact;
                    Facts::StorageImage { format: view.format.vk, buffered }
                } else {
                    Facts::View(view_facts(gpu, view, ty))
                }
            }
            (_, ResourceKind::Image(ty)) if ty.dimension != Dimension::Buffer && writes() => {
                Facts::StorageImage { format: vk::Format::R32_UINT, buffered: true }
            }
            _ => Facts::Ordinary,
        }
    });
    Traits::new(interface, &facts.collect::<SmallVec<[_; 8]>>())
}

/// Whether a buffer should be bound as writable because the stage writes its memory anyway, which
/// saves a snapshot. Standard WebGPU forbids writable bindings to overlap.
fn joins_writers<'a>(
    gpu: &Gpu,
    range: &BufferRange,
    written: impl Iterator<Item = &'a Found<'a>>,
) -> bool {
    let mut shares_memory = false;
    for found in written {
        let Found::Buffer(other, _) = found else { continue };
        if other.memory.id == range.memory.id {
            // A texel buffer's binding starts before its first texel.
            let alignment = u64::from(gpu.abilities.limits.min_storage_buffer_offset_alignment);
            let start = range.offset.max(other.offset) / alignment * alignment;
            if gpu.abilities.profile == Profile::WebGpu && start < range.end().min(other.end()) {
                return false;
            }
            shares_memory = true;
        }
    }
    shares_memory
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

fn view_facts(gpu: &Gpu, view: &ImageView, ty: ImageType) -> ViewFacts {
    let (format, aspect) = (view.format, aspect(view, ty.scalar));
    let color = aspect == wgpu::TextureAspect::All;
    let depth = aspect == wgpu::TextureAspect::DepthOnly;
    let channels = if color { format.channels } else { vk::ColorComponentFlags::R };
    let swizzle = Swizzle::new(view.components, channels);
    // What the host returns beside depth or stencil is unspecified.
    let host_channels = if color { format.host.components() } else { 4 };
    let host_channels = vk::ColorComponentFlags::from_raw((1 << host_channels) - 1);
    let filterable = wgpu::TextureSampleType::Float { filterable: true };
    let sample_type = format.host.sample_type(Some(aspect), Some(gpu.abilities.features));
    ViewFacts {
        scalar: if color || depth { format.scalar } else { Scalar::Uint },
        filterable: sample_type == Some(filterable),
        depth,
        normalized_depth: depth && format.layout().numeric == Numeric::Unorm,
        single_level: view.range.level_count == 1,
        single_layer: view.range.layer_count == 1,
        swizzle,
        swizzle_is_implied: swizzle == Swizzle::new(Default::default(), host_channels),
    }
}
