//! When a render pass clears and resolves: across subpasses, views and suspensions.

use crate::harness::*;
use vk::{AttachmentLoadOp as Load, ImageUsageFlags as Usage};

const FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;
const LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;
const AREA: vk::Rect2D = vk::Rect2D {
    offset: vk::Offset2D { x: 0, y: 0 },
    extent: vk::Extent2D { width: 2, height: 1 },
};

fn floats(color: Rgba) -> [f32; 4] {
    color.map(|channel| f32::from(channel) / 255.0)
}

fn clear_value(color: Rgba) -> vk::ClearValue {
    vk::ClearValue { color: vk::ClearColorValue { float32: floats(color) } }
}

fn column(x: i32) -> [vk::Rect2D; 1] {
    [vk::Rect2D { offset: vk::Offset2D { x, y: 0 }, extent: vk::Extent2D { width: 1, height: 1 } }]
}

fn reference(attachment: u32) -> [vk::AttachmentReference2<'static>; 1] {
    let reference = vk::AttachmentReference2::default().attachment(attachment).layout(LAYOUT);
    [reference.aspect_mask(vk::ImageAspectFlags::COLOR)]
}

/// A render pass that clears each of `images`, and a framebuffer of them.
struct Pass<'g> {
    framebuffer: Owned<'g, vk::Framebuffer>,
    handle: Owned<'g, vk::RenderPass>,
}

impl<'g> Pass<'g> {
    fn new(gpu: &'g Gpu, images: &[&Image], subpasses: &[vk::SubpassDescription2]) -> Self {
        let attachment = vk::AttachmentDescription2::default()
            .format(FORMAT)
            .samples(vk::SampleCountFlags::TYPE_1)
            .load_op(Load::CLEAR)
            .initial_layout(LAYOUT)
            .final_layout(LAYOUT);
        let attachments = vec![attachment; images.len()];
        let info = vk::RenderPassCreateInfo2::default().attachments(&attachments);
        let handle = gpu.create(&info.subpasses(subpasses));
        let views: Vec<_> = images.iter().map(|image| image.view()).collect();
        let info = vk::FramebufferCreateInfo::default().render_pass(*handle).attachments(&views);
        Self { framebuffer: gpu.create(&info.width(2).height(1).layers(1)), handle }
    }

    fn begin(&self, cmd: &Commands, colors: &[Rgba]) {
        let values: Vec<_> = colors.iter().copied().map(clear_value).collect();
        let info = vk::RenderPassBeginInfo::default()
            .render_pass(*self.handle)
            .framebuffer(*self.framebuffer)
            .render_area(AREA)
            .clear_values(&values);
        cmd.begin_render_pass(&info, vk::SubpassContents::INLINE);
        let viewport = vk::Viewport::default().width(2.0).height(1.0);
        cmd.set_viewport(0, &[viewport]).set_scissor(0, &[AREA]);
    }

    fn pipeline(&self, mut builder: GraphicsBuilder<'g, '_>, subpass: u32) -> Pipeline<'g> {
        builder.subpass = Some((*self.handle, subpass));
        builder.build()
    }
}

#[test]
fn an_input_attachment_shows_the_clear_of_its_first_use() {
    let gpu = Gpu::new();
    let usage = Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT;
    let [input, output] = [(); 2].map(|()| gpu.image(&image_info(FORMAT, 2, 1, usage)));
    let (inputs, colors) = (reference(0), reference(1));
    let draws = vk::SubpassDescription2::default().color_attachments(&colors);
    // Vulkan clears an input attachment only if the same subpass draws to it.
    let owns =
        vk::SubpassDescription2::default().color_attachments(&inputs).input_attachments(&inputs);
    let pass = Pass::new(&gpu, &[&input, &output], &[owns, draws]);
    let set = gpu.set(&[Binding::input_attachment(&input)]);
    let swap = "
        layout(input_attachment_index = 0, binding = 0) uniform subpassInput source;
        layout(location = 0) out vec4 color;
        void main() { color = subpassLoad(source).gbra; }";
    let pipeline = pass.pipeline(gpu.graphics(FULL_SCREEN, swap).sets(&[&set]), 0);
    input.write(&[WHITE; 2]);
    gpu.run(|cmd| {
        pass.begin(cmd, &[BLUE, RED]);
        cmd.bind(&pipeline).sets(&[&set]).set_scissor(0, &column(1)).draw(0..3);
        cmd.next_subpass(vk::SubpassContents::INLINE).end_render_pass().barrier();
    });
    assert_eq!(input.pixels().texels, [BLUE, GREEN]);
    output.pixels().assert_all(RED);
}

#[test]
fn each_view_reads_its_own_layer_of_an_input_attachment() {
    let gpu = Gpu::new();
    let usage = Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT;
    let info = image_info(FORMAT, 2, 1, usage).array_layers(2);
    let [input, output] = [(); 2].map(|()| gpu.image(&info));
    let (inputs, colors) = (reference(0), reference(1));
    let subpass = vk::SubpassDescription2::default().view_mask(0b11);
    let reads = subpass.color_attachments(&colors).input_attachments(&inputs);
    let pass = Pass::new(&gpu, &[&input, &output], &[subpass.color_attachments(&inputs), reads]);
    let set = gpu.set(&[Binding::input_attachment(&input)]);
    let by_view = "
        #extension GL_EXT_multiview : require
        layout(location = 0) out vec4 color;
        void main() { color = vec4(1 - gl_ViewIndex, gl_ViewIndex, 0, 1); }";
    let copy = "
        layout(input_attachment_index = 0, binding = 0) uniform subpassInput source;
        layout(location = 0) out vec4 color;
        void main() { color = subpassLoad(source); }";
    let by_view = pass.pipeline(gpu.graphics(FULL_SCREEN, by_view), 0);
    let copy = pass.pipeline(gpu.graphics(FULL_SCREEN, copy).sets(&[&set]), 1);
    gpu.run(|cmd| {
        pass.begin(cmd, &[BLUE, BLUE]);
        cmd.bind(&by_view).draw(0..3);
        cmd.next_subpass(vk::SubpassContents::INLINE).bind(&copy).sets(&[&set]).draw(0..3);
        cmd.end_render_pass().barrier();
    });
    assert_eq!(output.pixels().texels, [RED, RED, GREEN, GREEN]);
}

#[test]
fn each_view_is_cleared_at_its_first_use_and_takes_a_query_slot() {
    let gpu = Gpu::new();
    let image = gpu.image(&image_info(FORMAT, 2, 1, Usage::COLOR_ATTACHMENT).array_layers(4));
    let colors = reference(0);
    let subpass = vk::SubpassDescription2::default().color_attachments(&colors);
    let pass = Pass::new(&gpu, &[&image], &[subpass.view_mask(0b010), subpass.view_mask(0b111)]);
    let pipelines = [0, 1].map(|it| pass.pipeline(gpu.graphics(FULL_SCREEN, PUSHED_COLOR), it));
    let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::OCCLUSION);
    let pool = gpu.create(&info.query_count(4));
    image.write(&[WHITE; 8]);
    gpu.run(|cmd| {
        cmd.reset_query_pool(*pool, 0, 4);
        pass.begin(cmd, &[BLUE]);
        cmd.bind(&pipelines[0]).set_scissor(0, &column(0)).push(&floats(RED)).draw(0..3);
        cmd.next_subpass(vk::SubpassContents::INLINE);
        cmd.begin_query(*pool, 0, vk::QueryControlFlags::empty());
        cmd.bind(&pipelines[1]).set_scissor(0, &column(1)).push(&floats(GREEN)).draw(0..3);
        cmd.end_query(*pool, 0).end_render_pass().barrier();
    });
    assert_eq!(image.pixels().texels, [BLUE, GREEN, RED, GREEN, BLUE, GREEN, WHITE, WHITE]);

    let (mut results, flags) = ([[0_u32; 2]; 4], vk::QueryResultFlags::WITH_AVAILABILITY);
    // SAFETY: the pool is live, and has four queries.
    let status = unsafe { gpu.device.get_query_pool_results(*pool, 0, &mut results, flags) };
    assert_eq!(status, Err(vk::Result::NOT_READY));
    assert_eq!(results.map(|[_, available]| available != 0), [true, true, true, false]);
    assert_ne!(results.iter().map(|[samples, _]| samples).sum::<u32>(), 0);
}

#[test]
fn a_resumed_rendering_is_not_cleared_again() {
    let gpu = Gpu::new();
    let target = gpu.target(2, 1);
    let pipeline = gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build();
    let colors = [vk::RenderingAttachmentInfo::default()
        .image_view(target.view())
        .image_layout(LAYOUT)
        .load_op(Load::CLEAR)
        .clear_value(clear_value(BLUE))];
    let info =
        vk::RenderingInfo::default().render_area(AREA).layer_count(1).color_attachments(&colors);
    let part = |flags, x, color| {
        gpu.record(|cmd| {
            cmd.begin_rendering(&info.flags(flags)).bind(&pipeline).push(&floats(color));
            cmd.set_viewport(0, &[Targets::new(&target).viewport()]).set_scissor(0, &column(x));
            cmd.draw(0..3);
            cmd.end_rendering();
        })
    };
    let parts = [
        part(vk::RenderingFlags::SUSPENDING, 0, RED),
        part(vk::RenderingFlags::RESUMING, 1, GREEN),
    ];
    let (buffers, fence) = (parts.each_ref().map(|part| part.handle), gpu.fence());
    gpu.submit(&[vk::SubmitInfo::default().command_buffers(&buffers)], *fence).unwrap();
    gpu.wait(*fence);
    gpu.run(|cmd| cmd.barrier());
    assert_eq!(target.pixels().texels, [RED, GREEN]);
}
