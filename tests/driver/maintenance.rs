//! Extensions that Vulkan 1.4 absorbed. Debian 12's validation layer does not know them.

use crate::harness::*;
use ash::{ext, khr};

#[test]
fn the_host_copies_a_box_while_the_queue_waits_for_it() {
    let gpu = Gpu::without_validation();
    let usage = vk::ImageUsageFlags::HOST_TRANSFER_EXT;
    let image = gpu.image(&image_info(vk::Format::R16_UINT, 3, 3, usage));
    image.write(&[1_u16; 9]);
    let (gate, idle) = (gpu.timeline(), gpu.record(|_| {}));
    let fence = idle.start(&[(*gate, 1)], &[]);

    let functions = ext::host_image_copy::Device::new(&gpu.instance, &gpu.device);
    let (given, mut seen) = ([2_u16, 3, 0, 0, 4, 5], [9_u16; 12]);
    let into = [vk::MemoryToImageCopyEXT::default()
        .host_pointer(given.as_ptr().cast())
        .memory_row_length(4)
        .image_subresource(image.level(0))
        .image_offset(vk::Offset3D { x: 1, y: 1, z: 0 })
        .image_extent(vk::Extent3D { width: 2, height: 2, depth: 1 })];
    let out = [vk::ImageToMemoryCopyEXT::default()
        .host_pointer(seen.as_mut_ptr().cast())
        .memory_row_length(4)
        .image_subresource(image.level(0))
        .image_extent(image.extent)];
    let layout = vk::ImageLayout::GENERAL;
    let into = vk::CopyMemoryToImageInfoEXT::default()
        .dst_image(*image.handle)
        .dst_image_layout(layout)
        .regions(&into);
    let out = vk::CopyImageToMemoryInfoEXT::default()
        .src_image(*image.handle)
        .src_image_layout(layout)
        .regions(&out);
    // SAFETY: both arrays hold their regions, and the device is not using the image.
    unsafe {
        functions.copy_memory_to_image(&into).and_then(|()| functions.copy_image_to_memory(&out))
    }
    .unwrap();
    assert_eq!(seen, [1, 1, 1, 9, 1, 2, 3, 9, 1, 4, 5, 9]);
    assert_eq!(gpu.is_signaled(*fence), Ok(false));
    gpu.signal((*gate, 1));
    gpu.wait(*fence);
}

#[test]
fn attachments_take_the_locations_that_are_set_until_rendering_ends() {
    let fragment = "
        layout(location = 0) out vec4 first;
        layout(location = 1) out vec4 second;
        void main() { first = vec4(0.2); second = vec4(0.4); }";
    let gpu = Gpu::without_validation();
    let images = [gpu.target(1, 1), gpu.target(1, 1)];
    let targets = Targets::new(&images[0]).and(&images[1]).clear([0; 4]);
    let pipeline = gpu.graphics(FULL_SCREEN, fragment).targets(targets.clone()).build();
    let functions = khr::dynamic_rendering_local_read::Device::new(&gpu.instance, &gpu.device);
    let draw = |cmd: &Commands, locations: Option<[u32; 2]>| {
        cmd.bind(&pipeline).render(targets.clone(), || {
            if let Some(locations) = &locations {
                let info = vk::RenderingAttachmentLocationInfoKHR::default()
                    .color_attachment_locations(locations);
                // SAFETY: there is a location for each attachment.
                unsafe {
                    (functions.fp().cmd_set_rendering_attachment_locations_khr)(cmd.handle, &info)
                };
            }
            cmd.draw(0..3)
        })
    };
    for (last, expected) in
        [(Some([1, 0]), [102, 51]), (Some([vk::ATTACHMENT_UNUSED, 0]), [0, 51]), (None, [51, 102])]
    {
        gpu.run(|cmd| [Some([1, 0]), last].into_iter().for_each(|locations| draw(cmd, locations)));
        assert_eq!(images.each_ref().map(|image| image.pixels().at(0, 0)[0]), expected);
    }
}

#[test]
fn indices_beyond_the_bound_size_and_those_of_no_buffer_are_zero() {
    let vertex = "void main() { gl_Position = vec4(gl_VertexIndex / 2.0 - 0.75, 0, 0, 1); gl_PointSize = 1.0; }";
    let fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(1); }";
    let robustness_extension = Some(ext::robustness2::NAME);
    let gpu = Gpu::with(Options { validation: false, robustness_extension, ..Default::default() });
    let (target, indices) = (gpu.target(4, 1), gpu.buffer(&[1_u16, 2]));
    let pipeline =
        gpu.graphics(vertex, fragment).topology(vk::PrimitiveTopology::POINT_LIST).build();
    let functions = khr::maintenance5::Device::new(&gpu.instance, &gpu.device);
    for (buffer, size, expected) in [
        (*indices.handle, 4, "..##"),
        (*indices.handle, 2, ".##."),
        (vk::Buffer::null(), 0, ".#.."),
    ] {
        gpu.run(|cmd| {
            // SAFETY: the command buffer is recording, and the device has null descriptors.
            unsafe {
                functions.cmd_bind_index_buffer2(cmd.handle, buffer, 0, size, vk::IndexType::UINT16)
            };
            cmd.bind(&pipeline).render(&target, || cmd.draw_indexed_instanced(2, 1, 0, 1, 0))
        });
        assert_eq!(target.pixels().mask(WHITE), [expected]);
    }
}
