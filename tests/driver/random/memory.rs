//! The buffers of a stream. All have the same parts, and any words that suit a part are valid there.

use std::ops::Range;

use super::dice::Dice;
use crate::harness::*;

pub const BUFFERS: usize = 4;
pub const ARENAS: usize = 2;

/// The largest alignment that a descriptor may need.
pub const GRANULE: u32 = 256;
/// Ranges of [`DATA`] start in so few granules that one step often reads what another wrote.
pub const GRANULES: u32 = 8;

/// Two granules, which shaders change by atomics. Draws write nothing else.
pub const COUNTERS: Range<u32> = 0..512;
/// For each width from 8 to 32 bits, a granule without restarts and a granule with them.
pub const INDICES: Range<u32> = 512..2048;
/// Small multiples of 3, so that any of them make whole triangles, a count or a condition.
pub const ARGUMENTS: Range<u32> = 2048..2560;
pub const DATA: Range<u32> = 2560..7168;
/// No command touches these, so the application may write them while the device works.
pub const PRIVATE: Range<u32> = 7168..7424;
pub const SIZE: u32 = PRIVATE.end;

/// Words for the `range` of a buffer, which follow from `salt`.
pub fn contents(range: Range<u32>, salt: u32) -> Vec<u32> {
    let mut dice = Dice::new(salt.into());
    let word = |offset: u32| {
        if ARGUMENTS.contains(&offset) {
            return dice.pick(&[0, 3, 3, 3, 6]);
        } else if !INDICES.contains(&offset) {
            return dice.word();
        }
        let granule = (offset - INDICES.start) / GRANULE;
        let (small, restart) =
            [(0x3f3f_3f3f, 0xff), (0x3f_003f, 0xffff), (0x3f, u32::MAX)][granule as usize / 2];
        dice.word() & small | if granule % 2 == 1 && dice.one_in(5) { restart } else { 0 }
    };
    range.step_by(4).map(word).collect()
}

#[derive(Clone, Copy, Debug)]
pub struct ArenaKind {
    pub size: u32,
    pub is_mapped: bool,
}

/// An allocation, with a slot for each buffer.
pub struct Arena<'g> {
    memory: Owned<'g, vk::DeviceMemory>,
    size: u32,
    mapped: Option<*mut u8>,
}

/// Which arena holds a buffer, how far into its slot, and what it starts with.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub arena: usize,
    pub granules: u32,
    pub salt: u32,
}

const USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::from_raw(
    0x1ff
        | vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS.as_raw()
        | vk::BufferUsageFlags::CONDITIONAL_RENDERING_EXT.as_raw(),
);

fn new_buffer(gpu: &Gpu) -> (Owned<'_, vk::Buffer>, vk::MemoryRequirements) {
    let mut usage = USAGE;
    if !gpu.has_extension(ash::ext::conditional_rendering::NAME) {
        usage &= !vk::BufferUsageFlags::CONDITIONAL_RENDERING_EXT;
    }
    let buffer = gpu.create(&vk::BufferCreateInfo::default().size(SIZE.into()).usage(usage));
    // SAFETY: the buffer is the device's.
    let requirements = unsafe { gpu.device.get_buffer_memory_requirements(*buffer) };
    (buffer, requirements)
}

impl<'g> Arena<'g> {
    pub fn new(gpu: &'g Gpu, ArenaKind { size, is_mapped }: ArenaKind) -> Self {
        use vk::MemoryPropertyFlags as Flags;
        let flags = if is_mapped {
            Flags::HOST_VISIBLE | Flags::HOST_COHERENT
        } else {
            Flags::DEVICE_LOCAL
        };
        let memory = gpu.allocate_for(USAGE, new_buffer(gpu).1.size(size.into()), flags);
        // SAFETY: the memory is new, and is mapped only if it is host-visible.
        let map =
            || unsafe { gpu.device.map_memory(*memory, 0, vk::WHOLE_SIZE, Default::default()) };
        Self { mapped: is_mapped.then(|| map().unwrap().cast()), memory, size }
    }
}

/// A buffer in an [`Arena`], which must outlive it.
pub struct Placed<'g> {
    /// Of the first granule of [`DATA`].
    pub texels: Owned<'g, vk::BufferView>,
    pub handle: Owned<'g, vk::Buffer>,
    gpu: &'g Gpu,
    memory: vk::DeviceMemory,
    offset: u32,
    mapped: Option<*mut u8>,
}

impl<'g> Placed<'g> {
    pub fn new(gpu: &'g Gpu, arenas: &[Arena], number: usize, placement: Placement) -> Self {
        let (arena, (handle, _)) = (&arenas[placement.arena], new_buffer(gpu));
        let slot = arena.size / BUFFERS as u32;
        let spare_granules = (slot - SIZE) / GRANULE;
        let offset = number as u32 * slot + placement.granules % (spare_granules + 1) * GRANULE;
        // SAFETY: the buffer is new, and lies within the memory and so within its mapping.
        let mapped = unsafe {
            gpu.device.bind_buffer_memory(*handle, *arena.memory, offset.into()).unwrap();
            arena.mapped.map(|start| start.add(offset as usize))
        };
        let view = vk::BufferViewCreateInfo::default().buffer(*handle).format(vk::Format::R32_UINT);
        let texels = gpu.create(&view.offset(DATA.start.into()).range(GRANULE.into()));
        let buffer = Self { texels, handle, gpu, memory: *arena.memory, offset, mapped };
        let words = contents(0..SIZE, placement.salt);
        if buffer.is_mapped() {
            buffer.write(0, &words);
        } else {
            gpu.run(|cmd| buffer.update(cmd, 0, &words));
        }
        buffer
    }

    /// An index buffer over the granule at `start`.
    pub fn alias(&self, start: u32) -> Owned<'g, vk::Buffer> {
        let info = vk::BufferCreateInfo::default().usage(vk::BufferUsageFlags::INDEX_BUFFER);
        let (alias, offset) = (self.gpu.create(&info.size(GRANULE.into())), self.offset + start);
        // SAFETY: the alias is new, and lies within this buffer.
        unsafe { self.gpu.device.bind_buffer_memory(*alias, self.memory, offset.into()) }.unwrap();
        alias
    }

    pub fn is_mapped(&self) -> bool {
        self.mapped.is_some()
    }

    /// Writes through the mapping.
    pub fn write(&self, offset: u32, words: &[u32]) {
        assert!(offset as usize + size_of_val(words) <= SIZE as usize);
        let start = self.mapped.expect("the buffer is mapped");
        // SAFETY: the range was checked, and nothing borrows the mapping.
        unsafe { start.add(offset as usize).cast::<u32>().copy_from(words.as_ptr(), words.len()) };
    }

    /// Records a write, and a barrier.
    pub fn update(&self, cmd: &Commands, offset: u32, words: &[u32]) {
        let bytes = bytemuck::cast_slice(words);
        // SAFETY: the commands are recording, and the layer checks the range.
        unsafe {
            self.gpu.device.cmd_update_buffer(cmd.handle, *self.handle, offset.into(), bytes)
        };
        cmd.barrier();
    }

    /// All of the buffer, which must be idle.
    pub fn read(&self) -> Vec<u32> {
        if let Some(start) = self.mapped {
            // SAFETY: the mapping is aligned and covers the buffer, and the slice ends here.
            return unsafe { std::slice::from_raw_parts(start.cast(), SIZE as usize / 4) }.to_vec();
        }
        let staging = self.gpu.buffer(&[0_u8; SIZE as usize]);
        let whole = [vk::BufferCopy::default().size(SIZE.into())];
        self.gpu.run(|cmd| {
            // SAFETY: the commands are recording, and both buffers have this size.
            unsafe {
                self.gpu.device.cmd_copy_buffer(cmd.handle, *self.handle, *staging.handle, &whole);
            }
            cmd.barrier();
        });
        staging.read()
    }

    pub fn address(&self) -> u64 {
        let info = vk::BufferDeviceAddressInfo::default().buffer(*self.handle);
        // SAFETY: the buffer is bound, and has the usage.
        unsafe { self.gpu.device.get_buffer_device_address(&info) }
    }
}
