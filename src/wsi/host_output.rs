//! Presents through a wgpu surface, so that frames never leave the GPU.

#![allow(unsafe_code)]

use super::convert::{Conversion, Converter};
use super::window::surface_lost;
use super::{Alpha, Fit, Frame, Input, Output, OutputInfo, Surface};
use crate::host::Gpu;
use crate::{Error, Result};
use ash::vk;
use std::sync::Arc;
use wgpu::{CompositeAlphaMode, CurrentSurfaceTexture, PresentMode, TextureFormat};

pub struct HostOutput {
    /// The host's image for the next frame. It must be dropped before the surface.
    next: Option<wgpu::SurfaceTexture>,
    fit: Fit,
    surface: wgpu::Surface<'static>,
    owner: Arc<Surface>,
    extent: vk::Extent2D,
    #[cfg(target_family = "wasm")]
    is_paced: bool,
    clock: super::clock::Clock,
    converter: Converter,
    gpu: Arc<Gpu>,
}

impl HostOutput {
    /// Returns `None` if the host cannot show this swapchain rightly in this window.
    pub fn open(gpu: &Arc<Gpu>, owner: &Arc<Surface>, info: &OutputInfo) -> Option<Self> {
        let target = owner.window.host_target(&gpu.abilities)?;
        let output = Self::configure(gpu, owner, target, info);
        output.inspect_err(|error| log::info!("the host cannot present: {}", error.cause)).ok()
    }

    fn configure(
        gpu: &Arc<Gpu>,
        owner: &Arc<Surface>,
        target: wgpu::SurfaceTargetUnsafe,
        info: &OutputInfo,
    ) -> Result<Self> {
        // SAFETY: `Window::host_target` promises that the handles outlive the swapchain.
        let surface =
            unsafe { gpu.instance.create_surface_unsafe(target) }.map_err(surface_lost)?;
        let offer = gpu.abilities.adapter.as_ref().map(|adapter| surface.get_capabilities(adapter));
        let offer = offer.unwrap_or_default();
        let formats = [TextureFormat::Bgra8Unorm, TextureFormat::Rgba8Unorm];
        let format = choose(&offer.formats, &formats)?;
        let configuration = wgpu::SurfaceConfiguration {
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
            format,
            color_space: wgpu::SurfaceColorSpace::Auto,
            width: info.extent.width,
            height: info.extent.height,
            present_mode: choose(present_modes(info.present_mode), &offer.present_modes)?,
            desired_maximum_frame_latency: 2,
            alpha_mode: alpha_mode(owner.window.alpha(), info.composite_alpha, &offer.alpha_modes)?,
            view_formats: Vec::new(),
        };
        gpu.checked(|| surface.configure(&gpu.device, &configuration))?;
        owner.window.keep(&gpu.device);
        // Some hosts leak alpha in their opaque mode, so it is forced there too.
        let conversion = Conversion::new(info.composite_alpha, Alpha::Premultiplied);
        let converter = Converter::new(gpu, conversion, format)?;
        log::info!("presenting through the host's swapchain");
        Ok(Self {
            next: None,
            fit: Fit::Optimal,
            surface,
            owner: owner.clone(),
            extent: info.extent,
            #[cfg(target_family = "wasm")]
            is_paced: info.present_mode != vk::PresentModeKHR::IMMEDIATE,
            clock: super::clock::Clock::new(info.present_mode),
            converter,
            gpu: gpu.clone(),
        })
    }
}

impl Output for HostOutput {
    fn input(&self) -> Input {
        Input::Texture
    }

    #[cfg(target_family = "wasm")]
    fn takes_one_frame_at_a_time(&self) -> bool {
        self.is_paced
    }

    #[cfg(target_family = "wasm")]
    fn wait_until_seen(&mut self) {
        if self.is_paced {
            super::canvas::wait_for_refresh();
        }
    }

    fn wait_for_turn(&mut self) -> Result<()> {
        // Nothing may wait between here and `show`, or a script could change a canvas again.
        self.owner.window.prepare(self.extent);
        (self.next, self.fit) = match self.gpu.checked(|| self.surface.get_current_texture())? {
            CurrentSurfaceTexture::Success(texture) => (Some(texture), Fit::Optimal),
            CurrentSurfaceTexture::Suboptimal(texture) => (Some(texture), Fit::Suboptimal),
            // The window is hidden, so nobody misses the frame.
            CurrentSurfaceTexture::Timeout => (None, self.fit),
            // That too, but the host has not waited, and the program would render flat out.
            CurrentSurfaceTexture::Occluded => {
                self.clock.wait();
                (None, self.fit)
            }
            CurrentSurfaceTexture::Outdated => {
                return Err(Error::new(
                    vk::Result::ERROR_OUT_OF_DATE_KHR,
                    "the window has changed",
                ));
            }
            CurrentSurfaceTexture::Lost | CurrentSurfaceTexture::Validation => {
                return Err(surface_lost("the host's swapchain has no image to give"));
            }
        };
        Ok(())
    }

    fn show(&mut self, frame: &Frame) -> Result<Fit> {
        let (gpu, source) = (&self.gpu, frame.texture()?);
        if let Some(next) = self.next.take() {
            gpu.checked(|| {
                let mut encoder = gpu.device.create_command_encoder(&Default::default());
                let target = next.texture.create_view(&Default::default());
                self.converter.encode(gpu, &mut encoder, source, &target);
                gpu.queue.submit([encoder.finish()]);
                gpu.queue.present(next);
            })
            .map_err(|error| surface_lost(error.cause))?;
        }
        // Some hosts never notice that their window was resized or destroyed.
        let is_resized = self.owner.extent(&gpu.abilities)?.is_some_and(|it| it != self.extent);
        Ok(if is_resized { Fit::Suboptimal } else { self.fit })
    }
}

/// The host modes that keep the promises of `mode`, best first.
fn present_modes(mode: vk::PresentModeKHR) -> &'static [PresentMode] {
    match mode {
        // Over FIFO the presenter's own mailbox keeps the application from blocking.
        vk::PresentModeKHR::MAILBOX => &[PresentMode::Mailbox, PresentMode::Fifo],
        // A canvas calls its mode FIFO, but never blocks.
        vk::PresentModeKHR::IMMEDIATE if cfg!(target_family = "wasm") => &[PresentMode::Fifo],
        vk::PresentModeKHR::IMMEDIATE => &[PresentMode::Immediate, PresentMode::Mailbox],
        vk::PresentModeKHR::FIFO_RELAXED => &[PresentMode::FifoRelaxed, PresentMode::Fifo],
        _ => &[PresentMode::Fifo],
    }
}

fn alpha_mode(
    window: Alpha,
    mode: vk::CompositeAlphaFlagsKHR,
    offer: &[CompositeAlphaMode],
) -> Result<CompositeAlphaMode> {
    use CompositeAlphaMode::{Inherit, Opaque, PreMultiplied};
    if window == Alpha::Ignored || mode == vk::CompositeAlphaFlagsKHR::OPAQUE {
        choose(&[Opaque, PreMultiplied, Inherit], offer)
    } else {
        choose(&[PreMultiplied], offer)
    }
}

/// The first of `ranked` that is also in `allowed`.
fn choose<T: Copy + PartialEq + std::fmt::Debug>(ranked: &[T], allowed: &[T]) -> Result<T> {
    let choice = ranked.iter().copied().find(|item| allowed.contains(item));
    choice.ok_or_else(|| {
        Error::unsupported(format!("{ranked:?} and {allowed:?} have nothing in common"))
    })
}
