//! The images that a pass uses in place of the application's attachments, or beside them.

use crate::Result;
use crate::format::Format;
use crate::host;
use crate::lower::{Batch, Cache};
use crate::object::{Image, ImageInfo, ImageView};
use ash::vk::{self, ImageUsageFlags as Usage};
use std::sync::Arc;

/// What an image is for. Two with the same role are never in use together.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Role {
    /// It is drawn into in place of the attachment in this slot.
    Proxy(usize),
    /// Shaders read it in place of that attachment.
    Copy(usize),
    /// It is the [carrier](crate::lower::meta::carriers) in this slot of the host's pass.
    Carrier(usize),
}

#[derive(Default)]
pub struct StandIns {
    images: Cache<(Role, ImageInfo), Arc<ImageView>, 32>,
    /// By whether the tally has several samples.
    pub(super) sum_kernels: Cache<bool, host::ComputePipeline, 2>,
}

impl StandIns {
    pub(super) fn get(
        &mut self,
        batch: &Batch,
        role: Role,
        format: Format,
        [width, height]: [u32; 2],
        samples: u32,
    ) -> Result<Arc<ImageView>> {
        let abilities = &batch.gpu.abilities;
        let attachment = if format.is_color() {
            Usage::COLOR_ATTACHMENT
        } else {
            Usage::DEPTH_STENCIL_ATTACHMENT
        };
        let usage = attachment | Usage::SAMPLED | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        let flat = ImageInfo::flat(format.vk, vk::Extent2D { width, height }, usage);
        let info = ImageInfo { samples, ..flat };
        self.images.get_or_create(&(role, info), || {
            let image = Image::internal(&info, abilities)?;
            let range = vk::ImageSubresourceRange::default()
                .aspect_mask(image.format.aspects)
                .level_count(1)
                .layer_count(1);
            let view = vk::ImageViewCreateInfo::default()
                .view_type(vk::ImageViewType::TYPE_2D)
                .format(format.vk)
                .subresource_range(range);
            ImageView::new(image, &view, abilities).map(Arc::new)
        })
    }
}
