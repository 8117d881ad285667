//! What a `VkImage` is made of: an [`Image`] for each plane. Only YCbCr formats have several.

use super::{Image, ImageInfo};
use crate::Result;
use crate::format::plane_formats;
use crate::host::Abilities;
use ash::vk::{self, ImageAspectFlags as Aspects};
use smallvec::{SmallVec, smallvec};
use std::sync::Arc;

#[derive(Clone)]
pub struct Planes {
    images: SmallVec<[Arc<Image>; 1]>,
    /// Each has memory of its own. Otherwise they lie back to back.
    disjoint: bool,
}

impl From<Arc<Image>> for Planes {
    fn from(image: Arc<Image>) -> Self {
        Self { images: smallvec![image], disjoint: false }
    }
}

impl Planes {
    pub fn new(info: &ImageInfo, abilities: &Abilities) -> Result<Self> {
        let flags = info.flags & !vk::ImageCreateFlags::DISJOINT;
        let formats = plane_formats(info.format).unwrap_or(std::slice::from_ref(&info.format));
        let images = formats.iter().enumerate().map(|(index, &format)| {
            let divisor = if index == 0 { 1 } else { 2 };
            let vk::Extent3D { width, height, depth } = info.extent;
            let [width, height] = [width, height].map(|side| side.div_ceil(divisor));
            let extent = vk::Extent3D { width, height, depth };
            Image::new(&ImageInfo { format, flags, extent, ..*info }, abilities).map(Arc::new)
        });
        Ok(Self { images: images.collect::<Result<_>>()?, disjoint: flags != info.flags })
    }

    pub fn images(&self) -> &[Arc<Image>] {
        &self.images
    }

    /// The plane that `aspects` name, or else the first, and what they are within it.
    pub fn select(&self, aspects: Aspects) -> (Arc<Image>, Aspects) {
        match self.index(aspects) {
            Some(index) => (self.images[index].clone(), Aspects::COLOR),
            None => (self.images[0].clone(), aspects),
        }
    }

    fn index(&self, aspects: Aspects) -> Option<usize> {
        let all = [Aspects::PLANE_0, Aspects::PLANE_1, Aspects::PLANE_2];
        all[..self.images.len()].iter().position(|&plane| aspects == plane)
    }

    /// The planes that are bound together with the one that `aspects` name, and where each starts.
    pub fn bound_with(&self, aspects: Aspects) -> impl Iterator<Item = (&Arc<Image>, u64)> {
        let only = self.index(aspects).filter(|_| self.disjoint);
        let images = only.map_or(&self.images[..], |index| &self.images[index..=index]);
        images.iter().scan(0, |end, image| {
            let start = *end;
            *end += image.size();
            Some((image, start))
        })
    }

    /// Those of the planes that are [bound together](Self::bound_with).
    pub fn memory_requirements(
        &self,
        aspects: Aspects,
        memory_type_bits: u32,
    ) -> vk::MemoryRequirements {
        let size = self.bound_with(aspects).map(|(image, _)| image.size()).sum();
        vk::MemoryRequirements { size, alignment: super::IMAGE_ALIGNMENT, memory_type_bits }
    }

    /// Where a subresource of a linear image lies, from where its plane's memory was bound.
    pub fn subresource_layout(&self, subresource: vk::ImageSubresource) -> vk::SubresourceLayout {
        let (image, _) = self.select(subresource.aspect_mask);
        let mut bound = self.bound_with(subresource.aspect_mask);
        let start = bound.find(|(it, _)| it.id == image.id).map_or(0, |(_, start)| start);
        let layout = image.subresource_layout(subresource.mip_level, subresource.array_layer);
        vk::SubresourceLayout { offset: start + layout.offset, ..layout }
    }
}
