//! Commands that begin and end render passes and dynamic rendering.

use super::{clear::clear_value, record};
use crate::handle::Handle;
use crate::image::ViewSlot;
use crate::raw;
use ash::vk::{self, ImageAspectFlags as Aspects};
use vow::ir::{Attachment, PassInstance, Recording, Rendering, Resolve};
use vow::state::{ColorLocations, Setting};

pub unsafe extern "system" fn begin_pass(
    commands: vk::CommandBuffer,
    info: *const vk::RenderPassBeginInfo,
    _: vk::SubpassContents,
) {
    // SAFETY: the handles are live, and each array has its given length.
    unsafe {
        record(commands, |it| {
            let info = &*info;
            let framebuffer = info.framebuffer.required()?;
            let views = match &framebuffer.views {
                Some(views) => views.clone(),
                None => {
                    let given = raw::find::<vk::RenderPassAttachmentBeginInfo>(info.p_next);
                    let given = given.copied().unwrap_or_default();
                    raw::objects(given.p_attachments, given.attachment_count)?
                        .map(ViewSlot::share)
                        .collect()
                }
            };
            let pass = info.render_pass.required()?.clone();
            // The array is ignored, and may dangle, if nothing is cleared.
            let cleared = pass.attachments.iter().rposition(|it| !it.cleared.is_empty());
            let count = cleared.map_or(0, |last| last as u32 + 1).min(info.clear_value_count);
            let clear_values =
                raw::slice(info.p_clear_values, count).iter().map(clear_value).collect();
            let (area, layers) = (info.render_area, framebuffer.layers);
            it.begin_pass(PassInstance { pass, views, clear_values, area, layers })
        });
    }
}

pub unsafe extern "system" fn begin_pass2(
    commands: vk::CommandBuffer,
    info: *const vk::RenderPassBeginInfo,
    _: *const vk::SubpassBeginInfo,
) {
    // SAFETY: the arguments are the same but for the contents, which are not read.
    unsafe { begin_pass(commands, info, vk::SubpassContents::INLINE) }
}

pub unsafe extern "system" fn next_subpass(commands: vk::CommandBuffer, _: vk::SubpassContents) {
    // SAFETY: the command buffer is live.
    unsafe { record(commands, Recording::next_subpass) }
}

pub unsafe extern "system" fn next_subpass2(
    commands: vk::CommandBuffer,
    _: *const vk::SubpassBeginInfo,
    _: *const vk::SubpassEndInfo,
) {
    // SAFETY: the command buffer is live.
    unsafe { record(commands, Recording::next_subpass) }
}

pub unsafe extern "system" fn end_pass(commands: vk::CommandBuffer) {
    // SAFETY: the command buffer is live.
    unsafe { record(commands, Recording::end_pass) }
}

pub unsafe extern "system" fn end_pass2(commands: vk::CommandBuffer, _: *const vk::SubpassEndInfo) {
    // SAFETY: the command buffer is live.
    unsafe { record(commands, Recording::end_pass) }
}

/// Each part of a suspended rendering is one of its own: only the first loads, and only the last
/// resolves and stores.
pub unsafe extern "system" fn begin(commands: vk::CommandBuffer, info: *const vk::RenderingInfo) {
    // SAFETY: views are null or live; a resolve's is read only if the attachment is resolved.
    unsafe {
        record(commands, |it| {
            let info = &*info;
            let resumes = info.flags.contains(vk::RenderingFlags::RESUMING);
            let suspends = info.flags.contains(vk::RenderingFlags::SUSPENDING);
            let mut resolves = Vec::new();
            let mut attachment = |info: &vk::RenderingAttachmentInfo, aspect| {
                let view = info.image_view.optional()?;
                if !suspends
                    && !info.resolve_mode.is_empty()
                    && let Some(destination) = info.resolve_image_view.optional()
                {
                    let (source, destination) = (view.share(), destination.share());
                    resolves.push(Resolve { source, destination, aspect, mode: info.resolve_mode });
                }
                let clears = !resumes && info.load_op == vk::AttachmentLoadOp::CLEAR;
                let clear = clears.then(|| clear_value(&info.clear_value));
                let is_loaded = resumes || info.load_op != vk::AttachmentLoadOp::DONT_CARE;
                let is_stored = suspends || info.store_op != vk::AttachmentStoreOp::DONT_CARE;
                Some(Attachment { view: view.share(), clear, is_loaded, is_stored })
            };
            let (depth, stencil) =
                (info.p_depth_attachment.as_ref(), info.p_stencil_attachment.as_ref());
            let colors = raw::slice(info.p_color_attachments, info.color_attachment_count);
            let rendering = Rendering {
                area: info.render_area,
                layers: if info.view_mask == 0 { info.layer_count } else { 1 },
                view_mask: info.view_mask,
                colors: colors.iter().map(|it| attachment(it, Aspects::COLOR)).collect(),
                depth: depth.and_then(|it| attachment(it, Aspects::DEPTH)),
                stencil: stencil.and_then(|it| attachment(it, Aspects::STENCIL)),
                resolves,
            };
            it.begin_rendering(rendering)
        });
    }
}

pub unsafe extern "system" fn end(commands: vk::CommandBuffer) {
    // SAFETY: the command buffer is live.
    unsafe { record(commands, Recording::end_rendering) }
}

/// A pipeline's own locations have to match these, so they are never read.
pub unsafe fn locations(info: &vk::RenderingAttachmentLocationInfoKHR) -> Setting {
    let mut locations = ColorLocations::default();
    // SAFETY: the array is null, or has its given length.
    let given =
        unsafe { raw::slice(info.p_color_attachment_locations, info.color_attachment_count) };
    if !given.is_empty() {
        locations.0 = std::array::from_fn(|attachment| u8::try_from(*given.get(attachment)?).ok());
    }
    Setting::ColorLocations(locations)
}

pub unsafe extern "system" fn set_locations(
    commands: vk::CommandBuffer,
    info: *const vk::RenderingAttachmentLocationInfoKHR,
) {
    // SAFETY: the command buffer is live, and the structure is valid.
    unsafe {
        record(commands, |it| {
            it.recorder.set(locations(&*info));
            Ok(())
        });
    }
}

/// A shader reads an input attachment through its descriptor, whatever its index.
pub extern "system" fn set_input_indices(
    _: vk::CommandBuffer,
    _: *const vk::RenderingInputAttachmentIndexInfoKHR,
) {
}
