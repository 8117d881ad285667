//! Presenting to real display servers, which each test starts for itself.

mod gallery;
mod headless;
mod layers;
mod programs;
mod servers;
mod wayland;
mod wayland_window;
mod x11;

use super::*;

/// Waits until a screenshot has exactly as many pixels of `color` as `extent` holds.
#[track_caller]
fn expect_area(screenshot: impl Fn() -> Pixels<Rgba>, color: Rgba, extent: vk::Extent2D) {
    eventually(|| {
        let texels = screenshot().texels;
        let count = texels.iter().filter(|&&texel| is_near(texel, color, 1)).count() as u32;
        let other = texels.iter().find(|&&texel| texel != BLUE);
        let cause =
            format!("{count} pixels are {color:?}; the first that is not blue is {other:?}");
        (count == extent.width * extent.height).then_some(()).ok_or(cause)
    });
}

fn read_png(path: &std::path::Path) -> Pixels<Rgba> {
    let file = std::io::BufReader::new(std::fs::File::open(path).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let info = reader.next_frame(&mut bytes).unwrap();
    let texel = |bytes: &[u8]| [bytes[0], bytes[1], bytes[2], *bytes.get(3).unwrap_or(&255)];
    Pixels {
        width: info.width,
        texels: bytes.chunks(info.color_type.samples()).map(texel).collect(),
    }
}
