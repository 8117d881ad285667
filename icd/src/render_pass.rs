//! Render passes and framebuffers. Layouts and dependencies are dropped: wgpu tracks both itself.

use crate::device::with_device;
use crate::handle::{Allocator, Handle};
use crate::image::ViewSlot;
use crate::raw;
use ash::vk;
use std::sync::Arc;
use vow::object::{DepthStencilResolve, Framebuffer, PassAttachment, RenderPass, Subpass};

impl Handle for vk::RenderPass {
    type Object = Arc<RenderPass>;
}

impl Handle for vk::Framebuffer {
    type Object = Framebuffer;
}

fn used(attachment: u32) -> Option<usize> {
    (attachment != vk::ATTACHMENT_UNUSED).then_some(attachment as usize)
}

/// Reads either version of `VkSubpassDescription`, whose members have the same names.
macro_rules! subpass {
    ($it:ident) => {{
        let indices = |first, count| raw::slice(first, count).iter();
        Subpass {
            inputs: indices($it.p_input_attachments, $it.input_attachment_count)
                .filter_map(|reference| used(reference.attachment))
                .collect(),
            colors: indices($it.p_color_attachments, $it.color_attachment_count)
                .map(|reference| used(reference.attachment))
                .collect(),
            resolves: indices($it.p_resolve_attachments, $it.color_attachment_count)
                .map(|reference| used(reference.attachment))
                .collect(),
            depth_stencil: $it
                .p_depth_stencil_attachment
                .as_ref()
                .and_then(|it| used(it.attachment)),
            ..Default::default()
        }
    }};
}

pub unsafe extern "system" fn create(
    device: vk::Device,
    info: *const vk::RenderPassCreateInfo,
    allocator: Allocator,
    out: *mut vk::RenderPass,
) -> vk::Result {
    // SAFETY: the device is live, each array has its given length, and optional pointers are null
    // or valid.
    unsafe {
        with_device(device, |_| {
            let info = &*info;
            let view_masks = raw::find::<vk::RenderPassMultiviewCreateInfo>(info.p_next)
                .map_or(&[][..], |it| raw::slice(it.p_view_masks, it.subpass_count));
            let attachments = raw::slice(info.p_attachments, info.attachment_count)
                .iter()
                .map(|it| {
                    PassAttachment::new(
                        it.format,
                        [it.load_op, it.stencil_load_op],
                        [it.store_op, it.stencil_store_op],
                    )
                })
                .collect();
            let subpasses = raw::slice(info.p_subpasses, info.subpass_count)
                .iter()
                .zip(view_masks.iter().copied().chain(std::iter::repeat(0)))
                .map(|(it, view_mask)| Subpass { view_mask, ..subpass!(it) })
                .collect();
            Handle::create_at(out, Arc::new(RenderPass { attachments, subpasses }), allocator)
        })
    }
}

pub unsafe extern "system" fn create2(
    device: vk::Device,
    info: *const vk::RenderPassCreateInfo2,
    allocator: Allocator,
    out: *mut vk::RenderPass,
) -> vk::Result {
    // SAFETY: the device is live, each array has its given length, and optional pointers are null
    // or valid.
    unsafe {
        with_device(device, |_| {
            let info = &*info;
            let resolve = |subpass: &vk::SubpassDescription2| {
                let it = raw::find::<vk::SubpassDescriptionDepthStencilResolve>(subpass.p_next)?;
                Some(DepthStencilResolve {
                    attachment: used(it.p_depth_stencil_resolve_attachment.as_ref()?.attachment)?,
                    depth_mode: it.depth_resolve_mode,
                    stencil_mode: it.stencil_resolve_mode,
                })
            };
            let attachments = raw::slice(info.p_attachments, info.attachment_count)
                .iter()
                .map(|it| {
                    PassAttachment::new(
                        it.format,
                        [it.load_op, it.stencil_load_op],
                        [it.store_op, it.stencil_store_op],
                    )
                })
                .collect();
            let subpasses = raw::slice(info.p_subpasses, info.subpass_count)
                .iter()
                .map(|it| Subpass {
                    view_mask: it.view_mask,
                    depth_stencil_resolve: resolve(it),
                    ..subpass!(it)
                })
                .collect();
            Handle::create_at(out, Arc::new(RenderPass { attachments, subpasses }), allocator)
        })
    }
}

pub unsafe extern "system" fn get_rendering_granularity(
    device: vk::Device,
    _: *const vk::RenderingAreaInfoKHR,
    out: *mut vk::Extent2D,
) {
    // SAFETY: no render pass is read.
    unsafe { get_granularity(device, vk::RenderPass::null(), out) }
}

pub unsafe extern "system" fn get_granularity(
    _: vk::Device,
    _: vk::RenderPass,
    out: *mut vk::Extent2D,
) {
    // SAFETY: the output is writable.
    unsafe { out.write(vk::Extent2D { width: 1, height: 1 }) }
}

pub unsafe extern "system" fn create_framebuffer(
    device: vk::Device,
    info: *const vk::FramebufferCreateInfo,
    allocator: Allocator,
    out: *mut vk::Framebuffer,
) -> vk::Result {
    // SAFETY: the handles are live. The views of an imageless framebuffer need not be, and are
    // not read.
    unsafe {
        with_device(device, |_| {
            let info = &*info;
            let views = if info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS) {
                None
            } else {
                Some(
                    raw::objects(info.p_attachments, info.attachment_count)?
                        .map(ViewSlot::share)
                        .collect(),
                )
            };
            Handle::create_at(out, Framebuffer { views, layers: info.layers }, allocator)
        })
    }
}
