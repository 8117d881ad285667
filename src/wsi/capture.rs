//! Turns a presented image into a frame for an output, on the queue.

use super::Input;
use super::convert::{Conversion, Converter};
use crate::host::{Gpu, Owned};
use crate::lower::Batch;
use crate::{Error, Result};
use ash::vk;

/// A presented image, in the form that its output asked for.
#[derive(Default)]
pub struct Frame(Contents);

#[derive(Default)]
enum Contents {
    #[default]
    Nothing,
    Texture(wgpu::Texture),
    /// A buffer that is mapped once the queue has finished the present.
    Pixels(wgpu::Buffer, Rows),
}

impl Frame {
    /// The image of an output that takes [`Input::Texture`].
    pub fn texture(&self) -> Result<&wgpu::Texture> {
        match &self.0 {
            Contents::Texture(texture) => Ok(texture),
            _ => Err(Error::unsupported("this frame has no texture")),
        }
    }

    /// The pixels of an output that takes [`Input::Pixels`].
    pub fn pixels(&self) -> Result<Pixels> {
        let Contents::Pixels(buffer, rows) = &self.0 else {
            return Err(Error::unsupported("this frame has no pixels"));
        };
        let view = buffer
            .get_mapped_range(..)
            .map_err(|error| Error::device_lost(format!("cannot read a frame back: {error}")))?;
        Ok(Pixels { view, rows: *rows })
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        // Unmapping a buffer whose present failed would be a wgpu error.
        if let Contents::Pixels(buffer, _) = &self.0
            && buffer.get_mapped_range(..).is_ok()
        {
            buffer.unmap();
        }
    }
}

/// The bytes of a frame.
pub struct Pixels {
    view: wgpu::BufferView,
    rows: Rows,
}

impl Pixels {
    /// Copies the rows, top first and with no gaps between them.
    pub fn copy_to(&self, destination: &mut [u8]) {
        let Rows { size, stride, .. } = self.rows;
        for (to, from) in destination.chunks_exact_mut(size).zip(self.view.chunks_exact(stride)) {
            to.copy_from_slice(&from[..size]);
        }
    }

    pub fn to_vec(&self) -> Vec<u8> {
        let mut bytes = vec![0; self.rows.size * self.rows.count];
        self.copy_to(&mut bytes);
        bytes
    }
}

/// How a frame lies in its buffer.
#[derive(Clone, Copy)]
struct Rows {
    size: usize,
    stride: usize,
    count: usize,
}

impl Rows {
    fn new(extent: vk::Extent2D) -> Self {
        let size = extent.width as usize * 4;
        let stride = size.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize);
        Self { size, stride, count: extent.height as usize }
    }

    fn buffer_size(self) -> u64 {
        self.stride as u64 * self.count as u64
    }
}

/// Makes the frames of one swapchain.
pub enum Capture {
    Nothing,
    Texture,
    Pixels(Box<ReadBack>),
}

impl Capture {
    pub fn new(
        gpu: &Gpu,
        info: &super::SwapchainInfo,
        format: wgpu::TextureFormat,
        input: Input,
    ) -> Result<Self> {
        let (target, alpha) = match input {
            Input::Nothing => return Ok(Self::Nothing),
            Input::Texture => return Ok(Self::Texture),
            Input::Pixels(target, alpha) => (target, alpha),
        };
        let rows = Rows::new(info.extent);
        if rows.buffer_size() > gpu.abilities.limits.max_buffer_size {
            return Err(Error::out_of_device_memory(
                "a frame is larger than the host's largest buffer",
            ));
        }
        let conversion = Conversion::new(info.composite_alpha, alpha);
        let is_plain_copy = conversion == Conversion::Keep && target == format.remove_srgb_suffix();
        let pass = (!is_plain_copy).then(|| Pass::new(gpu, conversion, target, info.extent));
        let buffers = (0..info.image_count()).map(|_| None).collect();
        Ok(Self::Pixels(Box::new(ReadBack { rows, pass: pass.transpose()?, buffers })))
    }

    /// Encodes the capture of image `index`, whose last frame must have been dropped.
    pub fn encode(&mut self, batch: &mut Batch, index: u32, image: wgpu::Texture) -> Result<Frame> {
        Ok(Frame(match self {
            Self::Nothing => Contents::Nothing,
            Self::Texture => Contents::Texture(image),
            Self::Pixels(read_back) => {
                let gpu = batch.gpu.clone();
                let buffer = read_back.encode(&gpu, batch.pass_encoder(), index, &image)?;
                let mapped = buffer.clone();
                // A failure shows when the frame is read.
                batch.after_submit(move || mapped.map_async(wgpu::MapMode::Read, .., |_| {}));
                Contents::Pixels(buffer, read_back.rows)
            }
        }))
    }
}

/// Copies images to memory, converting them first if need be.
pub struct ReadBack {
    rows: Rows,
    pass: Option<Pass>,
    /// One for each image, made when it is first presented.
    buffers: Vec<Option<Owned<wgpu::Buffer>>>,
}

impl ReadBack {
    fn encode(
        &mut self,
        gpu: &Gpu,
        encoder: &mut wgpu::CommandEncoder,
        index: u32,
        image: &wgpu::Texture,
    ) -> Result<wgpu::Buffer> {
        let buffer = match &mut self.buffers[index as usize] {
            Some(buffer) => buffer,
            empty => {
                let usage = wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ;
                empty.insert(gpu.buffer("a frame", self.rows.buffer_size(), usage)?)
            }
        };
        let mut image = image.clone();
        if let Some(pass) = &mut self.pass {
            pass.converter.encode(gpu, encoder, &image, &pass.target);
            image = pass.target.texture().clone();
        }
        let layout = wgpu::TexelCopyBufferLayout {
            offset: 0,
            bytes_per_row: Some(self.rows.stride as u32),
            rows_per_image: None,
        };
        let destination = wgpu::TexelCopyBufferInfo { buffer, layout };
        encoder.copy_texture_to_buffer(image.as_image_copy(), destination, image.size());
        Ok(buffer.handle())
    }
}

/// A conversion and the copy that it draws into. The application's image is never changed.
struct Pass {
    converter: Converter,
    target: wgpu::TextureView,
}

impl Pass {
    fn new(
        gpu: &Gpu,
        conversion: Conversion,
        format: wgpu::TextureFormat,
        extent: vk::Extent2D,
    ) -> Result<Self> {
        let vk::Extent2D { width, height } = extent;
        let descriptor = wgpu::TextureDescriptor {
            label: Some("present"),
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
            view_formats: &[],
            texture_binding_view_dimension: None,
        };
        let target = gpu
            .checked(|| gpu.device.create_texture(&descriptor).create_view(&Default::default()))?;
        Ok(Self { converter: Converter::new(gpu, conversion, format)?, target })
    }
}
