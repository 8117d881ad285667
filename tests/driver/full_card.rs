//! What memory costs the host, and what happens when the host runs out.

use crate::harness::*;
use crate::pretend::{GPU, cost_of, counts, on_pretend_host};

const MIB: u64 = 1 << 20;
const NO_ROOM: vk::Result = vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
const CARD: (&str, &str) = ("PRETEND_HEAP", "256");

type Memory<'g> = Owned<'g, vk::DeviceMemory>;

fn device_local(gpu: &Gpu, size: u64) -> Result<Memory<'_>, vk::Result> {
    gpu.try_create(&vk::MemoryAllocateInfo::default().allocation_size(size))
}

fn bound_buffer<'g>(
    gpu: &'g Gpu,
    memory: &Memory,
    offset: u64,
    size: u64,
) -> Result<Owned<'g, vk::Buffer>, vk::Result> {
    let usage = vk::BufferUsageFlags::from_raw(0x1ff);
    let buffer = gpu.create(&vk::BufferCreateInfo::default().size(size).usage(usage));
    // SAFETY: the layer checks the arguments.
    unsafe { gpu.device.bind_buffer_memory(*buffer, **memory, offset) }.map(|()| buffer)
}

/// An image of 16 MiB, which has been cleared.
fn bound_image<'g>(
    gpu: &'g Gpu,
    memory: &Memory,
    offset: u64,
) -> Result<Owned<'g, vk::Image>, vk::Result> {
    let info = image_info(vk::Format::R8G8B8A8_UNORM, 2048, 2048, vk::ImageUsageFlags::SAMPLED);
    let image = gpu.create(&info.flags(vk::ImageCreateFlags::MUTABLE_FORMAT));
    // SAFETY: the layer checks the arguments.
    unsafe { gpu.device.bind_image_memory(*image, **memory, offset) }?;
    gpu.run(|cmd| clear(cmd, *image));
    Ok(image)
}

const WHOLE: vk::ImageSubresourceRange = vk::ImageSubresourceRange {
    aspect_mask: vk::ImageAspectFlags::COLOR,
    base_mip_level: 0,
    level_count: 1,
    base_array_layer: 0,
    layer_count: 1,
};

fn clear(cmd: &Commands, image: vk::Image) {
    let (layout, color) = (vk::ImageLayout::GENERAL, vk::ClearColorValue::default());
    cmd.transition(image, WHOLE, vk::ImageLayout::UNDEFINED, layout);
    // SAFETY: the buffer is recording, and the layer checks the arguments.
    unsafe { cmd.gpu().device.cmd_clear_color_image(cmd.handle, image, layout, &color, &[WHOLE]) };
}

fn fill(cmd: &Commands, buffer: vk::Buffer, value: u32) {
    // SAFETY: the buffer is recording, and the layer checks the arguments.
    unsafe { cmd.gpu().device.cmd_fill_buffer(cmd.handle, buffer, 0, vk::WHOLE_SIZE, value) };
    cmd.barrier();
}

fn copy(cmd: &Commands, from: vk::Buffer, to: vk::Buffer, regions: &[vk::BufferCopy]) {
    // SAFETY: the buffer is recording, and the layer checks the arguments.
    unsafe { cmd.gpu().device.cmd_copy_buffer(cmd.handle, from, to, regions) };
    cmd.barrier();
}

fn words_at(gpu: &Gpu, buffer: vk::Buffer, offsets: &[u64]) -> Vec<u32> {
    let words = gpu.buffer(&vec![0_u32; offsets.len()]);
    let region =
        |(index, &src_offset)| vk::BufferCopy { src_offset, dst_offset: index * 4, size: 4 };
    let regions = Vec::from_iter((0_u64..).zip(offsets).map(region));
    gpu.run(|cmd| copy(cmd, buffer, *words.handle, &regions));
    words.read()
}

/// Makes things until there is no room.
fn until_full<T>(mut make: impl FnMut() -> Result<T, vk::Result>) -> Vec<T> {
    let refused = |error| assert_eq!(error, NO_ROOM);
    let made = Vec::from_iter((0..100).map_while(|_| make().map_err(refused).ok()));
    assert!(made.len() < 100, "the card never filled");
    made
}

fn fill_with_images(gpu: &Gpu) -> Vec<(Owned<'_, vk::Image>, Memory<'_>)> {
    until_full(|| {
        let memory = device_local(gpu, 16 * MIB)?;
        Ok((bound_image(gpu, &memory, 0)?, memory))
    })
}

/// Each heap's size, budget and usage.
fn heaps(gpu: &Gpu) -> Vec<[u64; 3]> {
    let mut told = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
    let mut memory = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut told);
    // SAFETY: `physical` belongs to the instance.
    unsafe { gpu.instance.get_physical_device_memory_properties2(gpu.physical, &mut memory) };
    let memory = memory.memory_properties;
    let count = memory.memory_heap_count as usize;
    assert!(told.heap_budget[count..].iter().chain(&told.heap_usage[count..]).all(|&it| it == 0));
    let heap =
        |at: usize| [memory.memory_heaps[at].size, told.heap_budget[at], told.heap_usage[at]];
    (0..count).map(heap).collect()
}

#[test]
fn the_heaps_are_the_hosts_and_the_budget_leaves_out_other_programs() {
    on_pretend_host(&[GPU, ("PRETEND_HEAP", "24576"), ("PRETEND_TAKEN", "8192")], || {
        let heaps = heaps(&Gpu::new());
        assert_eq!([heaps[0][0], heaps[1][0]], [24576 * MIB, 16384 * MIB]);
        assert!((14336 * MIB..16384 * MIB).contains(&heaps[0][1]), "{heaps:?}");
    });
}

#[test]
fn usage_follows_allocations_and_the_budget_can_be_spent() {
    let gpu = Gpu::new();
    assert!(gpu.has_extension(ash::ext::memory_budget::NAME));
    let [size, budget, usage] = heaps(&gpu)[0];
    assert!(usage == 0 && (size / 2..=size).contains(&budget));
    let memory = device_local(&gpu, 100 * MIB).unwrap();
    assert_eq!(Vec::from_iter(heaps(&gpu).iter().map(|heap| heap[2])), [100 * MIB, 0, 0]);
    drop(memory);
    assert_eq!(heaps(&gpu)[0][2], 0);
}

#[test]
fn a_full_card_refuses_more_and_still_has_room_for_the_driver() {
    // With one heap, with two, and with most of a large one held by other programs.
    let taken = [GPU, ("PRETEND_HEAP", "1024"), ("PRETEND_TAKEN", "576")];
    for variables in [&[CARD][..], &[GPU, CARD], &taken] {
        on_pretend_host(variables, || {
            let gpu = Gpu::new();
            let memory = device_local(&gpu, 16 * MIB).unwrap();
            let buffer = bound_buffer(&gpu, &memory, 0, 16 * MIB).unwrap();
            let images = fill_with_images(&gpu);
            assert!((6..12).contains(&images.len()), "{} images fit", images.len());
            // A copy within one buffer goes through scratch memory.
            let half = vk::BufferCopy { src_offset: 0, dst_offset: 8 * MIB, size: 8 * MIB };
            gpu.run(|cmd| {
                fill(cmd, *buffer, 7);
                copy(cmd, *buffer, *buffer, &[half]);
            });
            assert_eq!(words_at(&gpu, *buffer, &[12 * MIB]), [7]);
        });
    }
}

#[test]
fn mirrored_memory_that_fills_the_host_is_all_exchanged_in_one_submission() {
    const SIZE: u64 = 16 * MIB;
    on_pretend_host(&[CARD, ("VOW_PROFILE", "webgpu")], || {
        let gpu = Gpu::new();
        let info = vk::MemoryAllocateInfo::default().allocation_size(SIZE).memory_type_index(1);
        let buffers = until_full(|| {
            let memory = gpu.try_create(&info)?;
            let buffer = bound_buffer(&gpu, &memory, 0, SIZE)?;
            // SAFETY: the memory is host-visible, and the bytes are all of it.
            let bytes = unsafe {
                let bytes =
                    gpu.device.map_memory(*memory, 0, SIZE, Default::default())?.cast::<u8>();
                bytes.write_bytes(1, SIZE as usize);
                bytes
            };
            Ok((buffer, memory, bytes))
        });
        assert!(buffers.len() > 8);
        gpu.run(|cmd| buffers.iter().for_each(|(buffer, ..)| fill(cmd, **buffer, !0)));
        // SAFETY: the memory is still mapped, and the device is idle.
        assert!(buffers.iter().all(|(.., bytes)| unsafe { *bytes.add(SIZE as usize - 1) } == 255));
    });
}

#[test]
fn images_that_alias_and_views_in_other_formats_are_refused_before_they_are_used() {
    on_pretend_host(&[GPU, CARD], || {
        let gpu = Gpu::new();
        let memory = device_local(&gpu, 16 * MIB).unwrap();
        let images = until_full(|| bound_image(&gpu, &memory, 0));
        let view = vk::ImageViewCreateInfo::default()
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(vk::Format::R32_UINT)
            .subresource_range(WHOLE);
        assert_eq!(gpu.try_create(&view.image(*images[0])).err(), Some(NO_ROOM));
        gpu.run(|cmd| clear(cmd, *images[0]));
    });
}

#[test]
fn what_is_destroyed_makes_room_even_if_old_commands_name_it() {
    on_pretend_host(&[GPU, CARD], || {
        let gpu = Gpu::new();
        let images = fill_with_images(&gpu);
        let count = images.len();
        let _stale = gpu.record(|cmd| images.iter().for_each(|(image, _)| clear(cmd, **image)));
        drop(images);
        let buffers = until_full(|| {
            let memory = device_local(&gpu, 16 * MIB)?;
            Ok((bound_buffer(&gpu, &memory, 0, 16 * MIB)?, memory))
        });
        assert!(buffers.len() + 3 >= count, "{} buffers after {count} images", buffers.len());
        let stale = gpu.record(|cmd| buffers.iter().for_each(|(buffer, _)| fill(cmd, **buffer, 1)));
        stale.run();
        drop(buffers);
        assert!(fill_with_images(&gpu).len() + 1 >= count);
    });
}

#[test]
fn scratch_that_does_not_fit_the_card_goes_to_system_memory() {
    // Atomics need a copy of the image in a buffer.
    const ADD_TWICE: &str = "
        layout(binding = 0, r32ui) uniform uimage2D image;
        layout(binding = 1) buffer Old { uint old; };
        void main() {
            imageAtomicAdd(image, ivec2(4000, 2000), 2);
            old = imageAtomicAdd(image, ivec2(4000, 2000), 2);
        }";
    let child = on_pretend_host(&[GPU, CARD, ("VOW_LOG", "warn")], || {
        let gpu = Gpu::new();
        let info = image_info(vk::Format::R32_UINT, 4096, 2048, vk::ImageUsageFlags::STORAGE);
        let (image, old) = (gpu.image(&info), gpu.buffer(&[0_u32]));
        gpu.run(|cmd| cmd.clear_color(&image, [f32::from_bits(5); 4]));
        let set = gpu.set(&[Binding::storage_image(&image), Binding::storage(&old)]);
        let pipeline = gpu.compute(ADD_TWICE, &[&set]);
        // Without a budget from the host, one instance knows nothing of what another takes.
        let other = Gpu::new();
        let _images = fill_with_images(&other);
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
        assert_eq!(old.read::<u32>(), [7]);
    });
    assert!(child.stderr.contains("the card is full"), "{child:?}");
}

#[test]
fn a_temporary_texture_that_does_not_fit_the_card_goes_to_system_memory() {
    on_pretend_host(&[GPU, CARD], || {
        let gpu = Gpu::new();
        // WebGPU wants attachments of one size, so the larger is drawn through a stand-in.
        let (large, small) = (gpu.target(4096, 2049), gpu.target(4096, 2048));
        let targets = Targets::new(&small).and(&large).clear(GREEN);
        let other = Gpu::new();
        let _images = fill_with_images(&other);
        gpu.run(|cmd| cmd.render(&targets, || {}));
        drop(_images);
        assert_eq!(large.pixels().at(4095, 2047), GREEN);
    });
}

#[test]
fn images_with_small_buffers_between_them_are_paid_for_once() {
    on_pretend_host(&[GPU], || {
        let gpu = Gpu::new();
        let memory = device_local(&gpu, 256 * MIB).unwrap();
        let mut held = Vec::new();
        let cost = cost_of(|| {
            for start in (0..15).map(|index| index * 17 * MIB) {
                let buffer = bound_buffer(&gpu, &memory, start + 16 * MIB, 256).unwrap();
                gpu.run(|cmd| fill(cmd, *buffer, 1));
                held.push((buffer, bound_image(&gpu, &memory, start).unwrap()));
            }
        });
        assert!((224 * MIB..272 * MIB).contains(&cost.bytes_held), "{:?}", counts());
    });
}

#[test]
fn a_buffer_over_several_earlier_ones_has_their_bytes_and_shares_its_own() {
    let gpu = Gpu::new();
    let memory = device_local(&gpu, 32 * MIB).unwrap();
    let starts = [20 * MIB, 0, 9 * MIB];
    let parts = starts.map(|start| bound_buffer(&gpu, &memory, start, 4096).unwrap());
    // This is still waiting when the larger buffers are bound.
    let gate = gpu.timeline();
    let fills = gpu.record(|cmd| (1..).zip(&parts).for_each(|(value, it)| fill(cmd, **it, value)));
    let filled = fills.start(&[(*gate, 1)], &[]);
    let _most = bound_buffer(&gpu, &memory, 0, 10 * MIB).unwrap();
    let whole = bound_buffer(&gpu, &memory, 0, 32 * MIB).unwrap();
    gpu.signal((*gate, 1));
    gpu.wait(*filled);
    assert_eq!(words_at(&gpu, *whole, &starts), [1, 2, 3]);
    gpu.run(|cmd| fill(cmd, *whole, 9));
    assert_eq!(words_at(&gpu, *parts[2], &[0]), [9]);
    fills.run();
    assert_eq!(words_at(&gpu, *whole, &[9 * MIB, 9 * MIB + 4096]), [3, 9]);
}

#[test]
fn buffers_in_a_small_allocation_can_be_bound_in_any_order() {
    let gpu = Gpu::new();
    let memory = device_local(&gpu, MIB).unwrap();
    let starts = [128 << 10, 4096, 512 << 10, 0];
    let parts = starts.map(|start| bound_buffer(&gpu, &memory, start, 256).unwrap());
    let seen = gpu.buffer(&[0_u32; 4]);
    let source = "
        layout(binding = 0) uniform Part { uint word; } parts[4];
        layout(binding = 1) buffer Seen { uvec4 seen; };
        void main() { seen = uvec4(parts[0].word, parts[1].word, parts[2].word, parts[3].word); }";
    let uniform = |it: &Owned<vk::Buffer>| {
        Binding::buffer(vk::DescriptorType::UNIFORM_BUFFER, **it, 0, vk::WHOLE_SIZE)
    };
    let set = gpu.set(&[Binding::array(parts.iter().map(uniform)), Binding::storage(&seen)]);
    let pipeline = gpu.compute(source, &[&set]);
    gpu.run(|cmd| {
        (1..).zip(&parts).for_each(|(value, it)| fill(cmd, **it, value));
        cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1);
    });
    assert_eq!(seen.read::<u32>(), [1, 2, 3, 4]);
    let whole = bound_buffer(&gpu, &memory, 0, MIB).unwrap();
    assert_eq!(words_at(&gpu, *whole, &starts), [1, 2, 3, 4]);
}

#[test]
fn a_buffer_can_straddle_destroyed_ones_that_no_host_buffer_could_hold_together() {
    in_child(&[("VOW_LIMITS", "webgpu")], || {
        let gpu = Gpu::new();
        let memory = device_local(&gpu, 280 * MIB).unwrap();
        let kept = bound_buffer(&gpu, &memory, 138 * MIB, MIB + 256).unwrap();
        for (value, start) in [(1, 0), (2, 140 * MIB)] {
            let large = bound_buffer(&gpu, &memory, start, 140 * MIB).unwrap();
            gpu.run(|cmd| fill(cmd, *large, value));
        }
        let seam = bound_buffer(&gpu, &memory, 139 * MIB, 2 * MIB).unwrap();
        assert_eq!(words_at(&gpu, *seam, &[MIB - 4, MIB]), [1, 2]);
        gpu.run(|cmd| fill(cmd, *seam, 3));
        assert_eq!(words_at(&gpu, *kept, &[MIB - 4, MIB]), [1, 3]);
        let last = bound_buffer(&gpu, &memory, 141 * MIB - 256, 512).unwrap();
        assert_eq!(words_at(&gpu, *last, &[0, 256]), [3, 2]);
    })
    .assert_success();
}
