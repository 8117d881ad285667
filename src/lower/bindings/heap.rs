//! Fills the heaps of a stage that uses more than the host can bind.
//!
//! Everything is copied in before the scope, and what may be written is copied back after it. That
//! is slow, but it lets a shader use as many descriptors as there is memory for.

use super::Scope;
use crate::host::Gpu;
use crate::lower::image::load_type;
use crate::lower::{Batch, Cache, GpuRange, ResourceCache};
use crate::object::Lifetime;
use crate::shader::Scalar;
use crate::shader::resource::{HEAP_OFFSET, HEAP_ZEROS, Heap, Parameters};
use crate::{Error, Result};

/// The side of the kernel's workgroups.
const TILE: u32 = 8;

/// One slot's part of a heap.
pub struct Piece {
    pub heap: Heap,
    /// The index of the slot's parameters.
    pub parameter: usize,
    pub source: Source,
    pub is_written: bool,
}

pub enum Source {
    /// Whole words.
    Bytes(GpuRange),
    /// A 3D or 2D array view of the `image`, whose size is in the slot's parameters.
    Texture { view: wgpu::TextureView, scalar: Scalar, image: Lifetime },
}

/// The kernels that copy textures into heaps.
#[derive(Default)]
pub struct Packer {
    /// By the texture's scalar and whether it is 3D.
    kernels: Cache<(Scalar, bool), (wgpu::ComputePipeline, wgpu::BindGroupLayout), 6>,
    groups: ResourceCache<(wgpu::TextureView, [GpuRange; 2]), wgpu::BindGroup, 4096>,
}

/// Bytes of one buffer that are copied at once, so that overlapping pieces stay one.
struct Run {
    source: GpuRange,
    start: u64,
}

impl Packer {
    /// Makes `heap` from its `pieces`, and adds their offsets to their `parameters`.
    pub fn fill(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        heap: Heap,
        pieces: &[Piece],
        parameters: &mut [Parameters],
    ) -> Result<GpuRange> {
        let pieces = || pieces.iter().filter(|piece| piece.heap == heap);
        let (runs, starts, size) = arrange(pieces().collect(), parameters);
        if size > batch.gpu.abilities.limits.max_storage_buffer_binding_size.min(u32::MAX.into()) {
            return Err(Error::out_of_device_memory(format!(
                "a stage uses more descriptors than the host can bind, and their {size} bytes do \
                 not fit in one buffer"
            )));
        }
        let target = scope.heap(batch, size)?;
        let encoder = batch.encoder();
        encoder.clear_buffer(&target.buffer, 0, Some(HEAP_ZEROS));
        for Run { source, start } in runs {
            let GpuRange { buffer, offset, size } = source;
            encoder.copy_buffer_to_buffer(&buffer, offset, &target.buffer, start, size);
        }
        for (piece, start) in starts {
            let entry = &mut parameters[piece.parameter];
            entry[HEAP_OFFSET] += start as u32;
            match &piece.source {
                Source::Bytes(range) if piece.is_written => {
                    let copy = GpuRange { offset: start, size: range.size, ..target.clone() };
                    scope.copy_back(copy, range.clone());
                }
                Source::Bytes(_) => {}
                Source::Texture { view, scalar, image } => {
                    self.copy_texture(batch, view, *scalar, image, entry, &target)?;
                }
            }
        }
        Ok(target)
    }

    fn copy_texture(
        &mut self,
        batch: &mut Batch,
        view: &wgpu::TextureView,
        scalar: Scalar,
        image: &Lifetime,
        entry: &Parameters,
        heap: &GpuRange,
    ) -> Result<()> {
        let [width, height, depth, _, _, volume, ..] = *entry;
        let constants = batch.constants(bytemuck::cast_slice(entry))?;
        let (gpu, kind) = (&batch.gpu, (scalar, volume == 1));
        let (pipeline, layout) =
            self.kernels.get_or_create(&kind, || gpu.checked(|| kernel(gpu, kind.0, kind.1)))?;
        let key = (view.clone(), [GpuRange { offset: 0, ..constants }, heap.clone()]);
        let group = self.groups.get_or_create(&key, [image], || {
            let [uniform, heap] = key.1.each_ref().map(GpuRange::binding);
            let resources = [uniform, heap, wgpu::BindingResource::TextureView(view)];
            let entry = |(binding, resource)| wgpu::BindGroupEntry { binding, resource };
            let entries = &Vec::from_iter((0..).zip(resources).map(entry));
            let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &layout, entries };
            gpu.checked(|| gpu.bind_group(&descriptor))
        })?;
        let pass = batch.compute_pass();
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[constants.offset as u32]);
        pass.dispatch_workgroups(width.div_ceil(TILE), height.div_ceil(TILE), depth);
        Ok(())
    }

    pub fn trim(&mut self) {
        self.groups.trim();
    }
}

/// Refuses bytes that are written through two heaps, since one copy would replace the other.
pub fn check_writers_apart(pieces: &[Piece]) -> Result<()> {
    let written = |heap| {
        pieces.iter().filter_map(move |piece| match &piece.source {
            Source::Bytes(range) if piece.is_written && piece.heap == heap => Some(range),
            _ => None,
        })
    };
    let overlap = |a: &GpuRange, b: &GpuRange| {
        a.buffer == b.buffer && a.offset < b.offset + b.size && b.offset < a.offset + a.size
    };
    if written(Heap::Atomics).any(|a| written(Heap::Words).any(|b| overlap(a, b))) {
        return Err(Error::unsupported(
            "a stage uses more descriptors than the host can bind, and writes the same bytes \
             through one with atomics and one without",
        ));
    }
    Ok(())
}

/// The copies that fill a heap, where each piece starts, and the heap's size.
fn arrange<'a>(
    mut pieces: Vec<&'a Piece>,
    parameters: &[Parameters],
) -> (Vec<Run>, Vec<(&'a Piece, u64)>, u64) {
    pieces.sort_by_key(|piece| match &piece.source {
        Source::Bytes(range) => Some((range.buffer.clone(), range.offset)),
        Source::Texture { .. } => None,
    });
    let (mut runs, mut starts, mut end) = (Vec::<Run>::new(), Vec::new(), HEAP_ZEROS);
    for piece in pieces {
        let Source::Bytes(range) = &piece.source else {
            starts.push((piece, end));
            end += texture_size(&parameters[piece.parameter]);
            continue;
        };
        let reaches = |Run { source, .. }: &Run| {
            source.buffer == range.buffer && range.offset <= source.offset + source.size
        };
        let mut run = runs.pop_if(|run| reaches(run)).unwrap_or_else(|| Run {
            source: GpuRange { size: 0, ..range.clone() },
            start: end.next_multiple_of(16),
        });
        let within = range.offset - run.source.offset;
        run.source.size = run.source.size.max(within + range.size);
        starts.push((piece, run.start + within));
        end = run.start + run.source.size;
        runs.push(run);
    }
    (runs, starts, end.next_multiple_of(16))
}

fn texture_size(&[width, height, depth, _, levels, volume, ..]: &Parameters) -> u64 {
    let side = |side: u32, halvings: u32| u64::from((side >> halvings).max(1));
    let level = |level| side(width, level) * side(height, level) * side(depth, level * volume);
    16 * (0..levels).map(level).sum::<u64>()
}

fn kernel(
    gpu: &Gpu,
    scalar: Scalar,
    volume: bool,
) -> (wgpu::ComputePipeline, wgpu::BindGroupLayout) {
    let (shape, position, view_dimension) = match volume {
        true => ("3d", "at", wgpu::TextureViewDimension::D3),
        false => ("2d_array", "at.xy, at.z", wgpu::TextureViewDimension::D2Array),
    };
    let sample_type = load_type(scalar);
    let buffer = |ty, has_dynamic_offset| wgpu::BindingType::Buffer {
        ty,
        has_dynamic_offset,
        min_binding_size: None,
    };
    let types = [
        buffer(wgpu::BufferBindingType::Uniform, true),
        buffer(wgpu::BufferBindingType::Storage { read_only: false }, false),
        wgpu::BindingType::Texture { sample_type, view_dimension, multisampled: false },
    ];
    let layout = super::create_layout(gpu, wgpu::ShaderStages::COMPUTE, types.into_iter());
    let texture = format!("texture_{shape}<{}>", scalar.wgsl());
    let source =
        include_str!("pack.wgsl").replace("TEXTURE", &texture).replace("POSITION", position);
    let pipeline = gpu.compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: Some("pack"),
        layout: Some(&gpu.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&layout)],
            ..Default::default()
        })),
        module: &gpu.shader_module("pack", &source),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    (pipeline, layout)
}
