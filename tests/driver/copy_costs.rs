//! What the host is made to copy, when one object is both read and written.

use crate::harness::*;
use crate::pretend::{GPU, cost_of, on_pretend_host};
use vk::{DescriptorType as Type, Format, ImageUsageFlags as Usage};

const MIB: u64 = 1 << 20;
const DRAWS: u64 = 48;

/// The bytes that are copied for draws from all over an 8 MiB pool, whose fragments count into
/// `written` bytes of the same memory.
fn draw_from_pool(written: u64) -> u64 {
    let gpu = Gpu::new();
    let corners = [[-1_f32, -1.0], [3.0, -1.0], [-1.0, 3.0]];
    let pool = gpu.buffer(&vec![0_u8; (written + 8 * MIB) as usize]);
    let offsets = Vec::from_iter((0..DRAWS).rev().map(|draw| written + draw * 4096));
    offsets.iter().for_each(|&offset| pool.write(offset as usize, &corners));
    let set = gpu.set(&[Binding::buffer(Type::STORAGE_BUFFER, *pool.handle, 0, written)]);
    let vertex = "layout(location = 0) in vec2 at; void main() { gl_Position = vec4(at, 0, 1); }";
    let count =
        "layout(binding = 0) buffer Counter { uint count; }; void main() { atomicAdd(count, 1); }";
    let builder = gpu.graphics(vertex, count).vertices(8, &[(Format::R32G32_SFLOAT, 0)]);
    let (pipeline, target) = (builder.sets(&[&set]).build(), gpu.target(2, 2));
    let cost = cost_of(|| {
        gpu.run(|cmd| {
            cmd.render(&target, || {
                cmd.bind(&pipeline).sets(&[&set]);
                for &offset in &offsets {
                    cmd.bind_vertex_buffers(0, &[*pool.handle], &[offset]).draw(0..3);
                }
            });
        });
    });
    assert_eq!(pool.read::<u32>()[0], 4 * DRAWS as u32);
    cost.bytes_copied
}

#[test]
fn meshes_beside_a_written_buffer_are_not_copied_for_each_draw() {
    // Mapped memory is the host's own in this profile, so no upload counts.
    on_pretend_host(&[GPU, ("VOW_PROFILE", "native")], || {
        let (small, large) = (draw_from_pool(256), draw_from_pool(4 * MIB));
        assert!(small < MIB / 8, "{small} bytes");
        assert!(large < 3 * 12 * MIB, "{large} bytes");
    });
}

#[test]
fn atomics_in_many_submissions_copy_their_image_once() {
    on_pretend_host(&[GPU], || {
        let gpu = Gpu::new();
        let image = gpu.image(&image_info(Format::R32_UINT, 512, 512, Usage::STORAGE));
        let set = gpu.set(&[Binding::storage_image(&image)]);
        let count = "
            layout(binding = 0, r32ui) uniform uimage2D image;
            void main() { imageAtomicAdd(image, ivec2(0), 1); }";
        let pipeline = gpu.compute(count, &[&set]);
        gpu.run(|cmd| cmd.clear_color(&image, [0.0; 4]));
        let cost = cost_of(|| {
            for _ in 0..20 {
                gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
            }
        });
        assert_eq!(cost.texels_copied, 512 * 512);
        assert_eq!(image.read::<u32>().at(0, 0), 20);
    });
}

#[test]
fn a_steady_frame_copies_none_of_the_textures_that_became_layers() {
    on_pretend_host(&[GPU, ("VOW_LIMITS", "webgpu")], || {
        let gpu = Gpu::new();
        let textures =
            Vec::from_iter((0..40).map(|it| gpu.texture(Format::R8_UINT, 2, 2, &[it as u8; 4])));
        let (sampler, sum) = (gpu.sampler(vk::Filter::NEAREST), gpu.buffer(&[0_u32]));
        let table = Binding::array(textures.iter().map(|it| Binding::combined(it, *sampler)));
        let set = gpu.set(&[table, Binding::storage(&sum)]);
        let add = "
            layout(binding = 0) uniform usampler2D table[40];
            layout(binding = 1) buffer Sum { uint sum; };
            void main() { for (int i = 0; i < 40; i++) sum += texelFetch(table[i], ivec2(1), 0).r; }";
        let pipeline = gpu.compute(add, &[&set]);
        let frame =
            || cost_of(|| gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1)));
        // The host also clears the spare layers once.
        assert!((40 * 4..2 * 40 * 4).contains(&frame().texels_copied));
        assert_eq!(frame().texels_copied, 0);
        assert_eq!(sum.read::<u32>(), [39 * 40]);
    });
}

const SIDE: u32 = 256;
const BARRIERS: u32 = 30;

/// Draws that each add 1 to what the one before left in a corner.
/// Gives the texels that the host copies.
fn feed_back(gpu: &Gpu, vertex: &str, scissor: vk::Extent2D) -> u64 {
    use vk::{AccessFlags as Access, DependencyFlags, PipelineStageFlags as Stages};
    let image = gpu.attachment(Format::R32_UINT, SIDE, SIDE, 1);
    let layout = vk::ImageLayout::GENERAL;
    let attachments = [vk::AttachmentDescription2::default()
        .format(image.format)
        .samples(image.samples)
        .load_op(vk::AttachmentLoadOp::CLEAR)
        .initial_layout(layout)
        .final_layout(layout)];
    let both =
        [vk::AttachmentReference2::default().layout(layout).aspect_mask(image.range.aspect_mask)];
    let subpasses =
        [vk::SubpassDescription2::default().color_attachments(&both).input_attachments(&both)];
    let (writes, reads) = (Stages::COLOR_ATTACHMENT_OUTPUT, Stages::FRAGMENT_SHADER);
    let barrier = vk::MemoryBarrier::default()
        .src_access_mask(Access::COLOR_ATTACHMENT_WRITE)
        .dst_access_mask(Access::INPUT_ATTACHMENT_READ);
    let dependencies = [vk::SubpassDependency2::default()
        .src_stage_mask(writes)
        .dst_stage_mask(reads)
        .src_access_mask(barrier.src_access_mask)
        .dst_access_mask(barrier.dst_access_mask)
        .dependency_flags(DependencyFlags::BY_REGION)];
    let info = vk::RenderPassCreateInfo2::default().attachments(&attachments).subpasses(&subpasses);
    let (pass, views) = (gpu.create(&info.dependencies(&dependencies)), [image.view()]);
    let info = vk::FramebufferCreateInfo::default().render_pass(*pass).attachments(&views);
    let framebuffer = gpu.create(&info.width(SIDE).height(SIDE).layers(1));
    let set = gpu.set(&[Binding::input_attachment(&image)]);
    let add = "
        layout(input_attachment_index = 0, binding = 0) uniform usubpassInput before;
        layout(location = 0) out uint after;
        void main() { after = subpassLoad(before).r + 1; }";
    let mut builder = gpu.graphics(vertex, add).targets(&image).sets(&[&set]);
    builder.subpass = Some((*pass, 0));
    let (pipeline, targets) = (builder.build(), Targets::new(&image));
    let cost = cost_of(|| {
        gpu.run(|cmd| {
            let values = [vk::ClearValue { color: vk::ClearColorValue { uint32: [5; 4] } }];
            let info =
                vk::RenderPassBeginInfo::default().render_pass(*pass).framebuffer(*framebuffer);
            let info = info.render_area(targets.area).clear_values(&values);
            cmd.begin_render_pass(&info, vk::SubpassContents::INLINE).bind(&pipeline).sets(&[&set]);
            cmd.set_viewport(0, &[targets.viewport()]).set_scissor(0, &[scissor.into()]);
            for _ in 0..BARRIERS {
                cmd.pipeline_barrier(
                    writes,
                    reads,
                    DependencyFlags::BY_REGION,
                    &[barrier],
                    &[],
                    &[],
                );
                cmd.draw(0..3);
            }
            cmd.end_render_pass().barrier();
        });
    });
    let pixels = image.read::<u32>();
    assert_eq!(
        [pixels.at(0, 0), pixels.at(1, 1), pixels.at(9, 9)],
        [5 + BARRIERS, 5 + BARRIERS, 5]
    );
    cost.texels_copied
}

#[test]
fn a_feedback_barrier_copies_only_what_was_drawn() {
    on_pretend_host(&[GPU], || {
        let copied = feed_back(&Gpu::new(), FULL_SCREEN, vk::Extent2D { width: 2, height: 2 });
        assert!(copied < 2 * u64::from(SIDE * SIDE), "{copied} texels");
    });
}
