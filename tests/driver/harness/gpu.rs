//! The device of one test.

use std::ffi::{CStr, CString};
use std::thread;

use ash::{ext, khr, vk};
use parking_lot::Mutex;

use super::features::with_all_features;
use super::{Commands, Instance, Owned};

/// Turns a hang into a failure. No test comes near it.
const TIMEOUT_NS: u64 = 120_000_000_000;

/// The ways in which a test's device may differ from the usual one.
#[derive(Clone, Copy)]
pub struct Options {
    /// Turn this off only to give the driver input that is invalid on purpose.
    pub validation: bool,
    pub robust_buffer_access: bool,
    pub alpha_to_one: bool,
    /// `VK_EXT_image_robustness` or `VK_EXT_robustness2`, whose features are otherwise off.
    pub robustness_extension: Option<&'static CStr>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            validation: true,
            robust_buffer_access: true,
            alpha_to_one: true,
            robustness_extension: None,
        }
    }
}

/// A device with every extension and, but for its [`Options`], every feature enabled, and its first queue.
pub struct Gpu {
    pub device: ash::Device,
    pub physical: vk::PhysicalDevice,
    pub queue: vk::Queue,
    pub features: vk::PhysicalDeviceFeatures,
    pub properties: vk::PhysicalDeviceProperties,
    /// Also holds the setters of the extended dynamic state extensions.
    pub shader_object: ext::shader_object::Device,
    pub dynamic_rendering: khr::dynamic_rendering::Device,
    pub instance: Instance,
    extensions: Vec<CString>,
    queue_lock: Mutex<()>,
}

impl Default for Gpu {
    fn default() -> Self {
        Self::new()
    }
}

impl Gpu {
    pub fn new() -> Self {
        Self::with(Options::default())
    }

    /// For tests whose input is invalid on purpose.
    pub fn without_validation() -> Self {
        Self::with(Options { validation: false, ..Options::default() })
    }

    pub fn with(options: Options) -> Self {
        let instance = Instance::new(options.validation).expect("an instance can be created");
        Self::of_instance(instance, options)
    }

    pub(super) fn of_instance(instance: Instance, options: Options) -> Self {
        let physical =
            *instance.physical_devices().unwrap().first().expect("the driver has a device");
        // SAFETY: `physical` belongs to the instance.
        let (properties, offered) = unsafe {
            (
                instance.get_physical_device_properties(physical),
                instance.enumerate_device_extension_properties(physical).unwrap(),
            )
        };
        let extensions: Vec<&CStr> =
            offered.iter().map(|extension| extension.extension_name_as_c_str().unwrap()).collect();
        let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let (device, features) =
            with_all_features(&instance, physical, &extensions, options, |all| {
                all.features.alpha_to_one &= u32::from(options.alpha_to_one);
                let features = all.features;
                let info = vk::DeviceCreateInfo::default()
                    .queue_create_infos(&queues)
                    .enabled_extension_names(&names)
                    .push_next(all);
                // SAFETY: everything that `info` points to outlives the call.
                let device = unsafe { instance.create_device(physical, &info, None) };
                (device.expect("a device can be created"), features)
            });
        instance.assert_valid();
        Self {
            // SAFETY: the device was created with this queue.
            queue: unsafe { device.get_device_queue(0, 0) },
            shader_object: ext::shader_object::Device::new(&instance, &device),
            dynamic_rendering: khr::dynamic_rendering::Device::new(&instance, &device),
            extensions: extensions.into_iter().map(CStr::to_owned).collect(),
            queue_lock: Mutex::new(()),
            device,
            physical,
            features,
            properties,
            instance,
        }
    }

    pub fn name(&self) -> &str {
        self.properties.device_name_as_c_str().unwrap().to_str().unwrap()
    }

    /// Chromium hides its adapter's name, and the tests run it on SwiftShader.
    pub fn is_on_swiftshader(&self) -> bool {
        cfg!(target_family = "wasm") || self.name().contains("SwiftShader")
    }

    pub fn has_extension(&self, name: &CStr) -> bool {
        self.extensions.iter().any(|extension| extension.as_c_str() == name)
    }

    pub fn format_properties(&self, format: vk::Format) -> vk::FormatProperties {
        // SAFETY: `physical` belongs to the instance.
        unsafe { self.instance.get_physical_device_format_properties(self.physical, format) }
    }

    /// Allocates from the first memory type that suits and has all of `flags`.
    pub fn allocate(
        &self,
        requirements: vk::MemoryRequirements,
        flags: vk::MemoryPropertyFlags,
    ) -> Owned<'_, vk::DeviceMemory> {
        self.allocate_for(vk::BufferUsageFlags::empty(), requirements, flags)
    }

    /// The same, for a buffer whose `usage` may call for an address.
    pub fn allocate_for(
        &self,
        usage: vk::BufferUsageFlags,
        requirements: vk::MemoryRequirements,
        flags: vk::MemoryPropertyFlags,
    ) -> Owned<'_, vk::DeviceMemory> {
        let mut addressed = vk::MemoryAllocateFlagsInfo::default();
        if usage.contains(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS) {
            addressed.flags = vk::MemoryAllocateFlags::DEVICE_ADDRESS;
        }
        // SAFETY: `physical` belongs to the instance.
        let memory = unsafe { self.instance.get_physical_device_memory_properties(self.physical) };
        let (index, _) = (0..)
            .zip(memory.memory_types_as_slice())
            .find(|(index, kind)| {
                requirements.memory_type_bits >> index & 1 == 1
                    && kind.property_flags.contains(flags)
            })
            .expect("a memory type suits");
        self.create(
            &vk::MemoryAllocateInfo::default()
                .allocation_size(requirements.size)
                .memory_type_index(index)
                .push_next(&mut addressed),
        )
    }

    /// Records a command buffer, submits it and waits.
    #[track_caller]
    pub fn run(&self, record: impl FnOnce(&Commands)) {
        self.record(record).run();
    }

    /// Submits without waiting, unless the layer has already found a fault.
    #[track_caller]
    pub fn submit(&self, submits: &[vk::SubmitInfo], fence: vk::Fence) -> Result<(), vk::Result> {
        self.instance.assert_valid();
        let _lock = self.queue_lock.lock();
        // SAFETY: the lock keeps the queue to this thread, and the layer checks the handles.
        unsafe { self.device.queue_submit(self.queue, submits, fence) }
    }

    pub fn fence(&self) -> Owned<'_, vk::Fence> {
        self.create(&vk::FenceCreateInfo::default())
    }

    #[track_caller]
    pub fn wait(&self, fence: vk::Fence) {
        // SAFETY: the layer checks the handle.
        unsafe { self.device.wait_for_fences(&[fence], true, TIMEOUT_NS) }
            .expect("the fence is signalled");
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        if !thread::panicking() {
            // SAFETY: the device's objects borrow `self`, so they are gone.
            unsafe { self.device.destroy_device(None) };
        }
    }
}

/// Fails a test on a host that lacks an optional feature, so that it cannot pass by doing nothing.
#[track_caller]
pub fn assert_offered(is_offered: bool, feature: &str) {
    assert!(is_offered, "this host does not offer {feature}; see its list in tests/expected");
}
