//! Images, image views and samplers.

use crate::device::{Device, with_device, with_device_void};
use crate::handle::{Allocator, Handle};
use crate::{memory, raw};
use ash::vk;
use parking_lot::Mutex;
use std::ffi::c_void;
use std::sync::Arc;
use vow::lower::image as textures;
use vow::object::{Image, ImageInfo, ImageView, Sampler};
use vow::shader::resource::SamplerState;

/// What a `VkImage` stands for. Binding it to a swapchain puts one of that swapchain's images here.
pub struct ImageSlot(Mutex<Arc<Image>>);

impl ImageSlot {
    pub fn new(image: Arc<Image>) -> Self {
        Self(Mutex::new(image))
    }

    pub fn image(&self) -> Arc<Image> {
        self.0.lock().clone()
    }
}

impl Drop for ImageSlot {
    fn drop(&mut self) {
        textures::release(self.0.get_mut());
    }
}

impl Handle for vk::Image {
    type Object = ImageSlot;
}

impl Handle for vk::ImageView {
    type Object = Arc<ImageView>;
}

impl Handle for vk::Sampler {
    type Object = Arc<Sampler>;
}

/// The usage that a chain gives the stencil aspect apart, if any.
pub unsafe fn stencil_usage(next: *const c_void) -> vk::ImageUsageFlags {
    // SAFETY: the chain is valid.
    let separate = unsafe { raw::find::<vk::ImageStencilUsageCreateInfo>(next) };
    separate.map(|it| it.stencil_usage).unwrap_or_default()
}

unsafe fn describe(info: &vk::ImageCreateInfo) -> ImageInfo {
    // SAFETY: the chain is valid.
    ImageInfo { usage: info.usage | unsafe { stencil_usage(info.p_next) }, ..info.into() }
}

pub unsafe extern "system" fn create(
    device: vk::Device,
    info: *const vk::ImageCreateInfo,
    allocator: Allocator,
    out: *mut vk::Image,
) -> vk::Result {
    // SAFETY: the device is live, and the pointers are valid.
    unsafe {
        with_device(device, |device| {
            let image = Image::new(&describe(&*info), device.abilities())?;
            Handle::create_at(out, ImageSlot::new(Arc::new(image)), allocator)
        })
    }
}

pub unsafe extern "system" fn get_requirements(
    device: vk::Device,
    image: vk::Image,
    out: *mut vk::MemoryRequirements,
) {
    // SAFETY: the device and the image are live, and the output is writable.
    unsafe {
        with_device_void(device, |_| {
            out.write(image.get().image().memory_requirements(memory::EVERY_TYPE))
        })
    }
}

pub unsafe extern "system" fn get_requirements2(
    device: vk::Device,
    info: *const vk::ImageMemoryRequirementsInfo2,
    out: *mut vk::MemoryRequirements2,
) {
    // SAFETY: the device and the image are live, and both structures are valid.
    unsafe {
        with_device_void(device, |_| {
            let image = (*info).image.get().image();
            memory::answer(image.memory_requirements(memory::EVERY_TYPE), out);
        })
    }
}

/// An image that could not be created fits no memory type.
pub unsafe extern "system" fn get_requirements_of_info(
    device: vk::Device,
    info: *const vk::DeviceImageMemoryRequirements,
    out: *mut vk::MemoryRequirements2,
) {
    // SAFETY: the device is live, and the structures are valid.
    unsafe {
        with_device_void(device, |device| {
            let image = Image::new(&describe(&*(*info).p_create_info), device.abilities());
            let requirements = image.map(|image| image.memory_requirements(memory::EVERY_TYPE));
            memory::answer(requirements.map_err(vow::Error::report).unwrap_or_default(), out);
        })
    }
}

pub unsafe extern "system" fn bind(
    device: vk::Device,
    image: vk::Image,
    memory: vk::DeviceMemory,
    memory_offset: u64,
) -> vk::Result {
    let info = vk::BindImageMemoryInfo { image, memory, memory_offset, ..Default::default() };
    // SAFETY: the handles are live.
    unsafe { bind2(device, 1, &info) }
}

pub unsafe extern "system" fn bind2(
    device: vk::Device,
    count: u32,
    infos: *const vk::BindImageMemoryInfo,
) -> vk::Result {
    // SAFETY: the array has this length, and its handles are live.
    unsafe {
        with_device(device, |Device { queue, inner, .. }| {
            memory::bind_each(
                raw::slice(infos, count),
                |info| info.p_next,
                |info| {
                    let slot = info.image.get();
                    let alias = raw::find::<vk::BindImageMemorySwapchainInfoKHR>(info.p_next);
                    match alias.and_then(|it| Some((it.swapchain.optional()?, it.image_index))) {
                        Some((swapchain, index)) => *slot.0.lock() = swapchain.image(index)?,
                        None => {
                            let (image, memory) = (slot.image(), &info.memory.get().memory);
                            let reserve = || textures::reserve(&inner.gpu, &image);
                            queue.with_room(|| {
                                image.bind(memory.clone(), info.memory_offset, reserve)
                            })?;
                            queue.complete_bind(memory)?;
                        }
                    }
                    Ok(())
                },
            )
        })
    }
}

pub unsafe extern "system" fn get_subresource_layout(
    device: vk::Device,
    image: vk::Image,
    subresource: *const vk::ImageSubresource,
    out: *mut vk::SubresourceLayout,
) {
    // SAFETY: the device and the image are live, and the pointers are valid.
    unsafe {
        with_device_void(device, |_| {
            let vk::ImageSubresource { mip_level, array_layer, .. } = *subresource;
            out.write(image.get().image().subresource_layout(mip_level, array_layer));
        })
    }
}

pub unsafe extern "system" fn get_subresource_layout2(
    device: vk::Device,
    image: vk::Image,
    subresource: *const vk::ImageSubresource2KHR,
    out: *mut vk::SubresourceLayout2KHR,
) {
    // SAFETY: the device and the image are live, and the pointers are valid.
    unsafe { with_device_void(device, |_| answer_layout(&image.get().image(), &*subresource, out)) }
}

pub unsafe extern "system" fn get_subresource_layout_of_info(
    device: vk::Device,
    info: *const vk::DeviceImageSubresourceInfoKHR,
    out: *mut vk::SubresourceLayout2KHR,
) {
    // SAFETY: the device is live, and the structures are valid.
    _ = unsafe {
        with_device(device, |device| {
            let image = Image::new(&describe(&*(*info).p_create_info), device.abilities())?;
            answer_layout(&image, &*(*info).p_subresource, out);
            Ok(())
        })
    };
}

unsafe fn answer_layout(
    image: &Image,
    subresource: &vk::ImageSubresource2KHR,
    out: *mut vk::SubresourceLayout2KHR,
) {
    let vk::ImageSubresource { aspect_mask, mip_level, array_layer } =
        subresource.image_subresource;
    // SAFETY: `out` starts a writable chain.
    unsafe {
        (*out).subresource_layout = image.subresource_layout(mip_level, array_layer);
        if let Some(raw_copy) = raw::find_mut::<vk::SubresourceHostMemcpySizeEXT>((*out).p_next) {
            raw_copy.size = image.packed_size(mip_level, aspect_mask);
        }
    }
}

pub unsafe extern "system" fn create_view(
    device: vk::Device,
    info: *const vk::ImageViewCreateInfo,
    allocator: Allocator,
    out: *mut vk::ImageView,
) -> vk::Result {
    // SAFETY: the handles are live, and the pointers are valid.
    unsafe {
        with_device(device, |device| {
            let view = ImageView::new((*info).image.get().image(), &*info, device.abilities())?;
            device.queue.with_room(|| textures::reserve_view(&device.inner.gpu, &view))?;
            Handle::create_at(out, Arc::new(view), allocator)
        })
    }
}

pub unsafe extern "system" fn create_sampler(
    device: vk::Device,
    info: *const vk::SamplerCreateInfo,
    allocator: Allocator,
    out: *mut vk::Sampler,
) -> vk::Result {
    // SAFETY: the device is live, and the pointers are valid.
    unsafe {
        with_device(device, |_| {
            let mut state = SamplerState::new(&*info);
            if let Some(custom) =
                raw::find::<vk::SamplerCustomBorderColorCreateInfoEXT>((*info).p_next)
            {
                state.set_custom_border(custom.custom_border_color.uint32);
            }
            Handle::create_at(out, Sampler::new(state), allocator)
        })
    }
}
