//! Views of all the planes of a YCbCr image.
//!
//! Such a view shows an image of its own, so that it takes one binding. Luma is that image's first
//! level and chroma its second. Lowering fills them from the planes when those have changed.

use super::{Image, ImageInfo, ImageView, Planes};
use crate::Result;
use crate::host::Abilities;
use crate::shader::resource::YcbcrConversion;
use ash::vk;
use parking_lot::Mutex;

pub struct YcbcrSource {
    pub planes: Planes,
    pub conversion: YcbcrConversion,
    /// The sum of the planes' versions when they were last copied.
    pub(crate) version: Mutex<Option<u64>>,
}

impl ImageView {
    pub fn of_planes(
        planes: Planes,
        conversion: YcbcrConversion,
        info: &vk::ImageViewCreateInfo,
        abilities: &Abilities,
    ) -> Result<Self> {
        let vk::Extent3D { width, height, .. } = planes.images()[0].extent;
        let (format, levels) = (vk::Format::R8G8_UNORM, 2);
        let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::COLOR_ATTACHMENT;
        let flat = ImageInfo::flat(format, vk::Extent2D { width, height }, usage);
        let image = Image::internal(&ImageInfo { levels, ..flat }, abilities)?;
        let info =
            info.format(format).subresource_range(info.subresource_range.level_count(levels));
        let source = YcbcrSource { planes, conversion, version: Mutex::default() };
        Ok(Self { ycbcr: Some(Box::new(source)), ..Self::new(image, &info, abilities)? })
    }
}
