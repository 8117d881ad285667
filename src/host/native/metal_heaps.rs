//! The size and use of a Metal host's memory. Metal counts all of it as one working set.

#![allow(unsafe_code)]

use crate::host::{HeapState, HostHeaps};
use objc2_metal::MTLDevice;
use std::sync::Arc;
use wgpu::hal::api::Metal;

#[derive(Debug)]
struct MetalHeaps {
    adapter: wgpu::Adapter,
    size: u64,
}

pub fn heaps(adapter: &wgpu::Adapter) -> Option<Arc<dyn HostHeaps>> {
    // SAFETY: only a property of the device is read.
    let size = unsafe { adapter.as_hal::<Metal>() }?.raw_device().recommendedMaxWorkingSetSize();
    (size > 0).then(|| Arc::new(MetalHeaps { adapter: adapter.clone(), size }) as _)
}

impl HostHeaps for MetalHeaps {
    fn sizes(&self) -> [u64; 2] {
        [self.size; 2]
    }

    fn are_one(&self) -> bool {
        true
    }

    fn state(&self) -> [HeapState; 2] {
        // SAFETY: only a property of the device is read.
        let adapter = unsafe { self.adapter.as_hal::<Metal>() };
        let used = adapter.map_or(0, |it| it.raw_device().currentAllocatedSize() as u64);
        [HeapState { size: self.size, budget: self.size, used }; 2]
    }
}
