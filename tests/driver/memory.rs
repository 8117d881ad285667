//! Device memory: coherence, aliasing and exhaustion.

use crate::harness::*;

/// Adds 1 to every other word, slowly enough to be in flight when the test goes on.
const SLOW_INCREMENT: &str = "
    layout(local_size_x = 64) in;
    layout(binding = 0) buffer Data { uint data[]; };
    void main() {
        uint i = 2 * gl_GlobalInvocationID.x;
        for (int round = 0; round < 2000; round++) atomicAdd(data[i], round == 0 ? 1 : 0);
    }";

fn region(src_offset: u64, dst_offset: u64, size: u64) -> [vk::BufferCopy; 1] {
    [vk::BufferCopy { src_offset, dst_offset, size }]
}

fn allocate(gpu: &Gpu, kind: u32, size: u64) -> Result<Owned<'_, vk::DeviceMemory>, vk::Result> {
    gpu.try_create(&vk::MemoryAllocateInfo::default().allocation_size(size).memory_type_index(kind))
}

fn memory_properties(gpu: &Gpu) -> vk::PhysicalDeviceMemoryProperties {
    // SAFETY: `physical` belongs to the instance.
    unsafe { gpu.instance.get_physical_device_memory_properties(gpu.physical) }
}

#[test]
fn host_writes_beside_work_in_flight_reach_the_next_submission_and_survive() {
    let gpu = Gpu::new();
    let (data, copy) = (gpu.buffer(&[0_u32; 1024]), gpu.buffer(&[0_u32; 1024]));
    let set = gpu.set(&[Binding::storage(&data)]);
    let pipeline = gpu.compute(SLOW_INCREMENT, &[&set]);
    let increment = gpu.record(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(8, 1, 1));
    let snapshot = gpu.record(|cmd| cmd.copy_buffer(&data, &copy, &region(0, 0, 4096)));
    for round in 1..=10_u32 {
        let _running = increment.start(&[], &[]);
        std::thread::yield_now();
        (0..512).for_each(|pair| data.write(pair * 8 + 4, &[round * 100]));
        snapshot.run();
        let expected = [round, round * 100].repeat(512);
        assert_eq!(copy.read::<u32>(), expected);
        assert_eq!(data.read::<u32>(), expected);
    }
}

#[test]
fn the_device_and_the_host_can_write_bytes_of_one_word() {
    let gpu = Gpu::new();
    let (from, to) = (gpu.buffer(&[7_u8; 4]), gpu.buffer(&[0_u8; 4]));
    let commands = gpu.record(|cmd| cmd.copy_buffer(&from, &to, &region(0, 1, 1)));
    let fence = commands.start(&[], &[]);
    gpu.wait(*fence);
    to.write(2, &[9_u8]);
    from.write(0, &[8_u8]);
    commands.run();
    assert_eq!(to.read::<u8>(), [0, 8, 9, 0]);
}

#[test]
fn the_host_can_restore_a_value_that_the_device_overwrote() {
    let gpu = Gpu::new();
    let (data, copy) = (gpu.buffer(&[5_u32]), gpu.buffer(&[0_u32]));
    gpu.run(|cmd| cmd.fill_buffer(&data, 0, 4, 6));
    data.write(0, &[5_u32]);
    gpu.run(|cmd| cmd.copy_buffer(&data, &copy, &region(0, 0, 4)));
    assert_eq!(copy.read::<u32>(), [5]);
}

#[test]
fn a_host_write_waits_for_the_first_batch_that_uses_it() {
    let gpu = Gpu::new();
    let (data, copy) = (gpu.buffer(&vec![1_u32; 1 << 16]), gpu.buffer(&[0_u32; 2]));
    gpu.run(|cmd| cmd.fill_buffer(&data, 0, 4, 2));
    gpu.run(|cmd| {
        cmd.copy_buffer(&data, &copy, &region(0, 0, 4));
        cmd.copy_buffer(&data, &copy, &region(200_000, 4, 4));
    });
    assert_eq!(copy.read::<u32>(), [2, 1]);
}

#[test]
fn buffers_on_the_same_memory_see_each_others_writes() {
    let gpu = Gpu::new();
    let (whole, copy) = (gpu.buffer(&[0_u32; 256]), gpu.buffer(&[0_u32; 2]));
    let usage = vk::BufferUsageFlags::TRANSFER_DST;
    let alias = gpu.create(&vk::BufferCreateInfo::default().size(256).usage(usage));
    // SAFETY: the buffer is new, and the layer checks that the memory suits it.
    unsafe { gpu.device.bind_buffer_memory(*alias, *whole.memory, 512) }.unwrap();
    gpu.run(|cmd| {
        // SAFETY: the command buffer is recording.
        unsafe { gpu.device.cmd_fill_buffer(cmd.handle, *alias, 0, 4, 42) };
        cmd.barrier();
        cmd.copy_buffer(&whole, &copy, &region(508, 0, 8));
    });
    assert_eq!(copy.read::<u32>(), [0, 42]);
}

#[test]
fn mapped_pointers_have_the_advertised_alignment() {
    let gpu = Gpu::new();
    let alignment = gpu.properties.limits.min_memory_map_alignment;
    assert_eq!(alignment, 256);
    let memories = [1, 3, 100, 257, 5000, 1 << 20].map(|size| {
        let requirements = vk::MemoryRequirements { size, alignment: 1, memory_type_bits: !0 };
        gpu.allocate(requirements, vk::MemoryPropertyFlags::HOST_VISIBLE)
    });
    for memory in &memories {
        let flags = vk::MemoryMapFlags::empty();
        // SAFETY: the memory is host-visible and not mapped.
        let pointer = unsafe { gpu.device.map_memory(**memory, 0, vk::WHOLE_SIZE, flags) };
        assert_eq!(pointer.unwrap().addr() % alignment, 0);
    }
}

#[test]
fn only_those_who_ask_for_it_get_the_small_heap_that_is_both_local_and_mappable() {
    use vk::MemoryPropertyFlags as Flags;
    let gpu = Gpu::new();
    let memory = memory_properties(&gpu);
    let types = memory.memory_types_as_slice();
    let first = |flags| types.iter().position(|it| it.property_flags.contains(flags)).unwrap();
    let both = Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT;
    assert_eq!([Flags::DEVICE_LOCAL, Flags::HOST_VISIBLE, both].map(first), [0, 1, 2]);
    let heap = memory.memory_heaps[types[2].heap_index as usize];
    let size = if cfg!(target_family = "wasm") { 64 << 20 } else { 256 << 20 };
    assert_eq!((heap.size, heap.flags), (size, vk::MemoryHeapFlags::DEVICE_LOCAL));

    let most = allocate(&gpu, 2, size / 4 * 3).unwrap();
    assert_eq!(allocate(&gpu, 2, size / 2).err(), Some(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
    let usage = vk::BufferUsageFlags::TRANSFER_DST;
    let buffer = gpu.create(&vk::BufferCreateInfo::default().size(8).usage(usage));
    // SAFETY: the memory is host-visible and has these words, which are read when the device is idle.
    unsafe {
        gpu.device.bind_buffer_memory(*buffer, *most, 0).unwrap();
        let words = gpu.device.map_memory(*most, 0, 8, Default::default()).unwrap();
        words.cast::<[u32; 2]>().write([1, 2]);
        gpu.run(|cmd| gpu.device.cmd_fill_buffer(cmd.handle, *buffer, 4, 4, 3));
        assert_eq!(words.cast::<[u32; 2]>().read(), [1, 3]);
    }
}

#[test]
fn too_large_an_allocation_fails_and_leaves_the_device_usable() {
    let gpu = Gpu::without_validation();
    for kind in 0..memory_properties(&gpu).memory_type_count {
        for size in [1 << 40, u64::MAX - 100, u64::MAX] {
            let error = allocate(&gpu, kind, size).err();
            assert_eq!(error, Some(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
        }
    }
    let huge = vk::BufferCreateInfo::default().size(u64::MAX);
    let error = gpu.try_create(&huge.usage(vk::BufferUsageFlags::TRANSFER_DST)).err();
    assert_eq!(error, Some(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
    let buffer = gpu.buffer(&[0_u32]);
    gpu.run(|cmd| cmd.fill_buffer(&buffer, 0, 4, 3));
    assert_eq!(buffer.read::<u32>(), [3]);
}

#[test]
fn a_full_heap_has_room_again_after_a_free() {
    const SIZE: u64 = 128 << 20;
    let gpu = Gpu::new();
    let room = (memory_properties(&gpu).memory_heaps[0].size / SIZE) as usize;
    let mut memories: Vec<_> = (0..room).map_while(|_| allocate(&gpu, 0, SIZE).ok()).collect();
    assert!(memories.len() > room / 2);
    assert_eq!(allocate(&gpu, 0, SIZE).err(), Some(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
    // A buffer may outlive its memory, and must not keep that counted.
    let usage = vk::BufferUsageFlags::TRANSFER_DST;
    let buffer = gpu.create(&vk::BufferCreateInfo::default().size(16).usage(usage));
    let memory = memories.pop().unwrap();
    // SAFETY: the buffer is new, and any memory type can hold it.
    unsafe { gpu.device.bind_buffer_memory(*buffer, *memory, 0) }.unwrap();
    drop(memory);
    assert!(allocate(&gpu, 0, SIZE).is_ok());
}

#[test]
fn a_range_large_enough_to_share_among_threads_is_coherent_throughout() {
    const WORDS: u32 = (9 << 18) + 100;
    let gpu = Gpu::new();
    let words = Vec::from_iter(1..=WORDS);
    let (from, to) = (gpu.buffer(&words), gpu.buffer(&vec![0_u32; words.len()]));
    gpu.run(|cmd| cmd.copy_buffer(&from, &to, &region(0, 0, u64::from(WORDS) * 4)));
    assert!(to.read::<u32>() == words);
}

#[test]
fn a_very_long_command_buffer_runs_in_order() {
    const COUNT: u32 = 5000;
    let gpu = Gpu::without_validation();
    let data = gpu.buffer(&vec![0_u32; COUNT as usize + 1]);
    data.write(0, &[77_u32]);
    gpu.run(|cmd| {
        for at in (0..u64::from(COUNT)).map(|word| word * 4) {
            cmd.copy_buffer(&data, &data, &region(at, at + 4, 4));
        }
    });
    assert!(data.read::<u32>().iter().all(|word| *word == 77));
}

#[test]
fn each_write_between_a_map_and_an_unmap_reaches_the_device() {
    let gpu = Gpu::new();
    let (size, usage) = (1 << 20, vk::BufferUsageFlags::TRANSFER_SRC);
    let (buffer, seen): (Owned<vk::Buffer>, _) = (
        gpu.create(&vk::BufferCreateInfo::default().size(size).usage(usage)),
        gpu.buffer(&[0_u32]),
    );
    let coherent = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
    // SAFETY: the memory is made for the buffer, and is written only while it is mapped and idle.
    unsafe {
        let memory = gpu.allocate(gpu.device.get_buffer_memory_requirements(*buffer), coherent);
        gpu.device.bind_buffer_memory(*buffer, *memory, 0).unwrap();
        let places = [0, 4096, size / 2, size - 4];
        for round in 1..=3_u32 {
            let start = gpu.device.map_memory(*memory, 0, size, Default::default()).unwrap();
            places
                .iter()
                .for_each(|&at| start.byte_add(at as usize).cast::<u32>().write(round + at as u32));
            gpu.device.unmap_memory(*memory);
            for at in places {
                gpu.run(|cmd| {
                    let region = vk::BufferCopy { src_offset: at, dst_offset: 0, size: 4 };
                    gpu.device.cmd_copy_buffer(cmd.handle, *buffer, *seen.handle, &[region]);
                    cmd.barrier();
                });
                assert_eq!(seen.read::<u32>(), [round + at as u32]);
            }
        }
    }
}
