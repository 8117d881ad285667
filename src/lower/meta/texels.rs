//! Moves texels between a surface and Vulkan's bytes.

use super::kernels::{Bindings, HelperBinding, dispatch};
use super::paint::{self, LayerArea};
use super::program::{HelperInput, Kernel, Paint, Parameters, TexelLookup};
use super::rows::Rows;
use super::{ReplicaInfo, Surface, temporary};
use crate::format::{Format, Layout, Storage};
use crate::lower::Batch;
use crate::{Error, Result};
use ash::vk::ImageAspectFlags as Aspects;
use wgpu::TextureFormat as Host;

/// How the host's copies name `rows`, if they can move this box. They only move depth in the
/// formats of `depth_formats`.
fn host_rows<'a>(
    batch: &Batch,
    rows: &'a Rows,
    (surface, origin, size): (&Surface, [u32; 3], [u32; 3]),
    depth_formats: &[Host],
) -> Option<wgpu::TexelCopyBufferInfo<'a>> {
    let is_exact = surface.format.storage == Storage::Exact;
    let (possible, alignment) = match surface.aspects {
        Aspects::COLOR => (is_exact, 1),
        Aspects::DEPTH if !is_exact || !depth_formats.contains(&surface.format.host) => {
            return None;
        }
        _ => (surface.is_covered(origin, size), 4),
    };
    rows.copy_info(batch, size, alignment).filter(|_| possible && surface.samples() == 1)
}

/// Reads with the host's own copy, if that is legal.
pub fn read_directly(
    batch: &mut Batch,
    surface: &Surface,
    origin: [u32; 3],
    size: [u32; 3],
    rows: &Rows,
) -> bool {
    let readable = [Host::Depth16Unorm, Host::Depth32Float, Host::Depth32FloatStencil8];
    let Some(rows) = host_rows(batch, rows, (surface, origin, size), &readable) else {
        return false;
    };
    batch.encoder().copy_texture_to_buffer(
        surface.copy_info(origin),
        rows,
        surface.copy_extent(size),
    );
    true
}

/// Writes with the host's own copy, if that is legal.
pub fn write_directly(
    batch: &mut Batch,
    rows: &Rows,
    surface: &Surface,
    origin: [u32; 3],
    size: [u32; 3],
) -> bool {
    let Some(rows) = host_rows(batch, rows, (surface, origin, size), &[Host::Depth16Unorm]) else {
        return false;
    };
    batch.encoder().copy_buffer_to_texture(
        rows,
        surface.copy_info(origin),
        surface.copy_extent(size),
    );
    true
}

fn staged_parameters(staged: &Rows) -> Parameters {
    let [_, row_words, slice_words] = staged.pitches.0.map(|pitch| (pitch / 4) as u32);
    Parameters { row_words, slice_words, ..Default::default() }
}

/// Reads one piece into a staging buffer.
pub fn read(
    batch: &mut Batch,
    surface: &Surface,
    origin: [u32; 3],
    size: [u32; 3],
    staged: &Rows,
) -> Result<()> {
    if read_directly(batch, surface, origin, size, staged) {
        return Ok(());
    }
    let layout = surface.format.aspect_layout(surface.aspects);
    let (step, first) = if surface.is_3d() { (size[2], origin[2]) } else { (surface.samples(), 0) };
    for slice in (0..size[2]).step_by(step as usize) {
        let input = HelperBinding::texture(surface, origin[2] + slice)?;
        let offset = [origin[0], origin[1], first].map(|along| along as i32);
        let parameters =
            Parameters { offset, size: [size[0], size[1], step], ..Default::default() };
        let source = (HelperInput::of(surface), Some(&input));
        pack(batch, source, layout, parameters, &staged.at([0, 0, slice]))?;
    }
    Ok(())
}

/// Packs the `parameters.size` texels of a source into a staging buffer.
pub fn pack(
    batch: &mut Batch,
    (source, input): (HelperInput, Option<&HelperBinding>),
    layout: Layout,
    parameters: Parameters,
    staged: &Rows,
) -> Result<()> {
    let (output, start) = staged.bind(batch, parameters.size);
    let Parameters { row_words, slice_words, .. } = staged_parameters(staged);
    let parameters = Parameters { row_words, slice_words, first_word: start / 4, ..parameters };
    let [width, height, slices] = parameters.size;
    let invocations = [width.div_ceil((4 / u32::from(layout.bytes)).max(1)), height, slices];
    let kernel = Kernel::Pack(source, layout);
    dispatch(
        batch,
        kernel,
        bytemuck::bytes_of(&parameters),
        Bindings { input, output: &output, baseline: None },
        invocations,
    )
}

/// Writes one piece from the start of a staging buffer.
pub fn write(
    batch: &mut Batch,
    staged: &Rows,
    surface: &Surface,
    origin: [u32; 3],
    size: [u32; 3],
) -> Result<()> {
    if write_directly(batch, staged, surface, origin, size) {
        return Ok(());
    }
    if surface.format.storage == Storage::Decoded {
        return decode(batch, staged, surface, origin, size);
    }
    let source = HelperInput::Staged(surface.format.aspect_layout(surface.aspects));
    let fetch = if surface.samples() > 1 { TexelLookup::EachSample } else { TexelLookup::First };
    let (input, _) = staged.bind(batch, size);
    for slice in (0..size[2]).step_by(surface.samples() as usize) {
        let area = LayerArea {
            origin: [origin[0], origin[1], origin[2] + slice],
            size: [size[0], size[1]],
        };
        let parameters =
            Parameters { offset: area.offset_to([0, 0, slice]), ..staged_parameters(staged) };
        paint::draw(batch, surface, area, Paint::new(surface, source, fetch), &parameters, &input)?;
    }
    Ok(())
}

/// Has the host decompress blocks, by way of a texture that is exactly as large as they are.
fn decode(
    batch: &mut Batch,
    staged: &Rows,
    surface: &Surface,
    origin: [u32; 3],
    size: [u32; 3],
) -> Result<()> {
    let compressed = Format::new(surface.format.vk, &batch.gpu.abilities)
        .ok_or_else(|| Error::unsupported(format!("the host lacks {:?}", surface.format.vk)))?;
    let (corner, extent) = (surface.copy_info(origin).origin, surface.copy_extent(size));
    let blocks = temporary(
        batch,
        ReplicaInfo::temporary(compressed, [extent.width, extent.height, 1], false),
    )?;
    let input = HelperBinding::texture(&blocks, 0)?;
    let [width, height] = surface.extent();
    let visible = [extent.width.min(width - corner.x), extent.height.min(height - corner.y)];
    for slice in 0..size[2] {
        write(batch, &staged.at([0, 0, slice]), &blocks, [0; 3], [size[0], size[1], 1])?;
        let area = LayerArea { origin: [corner.x, corner.y, origin[2] + slice], size: visible };
        let parameters = Parameters { offset: area.offset_to([0; 3]), ..Default::default() };
        let paint = Paint::new(surface, HelperInput::Layer, TexelLookup::First);
        paint::draw(batch, surface, area, paint, &parameters, &input)?;
    }
    Ok(())
}
