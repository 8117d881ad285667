//! Swapchains: creating, acquiring, presenting and retiring.

use super::capture::Capture;
use super::host_output::HostOutput;
use super::presenter::{Lease, Presenter, Ring, is_error};
use super::surface::{MAX_IMAGES, MIN_IMAGES};
use super::{FORMATS, Output, OutputInfo, PRESENT_MODES, Route, Surface};
use crate::host::{Abilities, Gpu};
use crate::lower::{self, Batch};
use crate::object::{Image, ImageInfo, Semaphore};
use crate::queue::{Queue, Submission};
use crate::{Error, Result};
use ash::vk;
use parking_lot::Mutex;
use std::sync::Arc;

/// What `VkSwapchainCreateInfoKHR` says.
#[derive(Clone, Copy, Debug)]
pub struct SwapchainInfo {
    pub flags: vk::SwapchainCreateFlagsKHR,
    pub min_image_count: u32,
    pub format: vk::Format,
    pub color_space: vk::ColorSpaceKHR,
    pub extent: vk::Extent2D,
    pub layers: u32,
    pub usage: vk::ImageUsageFlags,
    pub transform: vk::SurfaceTransformFlagsKHR,
    pub composite_alpha: vk::CompositeAlphaFlagsKHR,
    pub present_mode: vk::PresentModeKHR,
}

impl From<&vk::SwapchainCreateInfoKHR<'_>> for SwapchainInfo {
    fn from(info: &vk::SwapchainCreateInfoKHR) -> Self {
        Self {
            flags: info.flags,
            min_image_count: info.min_image_count,
            format: info.image_format,
            color_space: info.image_color_space,
            extent: info.image_extent,
            layers: info.image_array_layers,
            usage: info.image_usage,
            transform: info.pre_transform,
            composite_alpha: info.composite_alpha,
            present_mode: info.present_mode,
        }
    }
}

impl SwapchainInfo {
    pub(super) fn image_count(&self) -> u32 {
        self.min_image_count.max(MIN_IMAGES)
    }

    /// Refuses what the surface does not offer, which would otherwise be shown wrongly.
    fn check(&self, surface: &Surface, host: &Abilities) -> Result<()> {
        let sides = 1..=host.limits.max_texture_dimension_2d;
        let alpha = self.composite_alpha;
        let offers = [
            ("image count", self.min_image_count <= MAX_IMAGES),
            ("format", FORMATS.contains(&self.format)),
            ("colour space", self.color_space == vk::ColorSpaceKHR::SRGB_NONLINEAR),
            ("extent", sides.contains(&self.extent.width) && sides.contains(&self.extent.height)),
            ("layer count", self.layers == 1),
            ("transform", self.transform == vk::SurfaceTransformFlagsKHR::IDENTITY),
            (
                "composite alpha",
                alpha.as_raw().is_power_of_two() && surface.composite_alpha().contains(alpha),
            ),
            ("present mode", PRESENT_MODES.contains(&self.present_mode)),
        ];
        offers.into_iter().find(|(_, is_offered)| !is_offered).map_or(Ok(()), |(what, _)| {
            let cause = format!("the surface does not offer the {what} of {self:?}");
            Err(Error::new(vk::Result::ERROR_INITIALIZATION_FAILED, cause))
        })
    }

    fn image_info(&self) -> ImageInfo {
        // Frames are converted through a UNORM view, whatever the application asks for.
        let mut flags = vk::ImageCreateFlags::MUTABLE_FORMAT;
        if self.flags.contains(vk::SwapchainCreateFlagsKHR::MUTABLE_FORMAT) {
            flags |= vk::ImageCreateFlags::EXTENDED_USAGE;
        }
        ImageInfo { flags, ..ImageInfo::flat(self.format, self.extent, self.usage) }
    }
}

/// A `VkSwapchainKHR`.
pub struct Swapchain {
    pub images: Vec<Arc<Image>>,
    /// `None` once the swapchain is retired.
    attachment: Mutex<Option<Attachment>>,
}

/// What a swapchain holds while it has its surface.
struct Attachment {
    presenter: Presenter,
    capture: Arc<Mutex<Capture>>,
    /// Last, so that the surface is free only once the output is closed.
    claim: Claim,
}

/// The sole right to present to a surface.
struct Claim(Arc<Surface>);

impl Drop for Claim {
    fn drop(&mut self) {
        self.0.release();
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        self.retire();
        // Old command buffers and framebuffers would keep the textures.
        self.images.iter().for_each(|image| image.destroy());
    }
}

impl Swapchain {
    pub fn new(gpu: &Arc<Gpu>, surface: &Arc<Surface>, info: &SwapchainInfo) -> Result<Self> {
        gpu.progress.check()?;
        info.check(surface, &gpu.abilities)?;
        surface.claim()?;
        let claim = Claim(surface.clone());
        let images = (0..info.image_count())
            .map(|_| Image::internal(&info.image_info(), &gpu.abilities))
            .collect::<Result<Vec<_>>>()?;
        let output = open_output(gpu, surface, info)?;
        let capture = Capture::new(gpu, info, images[0].format.host, output.input())?;
        let presenter =
            Presenter::start(&gpu.progress, output, info.image_count(), info.present_mode)?;
        let attachment = Attachment { presenter, capture: Arc::new(Mutex::new(capture)), claim };
        Ok(Self { images, attachment: Mutex::new(Some(attachment)) })
    }

    /// Shows what has been presented, and gives the surface up. The images stay usable.
    pub fn retire(&self) {
        let attachment = self.attachment.lock().take();
        drop(attachment);
    }

    fn ring(&self) -> Option<Arc<Ring>> {
        self.attachment.lock().as_ref().map(|it| it.presenter.ring.clone())
    }

    /// Frees an acquired image without presenting it.
    pub fn release(&self, index: u32) -> Result<()> {
        self.ring().map_or(Ok(()), |ring| ring.lend(index, 0).map(drop))
    }

    pub fn wait_for_present(&self, id: u64, timeout: u64) -> Result<vk::Result> {
        self.ring()
            .map_or(Ok(vk::Result::ERROR_OUT_OF_DATE_KHR), |it| it.wait_for_present(id, timeout))
    }

    /// Waits up to `timeout` nanoseconds for an image. One that is returned can be used at once.
    pub fn acquire(&self, timeout: u64) -> Result<Acquired> {
        let Some(ring) = self.ring() else {
            return Ok(Acquired { index: None, status: vk::Result::ERROR_OUT_OF_DATE_KHR });
        };
        let index = ring.acquire(timeout)?;
        let status = match (index, ring.status()) {
            // The error came after the image, and presenting it will tell.
            (Some(_), status) if is_error(status) => vk::Result::SUBOPTIMAL_KHR,
            (None, status) if !is_error(status) && timeout == 0 => vk::Result::NOT_READY,
            (None, status) if !is_error(status) => vk::Result::TIMEOUT,
            (_, status) => status,
        };
        Ok(Acquired { index, status })
    }
}

fn open_output(
    gpu: &Arc<Gpu>,
    surface: &Arc<Surface>,
    info: &SwapchainInfo,
) -> Result<Box<dyn Output>> {
    let &SwapchainInfo { extent, composite_alpha, present_mode, .. } = info;
    let route = Route::choose(&gpu.abilities, &*surface.window)?;
    let info = OutputInfo { extent, composite_alpha, present_mode, route };
    match (route == Route::Host).then(|| HostOutput::open(gpu, surface, &info)).flatten() {
        Some(output) => Ok(Box::new(output)),
        None => surface.window.open(&info),
    }
}

/// The answer of `vkAcquireNextImageKHR`.
pub struct Acquired {
    pub index: Option<u32>,
    pub status: vk::Result,
}

/// One image of a `vkQueuePresentKHR`.
pub struct Presentation<'a> {
    pub swapchain: &'a Swapchain,
    pub index: u32,
    /// 0 if it has none.
    pub id: u64,
}

/// Presents images after `waits`, which are consumed even if every swapchain is out of date.
/// Returns the status of each swapchain.
pub fn present(
    queue: &Queue,
    waits: Vec<(Arc<Semaphore>, u64)>,
    presentations: &[Presentation],
) -> Result<Vec<vk::Result>> {
    let mut jobs = Vec::new();
    let mut rings: Vec<Option<(Arc<Ring>, bool)>> = Vec::new();
    for &Presentation { swapchain, index, id } in presentations {
        let attachment = swapchain.attachment.lock();
        let Some(Attachment { presenter, capture, claim }) = &*attachment else {
            rings.push(None);
            continue;
        };
        let lease = presenter.ring.lend(index, id)?;
        if !is_error(presenter.ring.status()) {
            jobs.push(Job {
                image: swapchain.images[index as usize].clone(),
                capture: capture.clone(),
                lease,
            });
        }
        rings.push(Some((presenter.ring.clone(), claim.0.window.is_synchronous())));
    }
    let task = move |batch: &mut Batch| {
        let encoded = jobs.into_iter().try_for_each(|job| job.encode(batch));
        encoded.map_err(|error| error.within("vkQueuePresentKHR"))
    };
    queue.submit(Submission { waits, task: Some(Box::new(task)), ..Default::default() })?;

    let status = |ring: Option<(Arc<Ring>, bool)>| {
        let Some((ring, is_synchronous)) = ring else {
            return Ok(vk::Result::ERROR_OUT_OF_DATE_KHR);
        };
        if is_synchronous {
            ring.drain()?;
        }
        Ok(ring.status())
    };
    rings.into_iter().map(status).collect()
}

/// The queue's part in presenting one image.
struct Job {
    image: Arc<Image>,
    capture: Arc<Mutex<Capture>>,
    lease: Lease,
}

impl Job {
    fn encode(self, batch: &mut Batch) -> Result<()> {
        let Self { image, capture, lease } = self;
        let texture = lower::image::texture(batch, &image, image.format, false)?;
        let frame = capture.lock().encode(batch, lease.index, texture)?;
        // wgpu orders the host's presenting after this batch, so that need not wait for it here.
        if frame.texture().is_ok() {
            batch.after_submit(move || lease.deliver(frame));
        } else {
            batch.on_completion(move || lease.deliver(frame));
        }
        Ok(())
    }
}
