//! Buffers in coherent memory that stays mapped.

use ash::vk;
use bytemuck::Pod;

use super::{Gpu, Owned};

/// Every usage of Vulkan 1.0.
const ALL_USAGES: vk::BufferUsageFlags = vk::BufferUsageFlags::from_raw(0x1ff);

/// A buffer with memory of its own.
pub struct Buffer<'g> {
    pub handle: Owned<'g, vk::Buffer>,
    pub memory: Owned<'g, vk::DeviceMemory>,
    pub size: usize,
    mapped: *mut u8,
}

impl Gpu {
    /// A buffer for any use that holds `data`.
    pub fn buffer<T: Pod>(&self, data: &[T]) -> Buffer<'_> {
        self.buffer_for(ALL_USAGES, data)
    }

    /// A buffer that shaders can also reach by its [address](Buffer::address).
    pub fn addressable<T: Pod>(&self, data: &[T]) -> Buffer<'_> {
        self.buffer_for(ALL_USAGES | vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS, data)
    }

    pub fn buffer_for<T: Pod>(&self, usage: vk::BufferUsageFlags, data: &[T]) -> Buffer<'_> {
        let size = size_of_val(data);
        let handle = self.create(&vk::BufferCreateInfo::default().size(size as u64).usage(usage));
        let flags = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        // SAFETY: the buffer is new, and the memory is host-visible and made to its requirements.
        let buffer = unsafe {
            let requirements = self.device.get_buffer_memory_requirements(*handle);
            let memory = self.allocate_for(usage, requirements, flags);
            self.device.bind_buffer_memory(*handle, *memory, 0).unwrap();
            let mapped = self
                .device
                .map_memory(*memory, 0, vk::WHOLE_SIZE, vk::MemoryMapFlags::empty())
                .unwrap()
                .cast();
            Buffer { handle, memory, size, mapped }
        };
        buffer.write(0, data);
        buffer
    }
}

impl<'g> Buffer<'g> {
    /// Writes through the mapping, `offset` bytes in.
    pub fn write<T: Pod>(&self, offset: usize, data: &[T]) {
        assert!(offset + size_of_val(data) <= self.size);
        // SAFETY: the range was checked, and nothing borrows the mapping.
        unsafe {
            self.mapped
                .add(offset)
                .copy_from_nonoverlapping(data.as_ptr().cast(), size_of_val(data))
        };
    }

    /// Reads the whole buffer through the mapping.
    pub fn read<T: Pod>(&self) -> Vec<T> {
        // SAFETY: the mapping covers `size` bytes, and the slice ends with this call.
        bytemuck::pod_collect_to_vec(unsafe { std::slice::from_raw_parts(self.mapped, self.size) })
    }

    pub fn address(&self) -> u64 {
        let info = vk::BufferDeviceAddressInfo::default().buffer(*self.handle);
        // SAFETY: the buffer is bound, and the layer checks its usage.
        unsafe { self.handle.gpu.device.get_buffer_device_address(&info) }
    }

    /// A texel view of the whole buffer.
    pub fn view(&self, format: vk::Format) -> Owned<'g, vk::BufferView> {
        self.handle.gpu.create(
            &vk::BufferViewCreateInfo::default()
                .buffer(*self.handle)
                .format(format)
                .range(vk::WHOLE_SIZE),
        )
    }
}
