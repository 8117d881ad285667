//! Handles that are destroyed when dropped.

use std::ops::Deref;
use std::thread;

use ash::vk;

use super::Gpu;

/// A handle of a device's object.
pub trait Destroy: Copy {
    /// # Safety
    /// The object belongs to `gpu`, and is not in use or used again.
    unsafe fn destroy(self, gpu: &Gpu);
}

/// A create info from which one call makes one object.
pub trait Create {
    type Handle: Destroy;

    /// # Safety
    /// The create info is valid for `gpu`.
    unsafe fn create(&self, gpu: &Gpu) -> Result<Self::Handle, vk::Result>;
}

/// Dereferences to the handle, and destroys it when dropped.
pub struct Owned<'g, H: Destroy> {
    pub(super) gpu: &'g Gpu,
    handle: H,
}

impl Gpu {
    /// Creates the object that `info` describes.
    #[track_caller]
    pub fn create<I: Create>(&self, info: &I) -> Owned<'_, I::Handle> {
        self.try_create(info).expect("the object can be created")
    }

    pub fn try_create<I: Create>(&self, info: &I) -> Result<Owned<'_, I::Handle>, vk::Result> {
        // SAFETY: the layer checks the create info.
        unsafe { info.create(self) }.map(|handle| self.own(handle))
    }

    /// Takes over an object that the test created itself.
    pub fn own<H: Destroy>(&self, handle: H) -> Owned<'_, H> {
        Owned { gpu: self, handle }
    }
}

impl<H: Destroy> Deref for Owned<'_, H> {
    type Target = H;

    fn deref(&self) -> &H {
        &self.handle
    }
}

impl<H: Destroy> Drop for Owned<'_, H> {
    fn drop(&mut self) {
        // After a failure the object may be in use, and a crash here would hide the message.
        if !thread::panicking() {
            // SAFETY: we own the handle, and the layer checks that it is not in use.
            unsafe { self.handle.destroy(self.gpu) };
        }
    }
}

macro_rules! objects {
    ($($handle:ident: $table:ident . $destroy:ident $(, $create:ident($info:ident))*;)*) => {$(
        impl Destroy for vk::$handle {
            unsafe fn destroy(self, gpu: &Gpu) {
                // SAFETY: the caller's promise.
                unsafe { gpu.$table.$destroy(self, None) }
            }
        }

        $(impl Create for vk::$info<'_> {
            type Handle = vk::$handle;

            unsafe fn create(&self, gpu: &Gpu) -> Result<vk::$handle, vk::Result> {
                // SAFETY: the caller's promise.
                unsafe { gpu.device.$create(self, None) }
            }
        })*
    )*};
}

objects! {
    Buffer: device.destroy_buffer, create_buffer(BufferCreateInfo);
    BufferView: device.destroy_buffer_view, create_buffer_view(BufferViewCreateInfo);
    CommandPool: device.destroy_command_pool, create_command_pool(CommandPoolCreateInfo);
    DescriptorPool: device.destroy_descriptor_pool,
        create_descriptor_pool(DescriptorPoolCreateInfo);
    DescriptorSetLayout: device.destroy_descriptor_set_layout,
        create_descriptor_set_layout(DescriptorSetLayoutCreateInfo);
    DescriptorUpdateTemplate: device.destroy_descriptor_update_template,
        create_descriptor_update_template(DescriptorUpdateTemplateCreateInfo);
    DeviceMemory: device.free_memory, allocate_memory(MemoryAllocateInfo);
    Event: device.destroy_event, create_event(EventCreateInfo);
    Fence: device.destroy_fence, create_fence(FenceCreateInfo);
    Framebuffer: device.destroy_framebuffer, create_framebuffer(FramebufferCreateInfo);
    Image: device.destroy_image, create_image(ImageCreateInfo);
    ImageView: device.destroy_image_view, create_image_view(ImageViewCreateInfo);
    Pipeline: device.destroy_pipeline;
    PipelineCache: device.destroy_pipeline_cache, create_pipeline_cache(PipelineCacheCreateInfo);
    PipelineLayout: device.destroy_pipeline_layout,
        create_pipeline_layout(PipelineLayoutCreateInfo);
    QueryPool: device.destroy_query_pool, create_query_pool(QueryPoolCreateInfo);
    RenderPass: device.destroy_render_pass,
        create_render_pass(RenderPassCreateInfo), create_render_pass2(RenderPassCreateInfo2);
    Sampler: device.destroy_sampler, create_sampler(SamplerCreateInfo);
    SamplerYcbcrConversion: device.destroy_sampler_ycbcr_conversion,
        create_sampler_ycbcr_conversion(SamplerYcbcrConversionCreateInfo);
    Semaphore: device.destroy_semaphore, create_semaphore(SemaphoreCreateInfo);
    ShaderEXT: shader_object.destroy_shader;
    ShaderModule: device.destroy_shader_module, create_shader_module(ShaderModuleCreateInfo);
}
