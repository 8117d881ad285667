//! Makes RADV's null device, which compiles for an AMD GPU and has nothing else, serve a whole
//! program. The instructions of each stage that it compiles go to the file `instructions`.

use std::fs::File;
use std::io::Write;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{ptr, slice};

use ash::khr::pipeline_executable_properties as executables;
use ash::vk::{self, Handle};

use crate::{Function, find, intercept};

/// The beginnings of the names of what needs a GPU, and has nothing to give back.
const IDLE: [&str; 17] = [
    "vkBeginCommandBuffer",
    "vkBind",
    "vkCmd",
    "vkDestroyFence",
    "vkDestroyFramebuffer",
    "vkDestroyImage",
    "vkDeviceWaitIdle",
    "vkEndCommandBuffer",
    "vkFlush",
    "vkFreeMemory",
    "vkGetFenceStatus",
    "vkInvalidate",
    "vkQueue",
    "vkReset",
    "vkUnmapMemory",
    "vkUpdateDescriptorSets",
    "vkWait",
];
/// What gives back a handle, which only idle functions then take.
const HOLLOW: [&str; 4] =
    ["vkCreateFence", "vkCreateFramebuffer", "vkCreateImage", "vkCreateImageView"];

const HEAP: u64 = 8 << 30;

static INSTANCE: OnceLock<vk::Instance> = OnceLock::new();

/// What takes the place of the null device's own entry point.
pub fn stand_in(name: &str, real: Function) -> Function {
    extern "system" fn succeed() -> vk::Result {
        vk::Result::SUCCESS
    }
    extern "system" fn number(_: usize, _: usize, _: usize, handle: &mut u64) -> vk::Result {
        static LAST: AtomicU64 = AtomicU64::new(0);
        *handle = LAST.fetch_add(1, Relaxed) + 1;
        vk::Result::SUCCESS
    }
    let own = match name {
        _ if IDLE.iter().any(|start| name.starts_with(start)) => succeed as *const (),
        _ if HOLLOW.contains(&name) => number as *const (),
        _ => return intercept(name, real).unwrap_or(real),
    };
    // SAFETY: on 64-bit systems the caller removes the arguments, and may ignore the result.
    unsafe { std::mem::transmute::<*const (), Function>(own) }
}

fn one_type_of_memory() -> vk::PhysicalDeviceMemoryProperties {
    use vk::MemoryPropertyFlags as Flags;
    let flags = Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT;
    vk::PhysicalDeviceMemoryProperties::default()
        .memory_types(&[vk::MemoryType::default().property_flags(flags | Flags::HOST_CACHED)])
        .memory_heaps(&[vk::MemoryHeap { size: HEAP, flags: vk::MemoryHeapFlags::DEVICE_LOCAL }])
}

/// # Safety
/// The pipeline is the device's, and has captured its statistics.
unsafe fn save_instructions(device: vk::Device, pipeline: vk::Pipeline) {
    let instance = *INSTANCE.get().expect("a device has an instance");
    let mut file = File::options().create(true).append(true).open("instructions").unwrap();
    // SAFETY: as the caller promises; each array is as long as its count says. RADV has these
    // functions whether or not their extension is enabled.
    unsafe {
        let look_up = crate::real::<vk::PFN_vkGetInstanceProcAddr>(c"vk_icdGetInstanceProcAddr");
        let functions = executables::DeviceFn::load(|name| {
            look_up(instance, name.as_ptr()).map_or(ptr::null(), |it| it as _)
        });
        let (mut stages, mut count) = ([vk::PipelineExecutablePropertiesKHR::default(); 8], 8);
        let info = vk::PipelineInfoKHR::default().pipeline(pipeline);
        let list = functions.get_pipeline_executable_properties_khr;
        list(device, &info, &mut count, stages.as_mut_ptr()).result().unwrap();
        for (index, stage) in (0..count).zip(stages) {
            let (mut all, mut count) = ([vk::PipelineExecutableStatisticKHR::default(); 64], 64);
            let info = vk::PipelineExecutableInfoKHR::default();
            let info = info.pipeline(pipeline).executable_index(index);
            let list = functions.get_pipeline_executable_statistics_khr;
            list(device, &info, &mut count, all.as_mut_ptr()).result().unwrap();
            let found = all.iter().find(|it| it.name_as_c_str() == Ok(c"Instructions")).unwrap();
            writeln!(file, "{:?} {}", stage.stages, found.value.u64).unwrap();
        }
    }
}

const CAPTURE: vk::PipelineCreateFlags = vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR;

intercept! {
    vkEnumeratePhysicalDevices: PFN_vkEnumeratePhysicalDevices =
        |real, instance: vk::Instance, count: *mut u32, out: *mut vk::PhysicalDevice| -> vk::Result {
        INSTANCE.get_or_init(|| instance);
        real(instance, count, out)
    }
    vkCreateComputePipelines: PFN_vkCreateComputePipelines =
        |real, device: vk::Device, _cache: vk::PipelineCache, count: u32,
         infos: *const vk::ComputePipelineCreateInfo, allocator: *const vk::AllocationCallbacks,
         out: *mut vk::Pipeline| -> vk::Result {
        for (index, info) in slice::from_raw_parts(infos, count as usize).iter().enumerate() {
            let (info, out) = (info.flags(info.flags | CAPTURE), out.add(index));
            real(device, vk::PipelineCache::null(), 1, &info, allocator, out).result().unwrap();
            save_instructions(device, *out);
        }
        vk::Result::SUCCESS
    }
    vkCreateGraphicsPipelines: PFN_vkCreateGraphicsPipelines =
        |real, device: vk::Device, _cache: vk::PipelineCache, count: u32,
         infos: *const vk::GraphicsPipelineCreateInfo, allocator: *const vk::AllocationCallbacks,
         out: *mut vk::Pipeline| -> vk::Result {
        for (index, info) in slice::from_raw_parts(infos, count as usize).iter().enumerate() {
            let (info, out) = (info.flags(info.flags | CAPTURE), out.add(index));
            real(device, vk::PipelineCache::null(), 1, &info, allocator, out).result().unwrap();
            save_instructions(device, *out);
        }
        vk::Result::SUCCESS
    }
    // All work is done at once, so every timeline is ahead of whoever asks.
    vkCreateSemaphore: PFN_vkCreateSemaphore =
        |real, device: vk::Device, _info: *const vk::SemaphoreCreateInfo,
         allocator: *const vk::AllocationCallbacks, out: *mut vk::Semaphore| -> vk::Result {
        real(device, &vk::SemaphoreCreateInfo::default(), allocator, out)
    }
    vkGetSemaphoreCounterValue: PFN_vkGetSemaphoreCounterValue =
        |_real, _device: vk::Device, _semaphore: vk::Semaphore, value: *mut u64| -> vk::Result {
        *value = u32::MAX.into();
        vk::Result::SUCCESS
    }
    vkGetPhysicalDeviceMemoryProperties: PFN_vkGetPhysicalDeviceMemoryProperties =
        |_real, _physical: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceMemoryProperties| {
        *out = one_type_of_memory();
    }
    vkGetPhysicalDeviceMemoryProperties2: PFN_vkGetPhysicalDeviceMemoryProperties2 =
        |_real, _physical: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceMemoryProperties2| {
        (*out).memory_properties = one_type_of_memory();
        if let Some(answer) = find::<vk::PhysicalDeviceMemoryBudgetPropertiesEXT>((*out).p_next) {
            answer.heap_budget[0] = HEAP;
        }
    }
    vkGetBufferMemoryRequirements: PFN_vkGetBufferMemoryRequirements =
        |real, device: vk::Device, buffer: vk::Buffer, out: *mut vk::MemoryRequirements| {
        real(device, buffer, out);
        (*out).memory_type_bits = 1;
    }
    vkGetImageMemoryRequirements: PFN_vkGetImageMemoryRequirements =
        |_real, _device: vk::Device, _image: vk::Image, out: *mut vk::MemoryRequirements| {
        *out = vk::MemoryRequirements::default().size(256).alignment(256).memory_type_bits(1);
    }
    // The handle of an allocation is its address, and it lasts as long as the process.
    vkAllocateMemory: PFN_vkAllocateMemory =
        |_real, _device: vk::Device, info: *const vk::MemoryAllocateInfo,
         _allocator: *const vk::AllocationCallbacks, out: *mut vk::DeviceMemory| -> vk::Result {
        let bytes = vec![0_u8; (*info).allocation_size as usize].leak();
        *out = vk::DeviceMemory::from_raw(bytes.as_mut_ptr() as u64);
        vk::Result::SUCCESS
    }
    vkMapMemory: PFN_vkMapMemory =
        |_real, _device: vk::Device, memory: vk::DeviceMemory, offset: u64, _size: u64,
         _flags: vk::MemoryMapFlags, out: *mut *mut std::ffi::c_void| -> vk::Result {
        *out = (memory.as_raw() + offset) as _;
        vk::Result::SUCCESS
    }
}
