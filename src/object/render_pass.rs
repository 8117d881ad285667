//! Render passes and framebuffers: descriptions that recording plays out.

use super::{AttachmentFormats, ImageView};
use ash::vk;
use std::sync::Arc;

#[derive(Debug)]
pub struct RenderPass {
    pub attachments: Vec<PassAttachment>,
    pub subpasses: Vec<Subpass>,
}

#[derive(Clone, Copy, Debug)]
pub struct PassAttachment {
    pub format: vk::Format,
    /// The aspects whose load operation is to clear.
    pub cleared: vk::ImageAspectFlags,
    /// Those whose load operation does not care, and those whose store operation does not.
    pub unloaded: vk::ImageAspectFlags,
    pub unstored: vk::ImageAspectFlags,
}

impl PassAttachment {
    /// The second of each pair of operations is the stencil's.
    pub fn new(
        format: vk::Format,
        loads: [vk::AttachmentLoadOp; 2],
        stores: [vk::AttachmentStoreOp; 2],
    ) -> Self {
        use vk::ImageAspectFlags as Aspects;
        let of = |[others, stencil]: [bool; 2]| {
            let chosen = |is_chosen, aspects| if is_chosen { aspects } else { Aspects::empty() };
            (chosen(others, Aspects::COLOR | Aspects::DEPTH) | chosen(stencil, Aspects::STENCIL))
                & aspects(format)
        };
        Self {
            format,
            cleared: of(loads.map(|it| it == vk::AttachmentLoadOp::CLEAR)),
            unloaded: of(loads.map(|it| it == vk::AttachmentLoadOp::DONT_CARE)),
            unstored: of(stores.map(|it| it == vk::AttachmentStoreOp::DONT_CARE)),
        }
    }
}

/// What one subpass uses, as indices into [`RenderPass::attachments`].
#[derive(Clone, Debug, Default)]
pub struct Subpass {
    /// 0 without multiview.
    pub view_mask: u32,
    pub inputs: Vec<usize>,
    pub colors: Vec<Option<usize>>,
    /// One for each colour attachment, or none.
    pub resolves: Vec<Option<usize>>,
    pub depth_stencil: Option<usize>,
    pub depth_stencil_resolve: Option<DepthStencilResolve>,
}

#[derive(Clone, Copy, Debug)]
pub struct DepthStencilResolve {
    pub attachment: usize,
    pub depth_mode: vk::ResolveModeFlags,
    pub stencil_mode: vk::ResolveModeFlags,
}

impl Subpass {
    pub fn draws_to(&self, attachment: usize) -> bool {
        self.colors.contains(&Some(attachment)) || self.depth_stencil == Some(attachment)
    }

    pub fn uses(&self, attachment: usize) -> bool {
        self.draws_to(attachment)
            || self.inputs.contains(&attachment)
            || self.resolves.contains(&Some(attachment))
            || self.depth_stencil_resolve.is_some_and(|it| it.attachment == attachment)
    }
}

impl RenderPass {
    /// The views in which `subpass` is the first to use `attachment`, and so loads it. Without
    /// multiview, bit 0 stands for every layer.
    pub fn first_use(&self, subpass: usize, attachment: usize) -> u32 {
        let views = |it: &Subpass| if it.uses(attachment) { it.view_mask.max(1) } else { 0 };
        let earlier = self.subpasses[..subpass].iter().fold(0, |seen, it| seen | views(it));
        views(&self.subpasses[subpass]) & !earlier
    }

    pub fn formats(&self, subpass: usize) -> AttachmentFormats {
        let subpass = &self.subpasses[subpass];
        let format = |index: Option<usize>, aspect| {
            let format = index.map(|index| self.attachments[index].format);
            format.filter(|&format| aspects(format).contains(aspect)).unwrap_or_default()
        };
        let color = |&index: &Option<usize>| format(index, vk::ImageAspectFlags::COLOR);
        AttachmentFormats {
            colors: subpass.colors.iter().map(color).collect(),
            depth: format(subpass.depth_stencil, vk::ImageAspectFlags::DEPTH),
            stencil: format(subpass.depth_stencil, vk::ImageAspectFlags::STENCIL),
        }
    }
}

fn aspects(format: vk::Format) -> vk::ImageAspectFlags {
    use vk::{Format, ImageAspectFlags as Aspects};
    match format {
        Format::D16_UNORM | Format::X8_D24_UNORM_PACK32 | Format::D32_SFLOAT => Aspects::DEPTH,
        Format::S8_UINT => Aspects::STENCIL,
        Format::D16_UNORM_S8_UINT | Format::D24_UNORM_S8_UINT | Format::D32_SFLOAT_S8_UINT => {
            Aspects::DEPTH | Aspects::STENCIL
        }
        _ => Aspects::COLOR,
    }
}

#[derive(Debug)]
pub struct Framebuffer {
    /// `None` if it is imageless, and so gets its views when a render pass begins.
    pub views: Option<Vec<Arc<ImageView>>>,
    pub layers: u32,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pass(subpasses: &[(u32, Option<usize>)]) -> RenderPass {
        let subpass =
            |&(view_mask, color)| Subpass { view_mask, colors: vec![color], ..Default::default() };
        RenderPass { attachments: Vec::new(), subpasses: subpasses.iter().map(subpass).collect() }
    }

    #[test]
    fn an_attachment_is_loaded_once() {
        let pass = pass(&[(0, None), (0, Some(0)), (0, Some(0))]);
        assert_eq!([0, 1, 2].map(|subpass| pass.first_use(subpass, 0)), [0, 1, 0]);
    }

    #[test]
    fn each_view_is_loaded_at_its_own_first_use() {
        let pass = pass(&[(0b0101, Some(0)), (0b1000, None), (0b1111, Some(0))]);
        assert_eq!([0, 1, 2].map(|subpass| pass.first_use(subpass, 0)), [0b0101, 0, 0b1010]);
    }
}
