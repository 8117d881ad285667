//! The seam between swapchains and window systems.

use super::Frame;
use crate::host::{Abilities, variable};
use crate::{Error, Result};
use ash::vk;

/// The native window behind a surface.
pub trait Window: Send + Sync {
    /// The window's size, or `None` if the swapchain decides it.
    fn extent(&self) -> Result<Option<vk::Extent2D>>;

    /// What the window makes of alpha.
    fn alpha(&self) -> Alpha;

    /// Whether Vow can show pixels in this window at all.
    fn is_supported(&self) -> bool {
        true
    }

    /// Whether a frame must reach the window system before `vkQueuePresentKHR` returns.
    fn is_synchronous(&self) -> bool {
        false
    }

    /// The window as wgpu takes it, if the host's own swapchain shows the right pixels there.
    ///
    /// The handles must stay valid for as long as the window has a swapchain.
    fn host_target(&self, _host: &Abilities) -> Option<wgpu::SurfaceTargetUnsafe> {
        None
    }

    /// Whether its display can take frames from a GPU's memory.
    fn reaches_a_gpu(&self) -> bool {
        true
    }

    /// Whether the window scales its frames, so that they may be smaller than it is.
    fn scales(&self) -> bool {
        false
    }

    /// Keeps the host's device for as long as the window may show its last frame, if it needs to.
    fn keep(&self, _device: &wgpu::Device) {}

    /// Makes the window take a frame of this size from the host's swapchain.
    fn prepare(&self, _extent: vk::Extent2D) {}

    /// Opens an output that works without the host's swapchain.
    fn open(&self, _info: &OutputInfo) -> Result<Box<dyn Output>> {
        Err(Error::new(
            vk::Result::ERROR_INITIALIZATION_FAILED,
            "the host cannot present to this window with this format, alpha mode and present mode",
        ))
    }
}

/// Where the frames of one swapchain go.
pub trait Output: Send {
    fn input(&self) -> Input;

    /// Whether frames are a record, from which a mailbox must drop none.
    fn keeps_every_frame(&self) -> bool {
        false
    }

    /// Whether it [shows a frame at once](Self::wait_until_seen), so that one which is drawn early
    /// could only be seen late.
    fn takes_one_frame_at_a_time(&self) -> bool {
        false
    }

    /// Waits, for a bounded time, until the present mode lets the next frame be shown.
    fn wait_for_turn(&mut self) -> Result<()>;

    /// Shows a frame, and is done with it on return.
    fn show(&mut self, frame: &Frame) -> Result<Fit>;

    /// Waits, for a bounded time, until the next frame would not hide the last one.
    fn wait_until_seen(&mut self) {}
}

/// What a swapchain asks of its output.
#[derive(Clone, Copy, Debug)]
pub struct OutputInfo {
    pub extent: vk::Extent2D,
    pub composite_alpha: vk::CompositeAlphaFlagsKHR,
    pub present_mode: vk::PresentModeKHR,
    pub route: Route,
}

/// The form in which an output takes frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// Nobody looks at them.
    Nothing,
    /// The swapchain image as it is.
    Texture,
    /// Converted pixels in memory, in an 8-bit UNORM format.
    Pixels(wgpu::TextureFormat, Alpha),
}

/// How the receiver of a pixel reads its alpha.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alpha {
    Ignored,
    Premultiplied,
    Straight,
}

/// Whether a swapchain still matches its window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    Optimal,
    Suboptimal,
}

/// The most direct way to the screen that a swapchain may try. Each falls back to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// The host's own swapchain, with no read-back.
    Host,
    /// Memory shared with the display server.
    Shared,
    /// Pixels sent over the display's connection.
    Plain,
}

impl Route {
    /// The route that `VOW_PRESENT` names, or else the best for this host and window.
    pub(super) fn choose(host: &Abilities, window: &dyn Window) -> Result<Self> {
        // A canvas and a Metal layer take frames in no other way.
        if cfg!(any(target_family = "wasm", target_vendor = "apple")) {
            return Ok(Self::Host);
        }
        match &*variable("VOW_PRESENT").unwrap_or_default().to_string_lossy() {
            "host" => Ok(Self::Host),
            "shared" => Ok(Self::Shared),
            "plain" => Ok(Self::Plain),
            // There the host's swapchain would only make the same copies, less reliably.
            "" if host.info.device_type == wgpu::DeviceType::Cpu || !window.reaches_a_gpu() => {
                Ok(Self::Shared)
            }
            "" => Ok(Self::Host),
            other => Err(Error::new(
                vk::Result::ERROR_INITIALIZATION_FAILED,
                format!("VOW_PRESENT is \"{other}\"; set it to host, shared or plain"),
            )),
        }
    }
}

/// The error for a window, or a display server, that is gone.
pub(super) fn surface_lost(cause: impl std::fmt::Display) -> Error {
    Error::new(vk::Result::ERROR_SURFACE_LOST_KHR, format!("the surface is lost: {cause}"))
}
