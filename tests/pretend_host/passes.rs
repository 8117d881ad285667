//! Counts render passes, and the bytes that they would move on a tiled GPU.

use std::collections::BTreeMap;
use std::slice;

use ash::vk;
use parking_lot::Mutex;

use crate::intercept;
use crate::work::COUNTS;

/// What each render pass loads and stores for a pixel.
static PIXEL_BYTES: Mutex<BTreeMap<vk::RenderPass, [u64; 2]>> = Mutex::new(BTreeMap::new());

/// A sample's colour or depth, and its stencil. A format that no count is taken with has four bytes.
fn sample_bytes(format: vk::Format) -> [u64; 2] {
    match format {
        vk::Format::S8_UINT => [0, 1],
        vk::Format::D24_UNORM_S8_UINT => [3, 1],
        vk::Format::D32_SFLOAT_S8_UINT => [4, 1],
        vk::Format::D16_UNORM => [2, 0],
        vk::Format::R16G16B16A16_SFLOAT => [8, 0],
        _ => [4, 0],
    }
}

fn pixel_bytes(attachments: &[vk::AttachmentDescription]) -> [u64; 2] {
    let [mut loaded, mut stored] = [0; 2];
    for attachment in attachments {
        let aspects = [
            (attachment.load_op, attachment.store_op),
            (attachment.stencil_load_op, attachment.stencil_store_op),
        ];
        for ((load, store), bytes) in aspects.into_iter().zip(sample_bytes(attachment.format)) {
            let bytes = bytes * u64::from(attachment.samples.as_raw());
            loaded += bytes * u64::from(load == vk::AttachmentLoadOp::LOAD);
            stored += bytes * u64::from(store == vk::AttachmentStoreOp::STORE);
        }
    }
    [loaded, stored]
}

intercept! {
    vkCreateRenderPass: PFN_vkCreateRenderPass =
        |real, device: vk::Device, info: *const vk::RenderPassCreateInfo,
         allocator: *const vk::AllocationCallbacks, out: *mut vk::RenderPass| -> vk::Result {
        let result = real(device, info, allocator, out);
        if result == vk::Result::SUCCESS && (*info).attachment_count > 0 {
            let all = slice::from_raw_parts((*info).p_attachments, (*info).attachment_count as usize);
            PIXEL_BYTES.lock().insert(*out, pixel_bytes(all));
        }
        result
    }
    vkCmdBeginRenderPass: PFN_vkCmdBeginRenderPass =
        |real, commands: vk::CommandBuffer, info: *const vk::RenderPassBeginInfo,
         contents: vk::SubpassContents| {
        let vk::Extent2D { width, height } = (*info).render_area.extent;
        let each = PIXEL_BYTES.lock().get(&(*info).render_pass).copied().unwrap_or_default();
        let [loaded, stored] = each.map(|bytes| bytes * u64::from(width) * u64::from(height));
        let mut counts = COUNTS.lock();
        counts.render_passes += 1;
        counts.bytes_loaded += loaded;
        counts.bytes_stored += stored;
        real(commands, info, contents)
    }
}
