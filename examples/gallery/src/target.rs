//! The swapchain, and the multisampled attachments that are resolved into it.

use crate::Result;
use crate::context::Context;
use crate::exhibits::SIZE;
use ash::vk::{self, ImageUsageFlags as Usage};

pub const COLOR_FORMAT: vk::Format = vk::Format::B8G8R8A8_UNORM;
pub const DEPTH_FORMAT: vk::Format = vk::Format::D16_UNORM;
pub const SAMPLES: vk::SampleCountFlags = vk::SampleCountFlags::TYPE_4;

pub struct Target {
    pub swapchain: vk::SwapchainKHR,
    pub extent: vk::Extent2D,
    pub composite_alpha: vk::CompositeAlphaFlagsKHR,
    pub images: Vec<Attachment>,
    pub color: Attachment,
    pub depth: Attachment,
}

/// An image and a view of it. Swapchain images have no memory of ours.
pub struct Attachment {
    pub image: vk::Image,
    pub view: vk::ImageView,
    pub range: vk::ImageSubresourceRange,
    memory: vk::DeviceMemory,
}

impl Target {
    pub fn new(context: &Context, old: vk::SwapchainKHR) -> Result<Self> {
        use vk::CompositeAlphaFlagsKHR as Alpha;
        // SAFETY: the handles are alive.
        let offer = unsafe {
            context
                .surfaces
                .get_physical_device_surface_capabilities(context.physical, context.surface)
        }?;
        let extent =
            if offer.current_extent.width == u32::MAX { SIZE } else { offer.current_extent };
        let is_offered = offer.supported_composite_alpha.contains(context.wanted_alpha);
        let composite_alpha = if is_offered { context.wanted_alpha } else { Alpha::OPAQUE };
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(context.surface)
            .min_image_count(offer.min_image_count)
            .image_format(COLOR_FORMAT)
            .image_extent(extent)
            .image_array_layers(1)
            .image_usage(Usage::COLOR_ATTACHMENT)
            .pre_transform(offer.current_transform)
            .composite_alpha(composite_alpha)
            .present_mode(vk::PresentModeKHR::FIFO)
            .old_swapchain(old);
        // SAFETY: `info` asks only for what the surface offers.
        let swapchain = unsafe { context.swapchains.create_swapchain(&info, None) }?;
        // SAFETY: the swapchain is alive.
        let images = unsafe { context.swapchains.get_swapchain_images(swapchain) }?;
        let view = |image| Attachment::view(context, image, vk::DeviceMemory::null(), COLOR_FORMAT);
        Ok(Self {
            swapchain,
            extent,
            composite_alpha,
            images: images.into_iter().map(view).collect::<Result<_>>()?,
            color: Attachment::new(context, extent, COLOR_FORMAT, Usage::COLOR_ATTACHMENT)?,
            depth: Attachment::new(context, extent, DEPTH_FORMAT, Usage::DEPTH_STENCIL_ATTACHMENT)?,
        })
    }

    /// # Safety
    /// Neither the device nor the program may use the target again.
    pub unsafe fn destroy(&self, context: &Context) {
        let device = &context.device;
        // SAFETY: as the caller promises.
        unsafe {
            for attachment in self.images.iter().chain([&self.color, &self.depth]) {
                device.destroy_image_view(attachment.view, None);
            }
            for attachment in [&self.color, &self.depth] {
                device.destroy_image(attachment.image, None);
                device.free_memory(attachment.memory, None);
            }
            context.swapchains.destroy_swapchain(self.swapchain, None);
        }
    }
}

impl Attachment {
    fn new(
        context: &Context,
        extent: vk::Extent2D,
        format: vk::Format,
        usage: Usage,
    ) -> Result<Self> {
        let device = &context.device;
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(extent.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(SAMPLES)
            .usage(usage);
        // SAFETY: the memory is new, and made to the image's requirements.
        unsafe {
            let image = device.create_image(&info, None)?;
            let needs = device.get_image_memory_requirements(image);
            let memory = context.allocate(needs, vk::MemoryPropertyFlags::DEVICE_LOCAL)?;
            device.bind_image_memory(image, memory, 0)?;
            Self::view(context, image, memory, format)
        }
    }

    fn view(
        context: &Context,
        image: vk::Image,
        memory: vk::DeviceMemory,
        format: vk::Format,
    ) -> Result<Self> {
        let aspect = if format == DEPTH_FORMAT {
            vk::ImageAspectFlags::DEPTH
        } else {
            vk::ImageAspectFlags::COLOR
        };
        let range =
            vk::ImageSubresourceRange::default().aspect_mask(aspect).level_count(1).layer_count(1);
        let info = vk::ImageViewCreateInfo::default()
            .image(image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(format)
            .subresource_range(range);
        // SAFETY: the image is alive and has this format.
        let view = unsafe { context.device.create_image_view(&info, None) }?;
        Ok(Self { image, view, range, memory })
    }
}
