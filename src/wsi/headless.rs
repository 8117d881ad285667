//! The headless surface, which can write its frames to the folder that `VOW_FRAMES` names.

use super::clock::Clock;
use super::window::surface_lost;
use super::{Alpha, Fit, Frame, Input, Output, OutputInfo, Window};
use crate::{Error, Result};
use ash::vk;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// A window that nobody sees.
pub struct HeadlessWindow;

impl Window for HeadlessWindow {
    fn extent(&self) -> Result<Option<vk::Extent2D>> {
        Ok(None)
    }

    /// PNG has straight alpha.
    fn alpha(&self) -> Alpha {
        Alpha::Straight
    }

    fn open(&self, info: &OutputInfo) -> Result<Box<dyn Output>> {
        let folder = crate::host::variable("VOW_FRAMES").map(PathBuf::from);
        if let Some(folder) = &folder {
            fs::create_dir_all(folder).map_err(|error| {
                let cause =
                    format!("cannot make the VOW_FRAMES folder {}: {error}", folder.display());
                Error::new(vk::Result::ERROR_INITIALIZATION_FAILED, cause)
            })?;
        }
        let clock = Clock::new(info.present_mode);
        let is_mailbox = info.present_mode == vk::PresentModeKHR::MAILBOX;
        // A mailbox that keeps every frame would block like FIFO if it were paced.
        let clock = (!is_mailbox).then_some(clock);
        Ok(Box::new(HeadlessOutput { folder, extent: info.extent, clock }))
    }
}

struct HeadlessOutput {
    folder: Option<PathBuf>,
    extent: vk::Extent2D,
    clock: Option<Clock>,
}

impl Output for HeadlessOutput {
    fn input(&self) -> Input {
        match self.folder {
            Some(_) => Input::Pixels(wgpu::TextureFormat::Rgba8Unorm, Alpha::Straight),
            None => Input::Nothing,
        }
    }

    fn keeps_every_frame(&self) -> bool {
        true
    }

    fn wait_for_turn(&mut self) -> Result<()> {
        if let Some(clock) = &mut self.clock {
            clock.wait();
        }
        Ok(())
    }

    fn show(&mut self, frame: &Frame) -> Result<Fit> {
        /// Shared by all swapchains, so that none overwrites the frames of another.
        static NEXT_NUMBER: AtomicU64 = AtomicU64::new(0);

        if let Some(folder) = &self.folder {
            let number = NEXT_NUMBER.fetch_add(1, Ordering::Relaxed);
            let path = folder.join(format!("frame-{number:06}.png"));
            write_png(&path, self.extent, &frame.pixels()?.to_vec()).map_err(|error| {
                surface_lost(format_args!("cannot write {}: {error}", path.display()))
            })?;
        }
        Ok(Fit::Optimal)
    }
}

fn write_png(path: &Path, extent: vk::Extent2D, rgba: &[u8]) -> Result<(), png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, extent.width, extent.height);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(rgba)?;
    writer.finish()?;
    // Whoever watches the folder must never see half a file.
    let partial = path.with_extension("part");
    fs::write(&partial, bytes)?;
    Ok(fs::rename(partial, path)?)
}
