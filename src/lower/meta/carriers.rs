//! Draws into multisampled formats that the host has only with one sample.
//!
//! Such an image has a layer for each sample. A host pass draws into *carriers* instead: multisampled
//! textures whose four 16-bit integers are the bits of two channels. They are filled before the pass
//! and emptied after it.

use super::Surface;
use super::kernels::HelperBinding;
use super::paint::{self, LayerArea};
use super::program::{HelperInput, Paint, PaintOutput, Parameters, TexelLookup};
use crate::Result;
use crate::lower::Batch;
use ash::vk;

pub const FORMAT: vk::Format = vk::Format::R16G16B16A16_UINT;
pub const HOST_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba16Uint;

/// Puts a pair of channels into `carrier`, from the samples that begin at `area`'s slice.
pub fn fill(
    batch: &mut Batch,
    carrier: &Surface,
    pair: u8,
    image: &Surface,
    area: LayerArea,
) -> Result<()> {
    let [x, y, slice] = area.origin;
    let (input, source) = HelperBinding::samples(image, slice)?;
    let (scalar, output) = (image.format.scalar, PaintOutput::Carrier(pair));
    let paint = Paint { scalar, output, ..Paint::new(carrier, source, TexelLookup::EachSample) };
    let area = LayerArea { origin: [x, y, 0], ..area };
    paint::draw(batch, carrier, area, paint, &Parameters::default(), &input)
}

/// The reverse.
pub fn empty(
    batch: &mut Batch,
    carrier: &Surface,
    pair: u8,
    image: &Surface,
    area: LayerArea,
) -> Result<()> {
    let ([x, y, slice], input) = (area.origin, HelperBinding::texture(carrier, 0)?);
    let paint = Paint {
        output: PaintOutput::Pair(pair),
        ..Paint::new(image, HelperInput::Carrier, TexelLookup::First)
    };
    (0..carrier.samples()).try_for_each(|sample| {
        let parameters = Parameters { offset: [0, 0, sample as i32], ..Default::default() };
        let area = LayerArea { origin: [x, y, slice + sample], ..area };
        paint::draw(batch, image, area, paint, &parameters, &input)
    })
}
