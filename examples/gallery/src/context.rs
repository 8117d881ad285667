//! The instance, the surface and the device.

use crate::Result;
use crate::window::Window;
use ash::{ext, khr, nv, vk};
use std::ffi::CStr;

const EXTENSIONS: [&CStr; 7] = [
    khr::swapchain::NAME,
    khr::dynamic_rendering::NAME,
    ext::extended_dynamic_state::NAME,
    ext::extended_dynamic_state3::NAME,
    ext::line_rasterization::NAME,
    ext::provoking_vertex::NAME,
    nv::representative_fragment_test::NAME,
];

/// Vow has one queue family, which does everything.
pub const QUEUE_FAMILY: u32 = 0;

pub struct Context {
    pub name: String,
    pub surface: vk::SurfaceKHR,
    pub wanted_alpha: vk::CompositeAlphaFlagsKHR,
    pub physical: vk::PhysicalDevice,
    pub device: ash::Device,
    pub queue: vk::Queue,
    pub surfaces: khr::surface::Instance,
    pub swapchains: khr::swapchain::Device,
    pub rendering: khr::dynamic_rendering::Device,
    pub state1: ext::extended_dynamic_state::Device,
    pub state3: ext::extended_dynamic_state3::Device,
    pub lines: ext::line_rasterization::Device,
    instance: ash::Instance,
    _entry: ash::Entry,
}

impl Context {
    pub fn new(window: &Window) -> Result<Self> {
        let entry = window.entry()?;
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
        let extensions = [khr::surface::NAME.as_ptr(), window.surface_extension().as_ptr()];
        let info = vk::InstanceCreateInfo::default()
            .application_info(&application)
            .enabled_extension_names(&extensions);
        // SAFETY: `info` is valid.
        let instance = unsafe { entry.create_instance(&info, None) }?;
        let surface = window.create_surface(&entry, &instance)?;
        let physical = choose_device(&instance)?;
        let device = create_device(&instance, physical)?;
        // SAFETY: the handles are alive, and the device has this queue.
        let (properties, queue) = unsafe {
            (
                instance.get_physical_device_properties(physical),
                device.get_device_queue(QUEUE_FAMILY, 0),
            )
        };
        Ok(Self {
            name: properties.device_name_as_c_str()?.to_string_lossy().into_owned(),
            surface,
            wanted_alpha: window.composite_alpha(),
            physical,
            queue,
            surfaces: khr::surface::Instance::new(&entry, &instance),
            swapchains: khr::swapchain::Device::new(&instance, &device),
            rendering: khr::dynamic_rendering::Device::new(&instance, &device),
            state1: ext::extended_dynamic_state::Device::new(&instance, &device),
            state3: ext::extended_dynamic_state3::Device::new(&instance, &device),
            lines: ext::line_rasterization::Device::new(&instance, &device),
            device,
            instance,
            _entry: entry,
        })
    }

    pub fn allocate(
        &self,
        needs: vk::MemoryRequirements,
        flags: vk::MemoryPropertyFlags,
    ) -> Result<vk::DeviceMemory> {
        // SAFETY: the physical device is alive.
        let memory = unsafe { self.instance.get_physical_device_memory_properties(self.physical) };
        let (index, _) = (0..)
            .zip(memory.memory_types_as_slice())
            .find(|(index, kind)| {
                needs.memory_type_bits >> index & 1 == 1 && kind.property_flags.contains(flags)
            })
            .ok_or("no memory type fits")?;
        let info =
            vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index);
        // SAFETY: `info` is valid.
        Ok(unsafe { self.device.allocate_memory(&info, None) }?)
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: the renderer has waited for the device and destroyed what it made.
        unsafe {
            self.device.destroy_device(None);
            self.surfaces.destroy_surface(self.surface, None);
            self.instance.destroy_instance(None);
        }
    }
}

fn choose_device(instance: &ash::Instance) -> Result<vk::PhysicalDevice> {
    // SAFETY: the instance is alive.
    for physical in unsafe { instance.enumerate_physical_devices() }? {
        // SAFETY: the instance has just listed this device.
        let offered = unsafe { instance.enumerate_device_extension_properties(physical) }?;
        let is_offered =
            |name| offered.iter().any(|offer| offer.extension_name_as_c_str() == Ok(name));
        if EXTENSIONS.into_iter().all(is_offered) {
            return Ok(physical);
        }
    }
    Err("no Vulkan device has the extensions; select Vow with VK_DRIVER_FILES".into())
}

fn create_device(instance: &ash::Instance, physical: vk::PhysicalDevice) -> Result<ash::Device> {
    let core = vk::PhysicalDeviceFeatures::default()
        .alpha_to_one(true)
        .fill_mode_non_solid(true)
        .fragment_stores_and_atomics(true)
        .geometry_shader(true)
        .large_points(true)
        .tessellation_shader(true)
        .wide_lines(true);
    let mut rendering =
        vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
    let mut state1 =
        vk::PhysicalDeviceExtendedDynamicStateFeaturesEXT::default().extended_dynamic_state(true);
    let mut state3 = vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT::default()
        .extended_dynamic_state3_alpha_to_coverage_enable(true)
        .extended_dynamic_state3_alpha_to_one_enable(true)
        .extended_dynamic_state3_color_blend_enable(true)
        .extended_dynamic_state3_line_rasterization_mode(true)
        .extended_dynamic_state3_line_stipple_enable(true)
        .extended_dynamic_state3_polygon_mode(true)
        .extended_dynamic_state3_provoking_vertex_mode(true)
        .extended_dynamic_state3_representative_fragment_test_enable(true);
    let mut lines = vk::PhysicalDeviceLineRasterizationFeaturesEXT::default()
        .rectangular_lines(true)
        .bresenham_lines(true)
        .smooth_lines(true)
        .stippled_rectangular_lines(true)
        .stippled_bresenham_lines(true)
        .stippled_smooth_lines(true);
    let mut provoking =
        vk::PhysicalDeviceProvokingVertexFeaturesEXT::default().provoking_vertex_last(true);
    let mut representative = vk::PhysicalDeviceRepresentativeFragmentTestFeaturesNV::default()
        .representative_fragment_test(true);

    let queues = [vk::DeviceQueueCreateInfo::default()
        .queue_family_index(QUEUE_FAMILY)
        .queue_priorities(&[1.0])];
    let extensions = EXTENSIONS.map(CStr::as_ptr);
    let info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .enabled_features(&core)
        .push_next(&mut rendering)
        .push_next(&mut state1)
        .push_next(&mut state3)
        .push_next(&mut lines)
        .push_next(&mut provoking)
        .push_next(&mut representative);
    // SAFETY: `info` is valid.
    Ok(unsafe { instance.create_device(physical, &info, None) }?)
}

/// A buffer in coherent memory that stays mapped.
pub struct MappedBuffer {
    pub handle: vk::Buffer,
    memory: vk::DeviceMemory,
    start: *mut u8,
    size: usize,
}

impl MappedBuffer {
    pub fn new(context: &Context, size: usize, usage: vk::BufferUsageFlags) -> Result<Self> {
        let device = &context.device;
        let info = vk::BufferCreateInfo::default().size(size as u64).usage(usage);
        let flags = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        // SAFETY: the memory is new, host-visible and made to the buffer's requirements.
        unsafe {
            let handle = device.create_buffer(&info, None)?;
            let memory = context.allocate(device.get_buffer_memory_requirements(handle), flags)?;
            device.bind_buffer_memory(handle, memory, 0)?;
            let start = device.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())?.cast();
            Ok(Self { handle, memory, start, size })
        }
    }

    /// # Safety
    /// The device must not use the buffer while the result is borrowed.
    pub unsafe fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the mapping has `size` bytes, and the caller rules out other users.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.size) }
    }

    /// # Safety
    /// Neither the device nor the program may use the buffer again.
    pub unsafe fn destroy(&self, device: &ash::Device) {
        // SAFETY: as the caller promises.
        unsafe {
            device.destroy_buffer(self.handle, None);
            device.free_memory(self.memory, None);
        }
    }
}
