//! Rendering to a set of attachments, dynamically or in a render pass.

use ash::vk;

use super::{Commands, Gpu, Image, Owned, Rgba};

const LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// One attachment, and the image that it is resolved to.
#[derive(Clone, Copy)]
pub struct Attachment {
    pub view: vk::ImageView,
    pub format: vk::Format,
    pub aspects: vk::ImageAspectFlags,
    pub load: vk::AttachmentLoadOp,
    pub store: vk::AttachmentStoreOp,
    pub clear: vk::ClearValue,
    pub resolve: Option<vk::ImageView>,
}

/// What a pass draws to. An `&Image` converts to this, as its only attachment.
///
/// Colours are cleared to zero, depth to one and stencil to zero, and everything is stored.
#[derive(Clone)]
pub struct Targets {
    pub colors: Vec<Attachment>,
    pub depth_stencil: Option<Attachment>,
    pub area: vk::Rect2D,
    pub samples: vk::SampleCountFlags,
    pub view_mask: u32,
    pub layers: u32,
}

impl Targets {
    pub fn new(image: &Image) -> Self {
        let area = vk::Extent2D { width: image.extent.width, height: image.extent.height }.into();
        Self {
            colors: Vec::new(),
            depth_stencil: None,
            area,
            samples: image.samples,
            view_mask: 0,
            layers: 1,
        }
        .and(image)
    }

    /// Adds the next colour attachment, or the depth-stencil attachment.
    pub fn and(mut self, image: &Image) -> Self {
        let (aspects, load) = (image.range.aspect_mask, vk::AttachmentLoadOp::CLEAR);
        let attachment = Attachment {
            view: image.view(),
            format: image.format,
            aspects,
            load,
            store: vk::AttachmentStoreOp::STORE,
            clear: Default::default(),
            resolve: None,
        };
        if aspects == vk::ImageAspectFlags::COLOR {
            self.colors.push(attachment);
            return self;
        }
        Self { depth_stencil: Some(attachment), ..self }.clear_depth_stencil(1.0, 0)
    }

    /// Resolves the colour attachment that was added last.
    pub fn resolve(mut self, image: &Image) -> Self {
        self.colors.last_mut().expect("there is a colour attachment").resolve = Some(image.view());
        self
    }

    pub fn clear(mut self, color: Rgba) -> Self {
        let color =
            vk::ClearColorValue { float32: color.map(|channel| f32::from(channel) / 255.0) };
        self.colors.iter_mut().for_each(|attachment| attachment.clear = vk::ClearValue { color });
        self
    }

    pub fn clear_depth_stencil(mut self, depth: f32, stencil: u32) -> Self {
        let attachment = self.depth_stencil.as_mut().expect("there is a depth-stencil attachment");
        attachment.clear =
            vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth, stencil } };
        self
    }

    /// Keeps what the attachments hold instead of clearing them.
    pub fn load(mut self) -> Self {
        self.colors
            .iter_mut()
            .chain(&mut self.depth_stencil)
            .for_each(|attachment| attachment.load = vk::AttachmentLoadOp::LOAD);
        self
    }

    /// Stores nothing but what is resolved.
    pub fn discard(mut self) -> Self {
        self.colors
            .iter_mut()
            .chain(&mut self.depth_stencil)
            .for_each(|attachment| attachment.store = vk::AttachmentStoreOp::DONT_CARE);
        self
    }

    /// A viewport that covers the render area.
    pub fn viewport(&self) -> vk::Viewport {
        let vk::Rect2D { offset, extent } = self.area;
        let viewport = vk::Viewport::default().x(offset.x as f32).y(offset.y as f32);
        viewport.width(extent.width as f32).height(extent.height as f32).max_depth(1.0)
    }

    pub(super) fn depth_stencil_with(&self, aspect: vk::ImageAspectFlags) -> Option<&Attachment> {
        self.depth_stencil.as_ref().filter(|attachment| attachment.aspects.contains(aspect))
    }
}

impl From<&Image<'_>> for Targets {
    fn from(image: &Image) -> Self {
        Self::new(image)
    }
}

impl From<&Self> for Targets {
    fn from(targets: &Self) -> Self {
        targets.clone()
    }
}

/// A render pass with one subpass, and its framebuffer.
pub struct RenderPass<'g> {
    pub framebuffer: Owned<'g, vk::Framebuffer>,
    pub handle: Owned<'g, vk::RenderPass>,
    pub targets: Targets,
}

impl Gpu {
    pub fn render_pass(&self, targets: impl Into<Targets>) -> RenderPass<'_> {
        let targets = targets.into();
        let (mut descriptions, mut views) = (Vec::new(), Vec::new());
        let mut add = |view, format, samples, (load, store)| {
            let description = vk::AttachmentDescription2::default()
                .format(format)
                .samples(samples)
                .initial_layout(LAYOUT)
                .final_layout(LAYOUT);
            descriptions.push(
                description
                    .load_op(load)
                    .stencil_load_op(load)
                    .store_op(store)
                    .stencil_store_op(store),
            );
            views.push(view);
            vk::AttachmentReference2::default().attachment(views.len() as u32 - 1).layout(LAYOUT)
        };
        let mut add_attachment = |attachment: &Attachment| {
            add(
                attachment.view,
                attachment.format,
                targets.samples,
                (attachment.load, attachment.store),
            )
        };
        let colors: Vec<_> = targets.colors.iter().map(&mut add_attachment).collect();
        let depth_stencil = targets.depth_stencil.as_ref().map(add_attachment);
        let unused = vk::AttachmentReference2::default().attachment(vk::ATTACHMENT_UNUSED);
        let resolves = targets.colors.iter().map(|color| match color.resolve {
            Some(view) => add(
                view,
                color.format,
                vk::SampleCountFlags::TYPE_1,
                (vk::AttachmentLoadOp::DONT_CARE, vk::AttachmentStoreOp::STORE),
            ),
            None => unused,
        });
        let (resolves, depth_stencil) = (Vec::from_iter(resolves), depth_stencil.unwrap_or(unused));
        let subpass = vk::SubpassDescription2::default()
            .color_attachments(&colors)
            .resolve_attachments(&resolves);
        let subpasses =
            [subpass.depth_stencil_attachment(&depth_stencil).view_mask(targets.view_mask)];
        let handle = self.create(
            &vk::RenderPassCreateInfo2::default().attachments(&descriptions).subpasses(&subpasses),
        );

        let vk::Rect2D { offset, extent } = targets.area;
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(*handle)
            .attachments(&views)
            .layers(targets.layers);
        let framebuffer = self.create(
            &info.width(offset.x as u32 + extent.width).height(offset.y as u32 + extent.height),
        );
        RenderPass { framebuffer, handle, targets }
    }
}

impl Commands<'_> {
    /// Records `draw` within dynamic rendering, with the viewport and scissor set to the area.
    pub fn render<T>(&self, targets: impl Into<Targets>, draw: impl FnOnce() -> T) {
        let targets = targets.into();
        self.begin_targets(&targets, vk::RenderingFlags::empty())
            .set_viewport(0, &[targets.viewport()])
            .set_scissor(0, &[targets.area]);
        draw();
        self.end_rendering().barrier();
    }

    /// Begins dynamic rendering, and does no more.
    pub fn begin_targets(&self, targets: &Targets, flags: vk::RenderingFlags) -> &Self {
        let describe = |attachment: &Attachment| {
            let info = vk::RenderingAttachmentInfo::default()
                .image_view(attachment.view)
                .image_layout(LAYOUT);
            let info = info
                .load_op(attachment.load)
                .store_op(attachment.store)
                .clear_value(attachment.clear);
            match attachment.resolve {
                Some(view) => info
                    .resolve_mode(vk::ResolveModeFlags::AVERAGE)
                    .resolve_image_view(view)
                    .resolve_image_layout(LAYOUT),
                None => info,
            }
        };
        let colors: Vec<_> = targets.colors.iter().map(describe).collect();
        let [depth, stencil] = [vk::ImageAspectFlags::DEPTH, vk::ImageAspectFlags::STENCIL]
            .map(|aspect| targets.depth_stencil_with(aspect).map(describe).unwrap_or_default());
        let info = vk::RenderingInfo::default()
            .flags(flags)
            .render_area(targets.area)
            .layer_count(targets.layers)
            .view_mask(targets.view_mask);
        let info =
            info.color_attachments(&colors).depth_attachment(&depth).stencil_attachment(&stencil);
        self.begin_rendering(&info)
    }

    /// Records `draw` within a render pass, with the viewport and scissor set to the area.
    pub fn render_pass<T>(&self, pass: &RenderPass, draw: impl FnOnce() -> T) {
        let targets = &pass.targets;
        let clears: Vec<_> = targets
            .colors
            .iter()
            .chain(&targets.depth_stencil)
            .map(|attachment| attachment.clear)
            .collect();
        let info = vk::RenderPassBeginInfo::default()
            .render_pass(*pass.handle)
            .framebuffer(*pass.framebuffer);
        self.begin_render_pass(
            &info.render_area(targets.area).clear_values(&clears),
            vk::SubpassContents::INLINE,
        );
        self.set_viewport(0, &[targets.viewport()]).set_scissor(0, &[targets.area]);
        draw();
        self.end_render_pass().barrier();
    }
}
