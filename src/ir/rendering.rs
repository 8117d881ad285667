//! One subpass, or one `vkCmdBeginRendering`.

use super::ClearValue;
use crate::object::ImageView;
use ash::vk;
use std::sync::Arc;

/// The attachments to draw into. They are always stored; resolves follow as transfers.
#[derive(Clone, Debug, Default)]
pub struct Rendering {
    pub area: vk::Rect2D,
    pub layers: u32,
    /// 0 without multiview.
    pub view_mask: u32,
    pub colors: Vec<Option<Attachment>>,
    /// If both depth and stencil are present they have the same view.
    pub depth: Option<Attachment>,
    pub stencil: Option<Attachment>,
}

#[derive(Clone, Debug)]
pub struct Attachment {
    pub view: Arc<ImageView>,
    /// What to clear the render area to first.
    pub clear: Option<ClearValue>,
}

/// `vkCmdClearAttachments`.
#[derive(Clone, Debug)]
pub struct ClearAttachments {
    pub clears: Vec<AttachmentClear>,
    pub rects: Vec<vk::ClearRect>,
}

#[derive(Clone, Copy, Debug)]
pub struct AttachmentClear {
    pub aspects: vk::ImageAspectFlags,
    pub color_attachment: usize,
    pub value: ClearValue,
}
