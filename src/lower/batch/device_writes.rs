//! Reads back only the blocks of a mirror that a batch has changed.
//!
//! A shader may write anywhere in what is bound, and often writes little of it. So the device keeps
//! a snapshot from before the batch, and a kernel lists the blocks that differ from that afterwards.
//! The list's room follows from what the last batch changed. If it overflows, the whole range is
//! read from the snapshot, which the kernel has updated; later batches may be writing the original.

use super::flight::{Download, Sequel};
use super::{Batch, GpuRange};
use crate::Result;
use crate::host::{ComputePipeline, Gpu};
use crate::lower::Cache;
use crate::object::{MIRROR_BLOCK, Mirror};
use std::ops::Range;
use std::sync::Arc;

/// With its list, this fits WebGPU's least storage binding.
const MOST_RANGE: u64 = 64 << 20;
/// The blocks that a list always has room for.
const LEAST_ROOM: u64 = 256;

/// The count before the list, and the number of its block before each entry.
const HEADER: u64 = 16;
const ENTRY: u64 = HEADER + MIRROR_BLOCK;

#[derive(Default)]
struct Kernels(Cache<(), ComputePipeline, 1>);

impl super::HelperCache for Kernels {
    fn trim(&mut self) {}
}

/// The blocks to have room for, if listing those of `range` is likely to pay.
pub fn room_for(mirror: &Mirror, range: &Range<u64>) -> Option<u64> {
    let room = (2 * mirror.likely_writes(range)?).max(LEAST_ROOM).next_power_of_two();
    (4 * room * MIRROR_BLOCK <= MOST_RANGE.min(range.end - range.start)).then_some(room)
}

/// Ends `batch` with the write-back of `range`.
pub fn list(batch: &mut Batch, mirror: &Arc<Mirror>, range: Range<u64>, room: u64) -> Result<()> {
    for start in range.clone().step_by(MOST_RANGE as usize) {
        let size = MOST_RANGE.min(range.end - start);
        list_piece(batch, mirror, start..start + size, room.min(size / MIRROR_BLOCK))?;
    }
    Ok(())
}

fn list_piece(batch: &mut Batch, mirror: &Arc<Mirror>, range: Range<u64>, room: u64) -> Result<()> {
    let (gpu, size, listed) = (batch.gpu.clone(), range.end - range.start, HEADER + room * ENTRY);
    // The list, and then the snapshot.
    let work = batch.staging.take_workspace(&gpu, listed + size)?;
    let prologue = batch.encoders.prologue(&gpu.device);
    prologue.clear_buffer(&work, 0, Some(HEADER));
    prologue.copy_buffer_to_buffer(&mirror.buffer, range.start, &work, listed, size);

    let blocks = (size / MIRROR_BLOCK) as u32;
    let bindings = [
        batch.constants(bytemuck::bytes_of(&[blocks, room as u32]))?,
        GpuRange { buffer: mirror.buffer.handle(), offset: range.start, size },
        GpuRange { buffer: work.handle(), offset: 0, size: listed + size },
    ];
    let kernel = batch.helper_caches.get::<Kernels>().0.get_or_create(&(), || compile(&gpu))?;
    let entry =
        |(binding, range)| wgpu::BindGroupEntry { binding, resource: GpuRange::binding(range) };
    let group = gpu.bind_group(&wgpu::BindGroupDescriptor {
        label: Some("device writes"),
        layout: &kernel.get_bind_group_layout(0),
        entries: &Vec::from_iter((0..).zip(&bindings).map(entry)),
    });
    let pass = batch.compute_pass();
    pass.set_pipeline(&kernel);
    pass.set_bind_group(0, &group, &[]);
    pass.dispatch_workgroups(blocks.div_ceil(64), 1, 1);

    mirror.expect_write_back(range);
    let (mirror, list, pool) = (mirror.clone(), work.handle(), batch.staging.clone());
    let receive = move |bytes: &[u8]| {
        let word = |bytes: &[u8]| bytemuck::pod_read_unaligned::<u32>(&bytes[..4]) as usize;
        let (header, entries) = bytes.split_at(HEADER as usize);
        if word(header) as u64 > room {
            let receive = Download::receiver(move |bytes| mirror.write_back(bytes));
            return Some(Sequel { source: work, range: listed..listed + size, receive });
        }
        let entries = entries.chunks(ENTRY as usize).take(word(header));
        mirror.write_back_blocks(entries.map(|entry| (word(entry), &entry[HEADER as usize..])));
        pool.give_back(work);
        None
    };
    let staging = batch.download_with_sequel(listed, Box::new(receive))?;
    batch.encoder().copy_buffer_to_buffer(&list, 0, &staging, 0, listed);
    Ok(())
}

fn compile(gpu: &Gpu) -> Result<ComputePipeline> {
    gpu.checked(|| {
        gpu.compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some("device writes"),
            layout: None,
            module: &gpu.shader_module("device-writes", include_str!("device_writes.wgsl")),
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        })
    })
}
