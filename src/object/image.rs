//! Images: their shape, and where they lie in memory.
//!
//! An optimal image lives in host textures, and never touches the memory that it is bound to.
//! A linear image lives in its memory.

use super::{BufferRange, Claim, Id, Lifetime, Memory, Slot, debug_by_id};
use crate::format::{self, Format, ImageQuery, MAX_RESOURCE_SIZE};
use crate::host::Abilities;
use crate::{Error, Result};
use ash::vk;
use parking_lot::Mutex;
use std::sync::{Arc, OnceLock};

/// What every image's start and size, and each row of a linear image, are multiples of. wgpu can
/// copy such rows directly.
pub(super) const IMAGE_ALIGNMENT: u64 = wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as u64;

/// What `VkImageCreateInfo` says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageInfo {
    pub flags: vk::ImageCreateFlags,
    pub image_type: vk::ImageType,
    pub format: vk::Format,
    pub extent: vk::Extent3D,
    pub levels: u32,
    pub layers: u32,
    pub samples: u32,
    pub tiling: vk::ImageTiling,
    /// Together with any separate stencil usage.
    pub usage: vk::ImageUsageFlags,
}

impl ImageInfo {
    /// An optimal 2D image with one level, layer and sample.
    pub fn flat(format: vk::Format, extent: vk::Extent2D, usage: vk::ImageUsageFlags) -> Self {
        Self {
            flags: vk::ImageCreateFlags::empty(),
            image_type: vk::ImageType::TYPE_2D,
            format,
            extent: extent.into(),
            levels: 1,
            layers: 1,
            samples: 1,
            tiling: vk::ImageTiling::OPTIMAL,
            usage,
        }
    }
}

impl From<&vk::ImageCreateInfo<'_>> for ImageInfo {
    fn from(info: &vk::ImageCreateInfo) -> Self {
        Self {
            flags: info.flags,
            image_type: info.image_type,
            format: info.format,
            extent: info.extent,
            levels: info.mip_levels,
            layers: info.array_layers,
            samples: info.samples.as_raw(),
            tiling: info.tiling,
            usage: info.usage,
        }
    }
}

/// A `VkImage`.
pub struct Image {
    pub id: Id,
    pub lifetime: Lifetime,
    pub format: Format,
    pub image_type: vk::ImageType,
    pub extent: vk::Extent3D,
    pub levels: u32,
    pub layers: u32,
    pub samples: u32,
    pub usage: vk::ImageUsageFlags,
    pub flags: vk::ImageCreateFlags,
    pub tiling: vk::ImageTiling,
    memory: OnceLock<BufferRange>,
    /// On the bytes of a linear image, until it is destroyed.
    claim: Mutex<Option<Claim>>,
    contents: OnceLock<Arc<Slot>>,
}

debug_by_id!(Image);

/// An image that is never drawn into has one value in all samples of a texel, so it loses nothing
/// by having another number of them. Programs make such images to stand for an empty binding.
fn held_samples(
    asked: u32,
    usage: vk::ImageUsageFlags,
    offered: vk::SampleCountFlags,
) -> Option<u32> {
    use vk::ImageUsageFlags as Usage;
    let is_drawn = usage.intersects(Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT);
    if !asked.is_power_of_two() {
        None
    } else if offered.as_raw() & asked != 0 {
        Some(asked)
    } else if !is_drawn && offered.contains(vk::SampleCountFlags::TYPE_4) {
        crate::warn_once!("an image asks for {asked} samples, which are not offered, and gets 4");
        Some(4)
    } else {
        None
    }
}

impl Image {
    pub fn new(info: &ImageInfo, abilities: &Abilities) -> Result<Self> {
        let &ImageInfo {
            flags,
            image_type,
            format,
            extent,
            levels,
            layers,
            samples,
            tiling,
            usage,
        } = info;
        let unsupported = || {
            Error::new(vk::Result::ERROR_FORMAT_NOT_SUPPORTED, format!("no image can be {info:?}"))
        };
        // Usage is left out: an image can serve whatever its views' formats allow.
        let query = ImageQuery { format, image_type, tiling, flags, usage: Default::default() };
        let most = format::image_properties(&query, abilities).ok_or_else(unsupported)?;
        let sides = [extent.width, extent.height, extent.depth];
        let longest = sides.into_iter().fold(1, u32::max);
        if sides.contains(&0) || layers == 0 || !(1..=longest.ilog2() + 1).contains(&levels) {
            return Err(Error::invalid(format!("{info:?} has no texels, or too many levels")));
        }
        let samples = held_samples(samples, usage, most.sample_counts).ok_or_else(unsupported)?;
        let image = Self {
            id: Id::unique(),
            lifetime: Lifetime::default(),
            format: stored_format(info, format, abilities).ok_or_else(unsupported)?,
            image_type,
            extent,
            levels,
            layers,
            samples,
            usage,
            flags,
            tiling,
            memory: OnceLock::new(),
            claim: Mutex::default(),
            contents: OnceLock::new(),
        };
        if extent.width > most.max_extent.width
            || extent.height > most.max_extent.height
            || extent.depth > most.max_extent.depth
            || layers > most.max_array_layers
            || image.size() > MAX_RESOURCE_SIZE
        {
            return Err(Error::out_of_device_memory(format!("{info:?} is too large")));
        }
        Ok(image)
    }

    /// An optimal image that needs no memory, such as a swapchain's or a temporary one.
    pub fn internal(info: &ImageInfo, abilities: &Abilities) -> Result<Arc<Self>> {
        Self::new(&ImageInfo { tiling: vk::ImageTiling::OPTIMAL, ..*info }, abilities).map(Arc::new)
    }

    pub fn info(&self) -> ImageInfo {
        let &Self { flags, image_type, extent, levels, layers, samples, tiling, usage, .. } = self;
        let format = self.format.vk;
        ImageInfo { flags, image_type, format, extent, levels, layers, samples, tiling, usage }
    }

    /// How this image holds the texels of a view in `format`.
    pub fn view_format(&self, format: vk::Format, abilities: &Abilities) -> Option<Format> {
        stored_format(&self.info(), format, abilities)
    }

    pub fn is_linear(&self) -> bool {
        self.tiling == vk::ImageTiling::LINEAR
    }

    pub fn is_3d(&self) -> bool {
        self.image_type == vk::ImageType::TYPE_3D
    }

    /// The size of a level in texels.
    pub fn level_extent(&self, level: u32) -> vk::Extent3D {
        let vk::Extent3D { width, height, depth } = self.extent;
        let [width, height, depth] = [width, height, depth].map(|side| (side >> level).max(1));
        vk::Extent3D { width, height, depth }
    }

    /// The size of a level in blocks, which are texels unless the format is compressed.
    pub fn level_blocks(&self, level: u32) -> vk::Extent3D {
        let (texels, block) = (self.level_extent(level), self.format.block_extent());
        vk::Extent3D {
            width: texels.width.div_ceil(block.width),
            height: texels.height.div_ceil(block.height),
            depth: texels.depth,
        }
    }

    /// Replaces `VK_REMAINING_*` by counts.
    pub fn resolve_range(&self, range: vk::ImageSubresourceRange) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange {
            level_count: range.level_count.min(self.levels.saturating_sub(range.base_mip_level)),
            layer_count: range.layer_count.min(self.layers.saturating_sub(range.base_array_layer)),
            ..range
        }
    }

    /// The bytes of memory that it is bound to.
    pub(super) fn size(&self) -> u64 {
        self.level_offset(self.levels).next_multiple_of(IMAGE_ALIGNMENT)
    }

    /// Where a subresource of a linear image lies. Each level holds all its layers.
    pub fn subresource_layout(&self, level: u32, layer: u32) -> vk::SubresourceLayout {
        let layout = self.level_layout(level);
        let offset = self.level_offset(level) + u64::from(layer) * layout.array_pitch;
        vk::SubresourceLayout { offset, ..layout }
    }

    /// The bytes of one aspect of a layer, without gaps.
    pub fn packed_size(&self, level: u32, aspect: vk::ImageAspectFlags) -> u64 {
        let vk::Extent3D { width, height, depth } = self.level_blocks(level);
        let texel = self.format.aspect_layout(aspect).bytes.into();
        [width, height, depth, texel].map(u64::from).iter().product()
    }

    fn level_offset(&self, level: u32) -> u64 {
        (0..level).map(|level| self.level_layout(level).size).sum::<u64>() * u64::from(self.layers)
    }

    fn level_layout(&self, level: u32) -> vk::SubresourceLayout {
        let blocks = self.level_blocks(level);
        let has_both_aspects = self.format.host.is_combined_depth_stencil_format();
        let texel = (self.format.block_size() + u32::from(has_both_aspects)) * self.samples;
        let row_pitch = (u64::from(blocks.width) * u64::from(texel))
            .next_multiple_of(if self.is_linear() { IMAGE_ALIGNMENT } else { 1 });
        let depth_pitch = row_pitch * u64::from(blocks.height);
        let size = depth_pitch * u64::from(blocks.depth);
        vk::SubresourceLayout { offset: 0, size, row_pitch, array_pitch: size, depth_pitch }
    }

    /// `reserve` makes the textures. If it fails, the image can be bound again.
    pub fn bind(
        &self,
        memory: Arc<Memory>,
        offset: u64,
        reserve: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let range = BufferRange { memory, offset, size: self.size() };
        let images = &range.memory.images;
        let is_shared = !self.is_linear() && self.flags.contains(vk::ImageCreateFlags::ALIAS);
        if self.is_linear() {
            let claim = range.memory.claim(range.offset..range.end())?;
            *self.claim.lock() = Some(claim);
            images.note_linear();
        }
        let contents = self.contents.get_or_init(|| match is_shared {
            true => images.share(self.id, self.alias_info(), &range),
            false => Arc::default(),
        });
        reserve()?;
        if !is_shared {
            images.add_private(self.id, contents.clone());
        }
        self.memory.set(range).map_err(|_| Error::invalid("an image is bound twice"))
    }

    pub fn is_bound(&self) -> bool {
        self.memory.get().is_some()
    }

    /// Gives the host's memory back, which old descriptors, framebuffers and commands would keep.
    pub fn destroy(&self) {
        self.lifetime.end();
        *self.claim.lock() = None;
        if !self.memory.get().is_some_and(|range| range.memory.images.remove(self)) {
            self.contents().release();
        }
    }

    /// Whether it has been destroyed, or its memory freed.
    pub fn is_gone(&self) -> bool {
        self.lifetime.has_ended()
            || self.memory.get().is_some_and(|range| range.memory.lifetime.has_ended())
    }

    /// What images that share their contents agree on. A plane may be aliased in any format of
    /// its size.
    fn alias_info(&self) -> ImageInfo {
        let format = match self.format.block_size() {
            1 if self.format.is_color() => vk::Format::R8_UNORM,
            2 if self.format.is_color() => vk::Format::R8G8_UNORM,
            _ => self.format.vk,
        };
        ImageInfo { format, ..self.info() }
    }

    pub(crate) fn memory(&self) -> Result<&BufferRange> {
        self.memory.get().ok_or_else(|| Error::invalid("an image has no memory bound"))
    }

    /// Where lowering keeps the host textures. Images that alias each other have the same.
    pub(crate) fn contents(&self) -> &Slot {
        self.contents.get_or_init(Arc::default)
    }
}

fn stored_format(info: &ImageInfo, format: vk::Format, abilities: &Abilities) -> Option<Format> {
    let format = if info.usage.contains(vk::ImageUsageFlags::COLOR_ATTACHMENT) || info.samples > 1 {
        Format::new(format, abilities)?
    } else {
        Format::unrendered(format, abilities)?
    };
    // A padded texture would sample and wrap at the wrong places.
    let block = format.block_extent();
    let fits = info.extent.width.is_multiple_of(block.width)
        && info.extent.height.is_multiple_of(block.height)
        && (info.image_type != vk::ImageType::TYPE_3D
            || format.host.is_bcn()
                && abilities.features.contains(wgpu::Features::TEXTURE_COMPRESSION_BC_SLICED_3D));
    Some(if format.is_compressed() && !fits { format.decoded(abilities) } else { format })
}

/// The same for images that alias each other, while either lives.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ImageIdentity(usize);

impl Image {
    pub fn identity(&self) -> ImageIdentity {
        ImageIdentity(std::ptr::from_ref(self.contents()).addr())
    }
}
