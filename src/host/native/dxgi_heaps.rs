//! The sizes, budgets and use of a Direct3D 12 host's memory, as DXGI tells them.

#![allow(unsafe_code)]

use crate::host::{HeapState, HostHeaps};
use std::sync::Arc;
use wgpu::hal::api::Dx12;
use windows::Win32::Graphics::Dxgi::{
    DXGI_MEMORY_SEGMENT_GROUP, DXGI_MEMORY_SEGMENT_GROUP_LOCAL as LOCAL,
    DXGI_MEMORY_SEGMENT_GROUP_NON_LOCAL as NON_LOCAL,
};

#[derive(Debug)]
struct DxgiHeaps {
    adapter: wgpu::Adapter,
    /// The group and the size of each heap.
    heaps: [(DXGI_MEMORY_SEGMENT_GROUP, u64); 2],
}

/// `None` if the adapter is of another backend, or gives no budget.
pub fn heaps(adapter: &wgpu::Adapter) -> Option<Arc<dyn HostHeaps>> {
    // SAFETY: only the adapter's description is read.
    let description = unsafe { adapter.as_hal::<Dx12>()?.raw_adapter().GetDesc1() }.ok()?;
    // The description's sizes end at 4 GiB in a 32-bit process, and a budget does not.
    let size = |group, described: u64| Some(described.max(budget_and_use(adapter, group)?.0));
    let [own, shared] =
        [description.DedicatedVideoMemory, description.SharedSystemMemory].map(|it| it as u64);
    // An adapter without memory of its own has only the local group, which is system memory.
    // Its budget says how much of that it may use, which can be far less than the shared size.
    let heaps = match size(NON_LOCAL, shared) {
        Some(mapped) => [(LOCAL, size(LOCAL, own)?), (NON_LOCAL, mapped)],
        None => [(LOCAL, size(LOCAL, own)?); 2],
    };
    Some(Arc::new(DxgiHeaps { adapter: adapter.clone(), heaps }))
}

fn budget_and_use(adapter: &wgpu::Adapter, group: DXGI_MEMORY_SEGMENT_GROUP) -> Option<(u64, u64)> {
    // SAFETY: the adapter is only asked a question.
    let adapter = unsafe { adapter.as_hal::<Dx12>() }?;
    let told = adapter.raw_adapter().query_video_memory_info(group).ok()?;
    (told.Budget > 0).then_some((told.Budget, told.CurrentUsage))
}

impl HostHeaps for DxgiHeaps {
    fn sizes(&self) -> [u64; 2] {
        self.heaps.map(|(_, size)| size)
    }

    fn are_one(&self) -> bool {
        self.heaps[0].0 == self.heaps[1].0
    }

    fn state(&self) -> [HeapState; 2] {
        self.heaps.map(|(group, size)| {
            let (budget, used) = budget_and_use(&self.adapter, group).unwrap_or((size, 0));
            HeapState { size, budget: budget.min(size), used }
        })
    }
}
