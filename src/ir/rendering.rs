//! One subpass, or one `vkCmdBeginRendering`.

use super::ClearValue;
use crate::object::ImageView;
use ash::vk;
use std::sync::Arc;

/// The attachments to draw into.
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
    pub resolves: Vec<Resolve>,
}

#[derive(Clone, Debug)]
pub struct Attachment {
    pub view: Arc<ImageView>,
    /// What to clear the render area to first.
    pub clear: Option<ClearValue>,
    /// Whether what the render area holds at the start is of any use, and what it holds at the end.
    pub is_loaded: bool,
    pub is_stored: bool,
}

/// A resolve of the render area, in every layer or view, at the end of a rendering.
#[derive(Clone, Debug)]
pub struct Resolve {
    pub source: Arc<ImageView>,
    pub destination: Arc<ImageView>,
    pub aspect: vk::ImageAspectFlags,
    pub mode: vk::ResolveModeFlags,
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
