//! Reads the pixels of a screenshot.

use std::io;

use anyhow::{Context, Result};

pub type Rgb = [u8; 3];

/// A screenshot. The canvas is in its top left corner.
pub struct Picture {
    bytes: Vec<u8>,
    info: png::OutputInfo,
}

impl Picture {
    pub fn decode(png: &[u8]) -> Result<Self> {
        let mut reader = png::Decoder::new(io::Cursor::new(png)).read_info()?;
        let mut bytes = vec![0; reader.output_buffer_size().context("the screenshot is huge")?];
        let info = reader.next_frame(&mut bytes)?;
        Ok(Self { bytes, info })
    }

    pub fn holds(&self, width: u32, height: u32) -> bool {
        self.info.width >= width && self.info.height >= height
    }

    pub fn at(&self, x: u32, y: u32) -> Rgb {
        let start = y as usize * self.info.line_size + x as usize * self.info.color_type.samples();
        std::array::from_fn(|channel| self.bytes[start + channel])
    }

    pub fn is(&self, x: u32, y: u32, color: Rgb) -> bool {
        self.at(x, y).iter().zip(color).all(|(found, expected)| found.abs_diff(expected) <= 2)
    }
}
