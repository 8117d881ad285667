//! Copies, clears, blits and resolves, one region to a command.

use crate::object::{BufferRange, Image, ImageView};
use ash::vk;
use std::{ops::Range, sync::Arc};

#[derive(Clone, Debug)]
pub enum Transfer {
    CopyBuffer {
        source: BufferRange,
        destination: BufferRange,
    },
    FillBuffer {
        destination: BufferRange,
        word: u32,
    },
    UpdateBuffer {
        destination: BufferRange,
        bytes: Arc<[u8]>,
    },
    BufferToImage(BufferImageCopy),
    ImageToBuffer(BufferImageCopy),
    /// `extent` is in the source's texels.
    CopyImage {
        source: ImagePlace,
        destination: ImagePlace,
        extent: vk::Extent3D,
    },
    /// Each end is the corner opposite its place's offset, and may lie before it.
    Blit {
        source: ImagePlace,
        source_end: vk::Offset3D,
        destination: ImagePlace,
        destination_end: vk::Offset3D,
        filter: vk::Filter,
    },
    ResolveImage {
        source: ImagePlace,
        destination: ImagePlace,
        extent: vk::Extent3D,
    },
    ClearImage {
        image: Arc<Image>,
        range: vk::ImageSubresourceRange,
        value: ClearValue,
    },
    /// Clears part of a view's layers, outside any pass, as a load operation would.
    ClearView {
        view: Arc<ImageView>,
        region: ViewRegion,
        value: ClearValue,
    },
    /// The resolve that ends a subpass.
    ResolveView {
        source: Arc<ImageView>,
        destination: Arc<ImageView>,
        region: ViewRegion,
        mode: vk::ResolveModeFlags,
    },
}

/// Where a region of an image starts.
#[derive(Clone, Debug)]
pub struct ImagePlace {
    pub image: Arc<Image>,
    pub subresource: vk::ImageSubresourceLayers,
    pub offset: vk::Offset3D,
}

/// Part of an attachment, with layers counted from the view's first.
#[derive(Clone, Debug)]
pub struct ViewRegion {
    pub aspects: vk::ImageAspectFlags,
    pub area: vk::Rect2D,
    pub layers: Range<u32>,
}

#[derive(Clone, Debug)]
pub struct BufferImageCopy {
    /// From the region's offset to the end of the buffer.
    pub buffer: BufferRange,
    /// In texels.
    pub row_length: u32,
    /// In texels.
    pub image_height: u32,
    pub image: ImagePlace,
    pub extent: vk::Extent3D,
}

/// The bits of a `VkClearValue`, to be read as the format says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ClearValue(pub [u32; 4]);

impl ClearValue {
    pub fn depth(self) -> f32 {
        f32::from_bits(self.0[0])
    }

    pub fn stencil(self) -> u32 {
        self.0[1] & 0xff
    }
}
