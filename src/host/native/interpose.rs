//! Stands between wgpu and a Vulkan host, for the few calls that Vow has to see.
//!
//! Shader modules are [mended](super::mend) on their way, and allocations are counted, since wgpu
//! tells nobody how much memory it holds. A large texture that a full card refuses goes to system
//! memory, buffers are aligned for mapping, occlusion queries are [precise](super::precise_queries),
//! kernels get a [subgroup size](super::subgroup_size), and a device that needs no robustness gets less of
//! it. Every other entry point is the host's own.

#![allow(unsafe_code)]

use super::mend::mend;
use super::precise_queries;
use super::subgroup_size::{has_subgroup_arithmetic, size_to_require};
use super::vulkan_heaps::VulkanHeaps;
use crate::host::MAP_ALIGNMENT;
use crate::host::heaps::MAX_SHARED_BLOCK;
use ash::vk;
use parking_lot::{Mutex, RwLock};
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{CStr, c_char};
use std::mem::transmute;
use std::sync::Arc;

type Allocator<'a> = *const vk::AllocationCallbacks<'a>;

/// Entry points are bare functions, so they find their host by the handle that they are given.
static PHYSICAL_DEVICES: RwLock<Vec<Arc<VulkanHeaps>>> = RwLock::new(Vec::new());
static INSTANCES: RwLock<Vec<ash::Instance>> = RwLock::new(Vec::new());
static DEVICES: RwLock<Vec<Arc<Device>>> = RwLock::new(Vec::new());

thread_local! {
    /// Of the image that this thread is creating. wgpu asks for them just before it allocates.
    static IMAGE_REQUIREMENTS: Cell<Option<vk::MemoryRequirements>> = const { Cell::new(None) };
    /// The device that this thread is opening can do without `robustBufferAccess2`.
    static WAIVES_ROBUSTNESS: Cell<bool> = const { Cell::new(false) };
}

/// Runs `open`, whose device then lacks `robustBufferAccess2` if `is_waived`. wgpu always asks for that,
/// and a host that has to check each word cannot join the loads of a vector.
pub fn waiving_robustness<T>(is_waived: bool, open: impl FnOnce() -> T) -> T {
    WAIVES_ROBUSTNESS.set(is_waived);
    let opened = open();
    WAIVES_ROBUSTNESS.set(false);
    opened
}

struct Device {
    handle: vk::Device,
    real: ash::DeviceFnV1_0,
    get_proc_addr: vk::PFN_vkGetDeviceProcAddr,
    heaps: Arc<VulkanHeaps>,
    begin_precise_query: Option<vk::PFN_vkCmdBeginQuery>,
    /// The memory type and the size of each.
    allocations: Mutex<BTreeMap<vk::DeviceMemory, (u32, u64)>>,
    modules_with_subgroup_arithmetic: Mutex<BTreeSet<vk::ShaderModule>>,
}

/// `real` with Vow's entry points in it. Destroying either destroys both.
///
/// # Safety
/// `real` is live, and its API version is `version`.
pub unsafe fn interpose(real: ash::Instance, version: u32) -> ash::Instance {
    // SAFETY: as the caller promises.
    for physical in unsafe { real.enumerate_physical_devices() }.unwrap_or_default() {
        // SAFETY: the physical device is this instance's, and is forgotten when that ends.
        let heaps = unsafe { VulkanHeaps::new(real.clone(), physical, version) };
        PHYSICAL_DEVICES.write().push(Arc::new(heaps));
    }
    let own = ash::InstanceFnV1_0 {
        destroy_instance,
        create_device,
        get_device_proc_addr,
        ..real.fp_v1_0().clone()
    };
    let (v1_1, v1_3) = (real.fp_v1_1().clone(), real.fp_v1_3().clone());
    let instance = ash::Instance::from_parts_1_3(real.handle(), own, v1_1, v1_3);
    INSTANCES.write().push(real);
    instance
}

/// The heaps of a physical device whose instance came from [`interpose`].
pub fn heaps_of(physical: vk::PhysicalDevice) -> Option<Arc<VulkanHeaps>> {
    PHYSICAL_DEVICES.read().iter().find(|heaps| heaps.physical == physical).cloned()
}

pub fn has_precise_queries(device: vk::Device) -> bool {
    find(device).is_some_and(|device| device.begin_precise_query.is_some())
}

fn find(device: vk::Device) -> Option<Arc<Device>> {
    DEVICES.read().iter().find(|it| it.handle == device).cloned()
}

/// Takes entries out of a list, which then holds no memory for leak checkers to report.
fn remove<T>(list: &RwLock<Vec<T>>, is_gone: impl Fn(&T) -> bool) -> Vec<T> {
    let mut list = list.write();
    let removed = list.extract_if(.., |entry| is_gone(entry)).collect();
    list.shrink_to_fit();
    removed
}

unsafe extern "system" fn destroy_instance(instance: vk::Instance, allocator: Allocator) {
    remove(&PHYSICAL_DEVICES, |heaps| heaps.instance.handle() == instance);
    for real in remove(&INSTANCES, |real| real.handle() == instance) {
        // SAFETY: the caller's arguments go to the function that they were meant for.
        unsafe { (real.fp_v1_0().destroy_instance)(instance, allocator) }
    }
}

unsafe extern "system" fn create_device(
    physical: vk::PhysicalDevice,
    info: *const vk::DeviceCreateInfo,
    allocator: Allocator,
    out: *mut vk::Device,
) -> vk::Result {
    let Some(heaps) = heaps_of(physical) else { return vk::Result::ERROR_INITIALIZATION_FAILED };
    let &ash::InstanceFnV1_0 { create_device, get_device_proc_addr, .. } = heaps.instance.fp_v1_0();
    // SAFETY: the caller's arguments go to the function that they were meant for, and the device
    // is only asked for entry points if it was created. wgpu's chain is made of mutable borrows.
    unsafe {
        // wgpu gives the core's features by this pointer, and not in the chain.
        let mut features = (*info).p_enabled_features.as_ref().copied();
        let can_be_precise =
            heaps.instance.get_physical_device_features(physical).occlusion_query_precise;
        let mut info = *info;
        if let Some(features) = &mut features {
            features.occlusion_query_precise = can_be_precise;
            info.p_enabled_features = features;
        }
        let mut link = info.p_next.cast::<vk::BaseOutStructure>().cast_mut();
        while !link.is_null() {
            if (*link).s_type == vk::StructureType::PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT
                && WAIVES_ROBUSTNESS.get()
            {
                (*link.cast::<vk::PhysicalDeviceRobustness2FeaturesEXT>()).robust_buffer_access2 =
                    vk::FALSE;
            }
            link = (*link).p_next;
        }
        let result = create_device(physical, &info, allocator, out);
        if result == vk::Result::SUCCESS {
            let handle = *out;
            let real = ash::DeviceFnV1_0::load(|name| {
                get_device_proc_addr(handle, name.as_ptr()).map_or(std::ptr::null(), |it| it as _)
            });
            let is_precise = features.is_some() && can_be_precise != 0;
            let begin_precise_query =
                is_precise.then(|| precise_queries::wrap(real.cmd_begin_query)).flatten();
            let device = Device {
                handle,
                real,
                get_proc_addr: get_device_proc_addr,
                heaps,
                begin_precise_query,
                allocations: Mutex::default(),
                modules_with_subgroup_arithmetic: Mutex::default(),
            };
            DEVICES.write().push(Arc::new(device));
        }
        result
    }
}

unsafe extern "system" fn get_device_proc_addr(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the name is a string, and callers cast each function back to the type named here.
    unsafe {
        let own = match CStr::from_ptr(name).to_bytes() {
            b"vkDestroyDevice" => destroy_device as vk::PFN_vkDestroyDevice as *const (),
            b"vkAllocateMemory" => allocate_memory as vk::PFN_vkAllocateMemory as *const (),
            b"vkGetImageMemoryRequirements" => {
                get_image_requirements as vk::PFN_vkGetImageMemoryRequirements as *const ()
            }
            b"vkGetBufferMemoryRequirements" => {
                get_buffer_requirements as vk::PFN_vkGetBufferMemoryRequirements as *const ()
            }
            b"vkFreeMemory" => free_memory as vk::PFN_vkFreeMemory as *const (),
            b"vkCreateShaderModule" => create_shader as vk::PFN_vkCreateShaderModule as *const (),
            b"vkDestroyShaderModule" => {
                destroy_shader as vk::PFN_vkDestroyShaderModule as *const ()
            }
            b"vkCreateComputePipelines" => {
                create_kernels as vk::PFN_vkCreateComputePipelines as *const ()
            }
            b"vkCmdBeginQuery" => {
                let device = find(device)?;
                device.begin_precise_query.unwrap_or(device.real.cmd_begin_query) as *const ()
            }
            _ => return (find(device)?.get_proc_addr)(device, name),
        };
        transmute::<*const (), vk::PFN_vkVoidFunction>(own)
    }
}

unsafe extern "system" fn destroy_device(device: vk::Device, allocator: Allocator) {
    for gone in remove(&DEVICES, |it| it.handle == device) {
        gone.allocations.lock().values().for_each(|&(kind, size)| gone.heaps.freed(kind, size));
        // SAFETY: the caller's arguments go to the function that they were meant for.
        unsafe { (gone.real.destroy_device)(device, allocator) }
    }
}

unsafe extern "system" fn get_image_requirements(
    handle: vk::Device,
    image: vk::Image,
    out: *mut vk::MemoryRequirements,
) {
    let Some(device) = find(handle) else { return };
    // SAFETY: the caller's arguments go to the function that they were meant for, which fills `out`.
    unsafe {
        (device.real.get_image_memory_requirements)(handle, image, out);
        IMAGE_REQUIREMENTS.set(Some(*out));
    }
}

/// wgpu packs buffers into blocks as closely as this lets it, and any of them may be mapped.
unsafe extern "system" fn get_buffer_requirements(
    handle: vk::Device,
    buffer: vk::Buffer,
    out: *mut vk::MemoryRequirements,
) {
    let Some(device) = find(handle) else { return };
    // SAFETY: the caller's arguments go to the function that they were meant for, which fills `out`.
    unsafe {
        (device.real.get_buffer_memory_requirements)(handle, buffer, out);
        (*out).alignment = (*out).alignment.max(MAP_ALIGNMENT as u64);
    }
}

unsafe extern "system" fn allocate_memory(
    handle: vk::Device,
    info: *const vk::MemoryAllocateInfo,
    allocator: Allocator,
    out: *mut vk::DeviceMemory,
) -> vk::Result {
    let Some(device) = find(handle) else { return vk::Result::ERROR_DEVICE_LOST };
    // SAFETY: the caller's arguments are valid, and go to the function that they were meant for.
    // Only a block that one image has to itself gets another type, and one that the image allows.
    unsafe {
        let (mut kind, size) = ((*info).memory_type_index, (*info).allocation_size);
        let image =
            IMAGE_REQUIREMENTS.take().filter(|it| it.size == size && size > MAX_SHARED_BLOCK);
        let mut result = (device.real.allocate_memory)(handle, info, allocator, out);
        if result == vk::Result::ERROR_OUT_OF_DEVICE_MEMORY
            && let Some(other) = image.and_then(|it| device.heaps.system_type(it.memory_type_bits))
        {
            kind = other;
            device.heaps.spilled();
            let info = (*info).memory_type_index(kind);
            result = (device.real.allocate_memory)(handle, &info, allocator, out);
        }
        if result == vk::Result::SUCCESS {
            device.allocations.lock().insert(*out, (kind, size));
            device.heaps.allocated(kind, size);
        }
        result
    }
}

unsafe extern "system" fn free_memory(
    handle: vk::Device,
    memory: vk::DeviceMemory,
    allocator: Allocator,
) {
    let Some(device) = find(handle) else { return };
    if let Some((kind, size)) = device.allocations.lock().remove(&memory) {
        device.heaps.freed(kind, size);
    }
    // SAFETY: the caller's arguments go to the function that they were meant for.
    unsafe { (device.real.free_memory)(handle, memory, allocator) }
}

unsafe extern "system" fn create_shader(
    handle: vk::Device,
    info: *const vk::ShaderModuleCreateInfo,
    allocator: Allocator,
    out: *mut vk::ShaderModule,
) -> vk::Result {
    let Some(device) = find(handle) else { return vk::Result::ERROR_DEVICE_LOST };
    // SAFETY: the caller's structure is valid, and its code has this many bytes of whole words.
    let (info, code) =
        unsafe { (*info, std::slice::from_raw_parts((*info).p_code, (*info).code_size / 4)) };
    // A panic could not unwind through this function, and would abort.
    let Ok(code) = std::panic::catch_unwind(|| mend(code)) else {
        return vk::Result::ERROR_UNKNOWN;
    };
    // SAFETY: these are the caller's arguments, with other valid code that outlives the call. `out`
    // is only read once it has been filled.
    unsafe {
        let result = (device.real.create_shader_module)(handle, &info.code(&code), allocator, out);
        if result == vk::Result::SUCCESS && has_subgroup_arithmetic(&code) {
            device.modules_with_subgroup_arithmetic.lock().insert(*out);
        }
        result
    }
}

unsafe extern "system" fn destroy_shader(
    handle: vk::Device,
    module: vk::ShaderModule,
    allocator: Allocator,
) {
    let Some(device) = find(handle) else { return };
    device.modules_with_subgroup_arithmetic.lock().remove(&module);
    // SAFETY: the caller's arguments go to the function that they were meant for.
    unsafe { (device.real.destroy_shader_module)(handle, module, allocator) }
}

/// wgpu makes one at a time.
unsafe extern "system" fn create_kernels(
    handle: vk::Device,
    cache: vk::PipelineCache,
    count: u32,
    infos: *const vk::ComputePipelineCreateInfo,
    allocator: Allocator,
    out: *mut vk::Pipeline,
) -> vk::Result {
    const VARIES: vk::PipelineShaderStageCreateFlags =
        vk::PipelineShaderStageCreateFlags::ALLOW_VARYING_SUBGROUP_SIZE;
    let Some(device) = find(handle) else { return vk::Result::ERROR_DEVICE_LOST };
    let create = device.real.create_compute_pipelines;
    // SAFETY: the caller's arguments are valid, and go to the function that they were meant for.
    // The flag shows that size control is enabled, and a size takes its place as Vulkan demands.
    unsafe {
        if let &[mut info] = std::slice::from_raw_parts(infos, count as usize)
            && info.stage.flags.contains(VARIES)
            && device.modules_with_subgroup_arithmetic.lock().contains(&info.stage.module)
            && let Some(size) = size_to_require(&device.heaps.instance, device.heaps.physical)
        {
            let mut required = vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo::default()
                .required_subgroup_size(size);
            let stage = info.stage.flags(info.stage.flags & !VARIES).push_next(&mut required);
            info = info.stage(stage);
            return create(handle, cache, 1, &info, allocator, out);
        }
        create(handle, cache, count, infos, allocator, out)
    }
}
