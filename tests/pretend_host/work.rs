//! Counts commands, and saves shaders.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::LazyLock;
use std::{fs, process, slice};

use ash::vk;
use parking_lot::Mutex;

use crate::counts::Counts;
use crate::{SETTINGS, intercept};

pub static COUNTS: LazyLock<Mutex<Counts>> = LazyLock::new(Mutex::default);

/// [`Counts::render_passes`] at the last submission.
static SUBMITTED_PASSES: Mutex<u64> = Mutex::new(0);

/// The descriptors in each live set, and in all of them. wgpu writes each descriptor once.
static DESCRIPTORS: Mutex<(BTreeMap<vk::DescriptorSet, u64>, u64)> =
    Mutex::new((BTreeMap::new(), 0));

#[unsafe(no_mangle)]
pub extern "C" fn pretend_counts() -> Counts {
    *COUNTS.lock()
}

fn count_texels(extents: impl Iterator<Item = (vk::Extent3D, vk::ImageSubresourceLayers)>) {
    let mut counts = COUNTS.lock();
    counts.copies += 1;
    for (vk::Extent3D { width, height, depth }, layers) in extents {
        let sides = [width, height, depth, layers.layer_count].map(u64::from);
        counts.texels_copied += sides.iter().product::<u64>();
    }
}

/// The name is a hash of the code, so that repeats make no new file.
fn save(code: &[u8]) {
    let Some(folder) = &SETTINGS.spirv else { return };
    let mut hasher = DefaultHasher::new();
    code.hash(&mut hasher);
    let path = folder.join(format!("{:016x}.spv", hasher.finish()));
    // A process that is killed must leave no half of a module under that name.
    static WRITING: Mutex<()> = Mutex::new(());
    let (_writing, partial) = (WRITING.lock(), folder.join(format!("{}.part", process::id())));
    fs::write(&partial, code).and_then(|()| fs::rename(partial, path)).expect("a shader is saved");
}

intercept! {
    vkCreateShaderModule: PFN_vkCreateShaderModule =
        |real, device: vk::Device, info: *const vk::ShaderModuleCreateInfo,
         allocator: *const vk::AllocationCallbacks, out: *mut vk::ShaderModule| -> vk::Result {
        COUNTS.lock().shader_modules += 1;
        save(slice::from_raw_parts((*info).p_code.cast(), (*info).code_size));
        real(device, info, allocator, out)
    }
    vkCreatePipelineCache: PFN_vkCreatePipelineCache =
        |real, device: vk::Device, info: *const vk::PipelineCacheCreateInfo,
         allocator: *const vk::AllocationCallbacks, out: *mut vk::PipelineCache| -> vk::Result {
        COUNTS.lock().cache_bytes_loaded += (*info).initial_data_size as u64;
        real(device, info, allocator, out)
    }
    vkCreateComputePipelines: PFN_vkCreateComputePipelines =
        |real, device: vk::Device, cache: vk::PipelineCache, count: u32,
         infos: *const vk::ComputePipelineCreateInfo, allocator: *const vk::AllocationCallbacks,
         out: *mut vk::Pipeline| -> vk::Result {
        COUNTS.lock().cached_kernels += u64::from(cache != vk::PipelineCache::null());
        let mut infos = std::slice::from_raw_parts(infos, count as usize).to_vec();
        for stage in infos.iter_mut().map(|info| &mut info.stage) {
            type Required<'a> = vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo<'a>;
            if let Some(required) = crate::find::<Required>(stage.p_next.cast_mut()) {
                COUNTS.lock().required_subgroup_size = required.required_subgroup_size.into();
                // The real driver may not have the pretended size.
                stage.p_next = std::ptr::null();
            }
        }
        real(device, cache, count, infos.as_ptr(), allocator, out)
    }
    vkQueueSubmit: PFN_vkQueueSubmit =
        |real, queue: vk::Queue, count: u32, infos: *const vk::SubmitInfo, fence: vk::Fence|
         -> vk::Result {
        count_submission();
        real(queue, count, infos, fence)
    }
    vkUpdateDescriptorSets: PFN_vkUpdateDescriptorSets =
        |real, device: vk::Device, count: u32, writes: *const vk::WriteDescriptorSet,
         copy_count: u32, copies: *const vk::CopyDescriptorSet| {
        (0..count as usize).for_each(|index| count_descriptors(&*writes.add(index)));
        real(device, count, writes, copy_count, copies)
    }
    vkFreeDescriptorSets: PFN_vkFreeDescriptorSets =
        |real, device: vk::Device, pool: vk::DescriptorPool, count: u32,
         freed: *const vk::DescriptorSet| -> vk::Result {
        let (sets, total) = &mut *DESCRIPTORS.lock();
        for set in slice::from_raw_parts(freed, count as usize) {
            *total -= sets.remove(set).unwrap_or(0);
        }
        real(device, pool, count, freed)
    }
    vkWaitSemaphores: PFN_vkWaitSemaphores =
        |real, device: vk::Device, info: *const vk::SemaphoreWaitInfo, timeout: u64| -> vk::Result {
        COUNTS.lock().waits += u64::from(timeout > 0);
        real(device, info, timeout)
    }
    vkCmdDraw: PFN_vkCmdDraw =
        |real, commands: vk::CommandBuffer, vertices: u32, instances: u32, vertex: u32,
         instance: u32| {
        COUNTS.lock().draws += 1;
        real(commands, vertices, instances, vertex, instance)
    }
    vkCmdDrawIndexed: PFN_vkCmdDrawIndexed =
        |real, commands: vk::CommandBuffer, indices: u32, instances: u32, index: u32, vertex: i32,
         instance: u32| {
        COUNTS.lock().draws += 1;
        real(commands, indices, instances, index, vertex, instance)
    }
    vkCmdDrawIndirect: PFN_vkCmdDrawIndirect =
        |real, commands: vk::CommandBuffer, buffer: vk::Buffer, at: u64, count: u32, stride: u32| {
        count_indirect(count);
        real(commands, buffer, at, count, stride)
    }
    vkCmdDrawIndexedIndirect: PFN_vkCmdDrawIndexedIndirect =
        |real, commands: vk::CommandBuffer, buffer: vk::Buffer, at: u64, count: u32, stride: u32| {
        count_indirect(count);
        real(commands, buffer, at, count, stride)
    }
    vkCmdDispatch: PFN_vkCmdDispatch = |real, commands: vk::CommandBuffer, x: u32, y: u32, z: u32| {
        COUNTS.lock().dispatches += 1;
        real(commands, x, y, z)
    }
    vkCmdDispatchIndirect: PFN_vkCmdDispatchIndirect =
        |real, commands: vk::CommandBuffer, buffer: vk::Buffer, at: u64| {
        COUNTS.lock().dispatches += 1;
        real(commands, buffer, at)
    }
    vkCmdPipelineBarrier: PFN_vkCmdPipelineBarrier =
        |real, commands: vk::CommandBuffer, from: vk::PipelineStageFlags,
         to: vk::PipelineStageFlags, flags: vk::DependencyFlags,
         memory_count: u32, memory: *const vk::MemoryBarrier,
         buffer_count: u32, buffers: *const vk::BufferMemoryBarrier,
         image_count: u32, images: *const vk::ImageMemoryBarrier| {
        COUNTS.lock().barriers += 1;
        real(
            commands, from, to, flags, memory_count, memory, buffer_count, buffers, image_count,
            images,
        )
    }
    vkCmdCopyBuffer: PFN_vkCmdCopyBuffer =
        |real, commands: vk::CommandBuffer, from: vk::Buffer, to: vk::Buffer, count: u32,
         regions: *const vk::BufferCopy| {
        let sizes = slice::from_raw_parts(regions, count as usize).iter().map(|it| it.size);
        let mut counts = COUNTS.lock();
        counts.copies += 1;
        counts.bytes_copied += sizes.sum::<u64>();
        real(commands, from, to, count, regions)
    }
    vkCmdCopyImage: PFN_vkCmdCopyImage =
        |real, commands: vk::CommandBuffer, from: vk::Image, from_layout: vk::ImageLayout,
         to: vk::Image, to_layout: vk::ImageLayout, count: u32, regions: *const vk::ImageCopy| {
        let all = slice::from_raw_parts(regions, count as usize);
        count_texels(all.iter().map(|it| (it.extent, it.src_subresource)));
        real(commands, from, from_layout, to, to_layout, count, regions)
    }
    vkCmdCopyBufferToImage: PFN_vkCmdCopyBufferToImage =
        |real, commands: vk::CommandBuffer, from: vk::Buffer, to: vk::Image,
         layout: vk::ImageLayout, count: u32, regions: *const vk::BufferImageCopy| {
        let all = slice::from_raw_parts(regions, count as usize);
        count_texels(all.iter().map(|it| (it.image_extent, it.image_subresource)));
        real(commands, from, to, layout, count, regions)
    }
    vkCmdCopyImageToBuffer: PFN_vkCmdCopyImageToBuffer =
        |real, commands: vk::CommandBuffer, from: vk::Image, layout: vk::ImageLayout,
         to: vk::Buffer, count: u32, regions: *const vk::BufferImageCopy| {
        let all = slice::from_raw_parts(regions, count as usize);
        count_texels(all.iter().map(|it| (it.image_extent, it.image_subresource)));
        real(commands, from, layout, to, count, regions)
    }
}

fn count_indirect(draws: u32) {
    let mut counts = COUNTS.lock();
    counts.draws += u64::from(draws);
    counts.indirect_commands += 1;
}

fn count_submission() {
    let mut counts = COUNTS.lock();
    let earlier = std::mem::replace(&mut *SUBMITTED_PASSES.lock(), counts.render_passes);
    counts.most_unsubmitted_passes =
        counts.most_unsubmitted_passes.max(counts.render_passes - earlier);
}

fn count_descriptors(write: &vk::WriteDescriptorSet) {
    let (sets, total) = &mut *DESCRIPTORS.lock();
    *sets.entry(write.dst_set).or_default() += u64::from(write.descriptor_count);
    *total += u64::from(write.descriptor_count);
    let mut counts = COUNTS.lock();
    counts.peak_descriptors = counts.peak_descriptors.max(*total);
}
