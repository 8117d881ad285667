//! Wayland surfaces, fed with `wl_shm` buffers over the application's own connection.
//!
//! Every object that we create lives on a private event queue, so the application's events are
//! never dispatched here.

#![allow(unsafe_code)]

use super::unix::{self, SharedMemory};
use super::window::surface_lost;
use super::{Alpha, Fit, Frame, Input, Output, OutputInfo, Window};
use crate::host::Abilities;
use crate::{Error, Result};
use ash::vk;
use std::ffi::c_void;
use std::io::ErrorKind;
use std::os::fd::AsRawFd;
use std::ptr::NonNull;
use std::time::{Duration, Instant};
use wayland_backend::client::{Backend, ObjectId, WaylandError};
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_callback::WlCallback;
use wayland_client::protocol::wl_registry::WlRegistry;
use wayland_client::protocol::wl_shm::{self, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};
use wgpu::rwh;

/// A hidden surface gets no frame callbacks, and its buffers may be held.
const PATIENCE: Duration = Duration::from_millis(100);

/// Enough for a compositor to show one, have one queued and be releasing one while we fill one.
const MAX_BUFFERS: usize = 4;

/// A `wl_surface` of the application.
pub struct WaylandWindow {
    display: NonNull<c_void>,
    surface: NonNull<c_void>,
}

// SAFETY: libwayland locks the display, and we give each swapchain an event queue of its own.
unsafe impl Send for WaylandWindow {}
// SAFETY: as for `Send`; the pointers themselves never change.
unsafe impl Sync for WaylandWindow {}

impl WaylandWindow {
    /// # Safety
    /// Each pointer must be null or a `wl_display` and its `wl_surface`, which stay valid for as
    /// long as the window has a swapchain.
    pub unsafe fn new(display: *mut c_void, surface: *mut c_void) -> Result<Self> {
        // The bindings would panic if they could not load it.
        // SAFETY: this library has no initialiser.
        unsafe { libloading::Library::new("libwayland-client.so.0") }.map_err(surface_lost)?;
        let (Some(display), Some(surface)) = (NonNull::new(display), NonNull::new(surface)) else {
            return Err(surface_lost("the Wayland display or surface is null"));
        };
        Ok(Self { display, surface })
    }
}

impl Window for WaylandWindow {
    fn extent(&self) -> Result<Option<vk::Extent2D>> {
        Ok(None)
    }

    fn alpha(&self) -> Alpha {
        Alpha::Premultiplied
    }

    /// Vulkan requires it, so that applications can order their own requests around the commit.
    fn is_synchronous(&self) -> bool {
        true
    }

    fn host_target(&self, _host: &Abilities) -> Option<wgpu::SurfaceTargetUnsafe> {
        Some(wgpu::SurfaceTargetUnsafe::RawHandle {
            raw_display_handle: Some(rwh::WaylandDisplayHandle::new(self.display).into()),
            raw_window_handle: rwh::WaylandWindowHandle::new(self.surface).into(),
        })
    }

    fn open(&self, info: &OutputInfo) -> Result<Box<dyn Output>> {
        // SAFETY: both outlive the swapchain, as the caller of `new` promised.
        let (backend, surface) = unsafe {
            (
                Backend::from_foreign_display(self.display.as_ptr().cast()),
                ObjectId::from_ptr(WlSurface::interface(), self.surface.as_ptr().cast()),
            )
        };
        let connection = Connection::from_backend(backend);
        let surface =
            surface.and_then(|id| WlSurface::from_id(&connection, id)).map_err(surface_lost)?;
        let (globals, queue) = registry_queue_init(&connection).map_err(surface_lost)?;
        let shm = globals.bind(&queue.handle(), 1..=1, ()).map_err(surface_lost)?;
        log::info!("presenting to Wayland through shared memory");
        Ok(Box::new(WaylandOutput { info: *info, surface, shm, state: State::default(), queue }))
    }
}

struct WaylandOutput {
    info: OutputInfo,
    surface: WlSurface,
    shm: WlShm,
    state: State,
    queue: EventQueue<State>,
}

/// What the compositor's events change.
#[derive(Default)]
struct State {
    buffers: Vec<Buffer>,
    /// Whether the compositor has yet to ask for another frame.
    awaits_callback: bool,
}

struct Buffer {
    proxy: WlBuffer,
    memory: SharedMemory,
    is_held: bool,
}

impl State {
    fn free_buffer(&self) -> Option<usize> {
        self.buffers.iter().position(|buffer| !buffer.is_held)
    }
}

impl WaylandOutput {
    /// Dispatches our events until `is_done` or `timeout`, reading the socket at least once.
    fn dispatch(&mut self, timeout: Duration, is_done: impl Fn(&State) -> bool) -> Result<()> {
        let deadline = Instant::now() + timeout;
        loop {
            self.queue.dispatch_pending(&mut self.state).map_err(surface_lost)?;
            if is_done(&self.state) {
                return Ok(());
            }
            self.flush()?;
            let left = deadline.saturating_duration_since(Instant::now());
            if let Some(guard) = self.queue.prepare_read()
                && unix::wait_readable(guard.connection_fd().as_raw_fd(), left)
            {
                unless_blocked(guard.read().map(drop))?;
            }
            if left.is_zero() {
                return self
                    .queue
                    .dispatch_pending(&mut self.state)
                    .map(drop)
                    .map_err(surface_lost);
            }
        }
    }

    fn flush(&self) -> Result<()> {
        unless_blocked(self.queue.flush())
    }

    /// The index of a buffer that the compositor does not hold, unless it keeps them all.
    fn take_buffer(&mut self) -> Result<Option<usize>> {
        let can_grow = self.state.buffers.len() < MAX_BUFFERS;
        let timeout = if can_grow { Duration::ZERO } else { PATIENCE };
        self.dispatch(timeout, |state| state.free_buffer().is_some())?;
        if can_grow && self.state.free_buffer().is_none() {
            let buffer = self.create_buffer()?;
            self.state.buffers.push(buffer);
        }
        Ok(self.state.free_buffer())
    }

    fn create_buffer(&self) -> Result<Buffer> {
        let no_memory = |cause: &dyn std::fmt::Display| {
            let cause = format!("cannot share a frame with the compositor: {cause}");
            Error::new(vk::Result::ERROR_OUT_OF_HOST_MEMORY, cause)
        };
        let (width, height) = (self.info.extent.width as i32, self.info.extent.height as i32);
        let size = (width * 4).checked_mul(height).ok_or_else(|| no_memory(&"it is too large"))?;
        let memory = SharedMemory::new(size as usize).map_err(|error| no_memory(&error))?;
        let is_opaque = self.info.composite_alpha == vk::CompositeAlphaFlagsKHR::OPAQUE;
        let format = if is_opaque { wl_shm::Format::Xrgb8888 } else { wl_shm::Format::Argb8888 };
        let queue = self.queue.handle();
        let pool = self.shm.create_pool(memory.fd(), size, &queue, ());
        let proxy = pool.create_buffer(0, width, height, width * 4, format, &queue, ());
        pool.destroy();
        Ok(Buffer { proxy, memory, is_held: false })
    }
}

impl Output for WaylandOutput {
    fn input(&self) -> Input {
        // Even an XRGB buffer needs its alpha forced, since Weston copies that byte to its output.
        Input::Pixels(wgpu::TextureFormat::Bgra8Unorm, Alpha::Premultiplied)
    }

    fn wait_for_turn(&mut self) -> Result<()> {
        self.dispatch(PATIENCE, |state| !state.awaits_callback)
    }

    fn show(&mut self, frame: &Frame) -> Result<Fit> {
        // A compositor that holds every buffer is not drawing, so it would not show this frame.
        let Some(index) = self.take_buffer()? else { return Ok(Fit::Optimal) };
        let buffer = &mut self.state.buffers[index];
        frame.pixels()?.copy_to(buffer.memory.bytes());
        buffer.is_held = true;
        self.surface.attach(Some(&buffer.proxy), 0, 0);
        self.surface.damage(0, 0, i32::MAX, i32::MAX);

        // In the other modes the compositor is the mailbox: it shows the last commit.
        use vk::PresentModeKHR as Mode;
        let is_paced = matches!(self.info.present_mode, Mode::FIFO | Mode::FIFO_RELAXED);
        if is_paced && !self.state.awaits_callback {
            self.surface.frame(&self.queue.handle(), ());
            self.state.awaits_callback = true;
        }
        self.surface.commit();
        self.flush()?;
        Ok(Fit::Optimal)
    }
}

impl Drop for WaylandOutput {
    fn drop(&mut self) {
        for buffer in &self.state.buffers {
            buffer.proxy.destroy();
        }
        // A broken connection has freed everything already.
        let _ = self.flush();
    }
}

fn unless_blocked(outcome: Result<(), WaylandError>) -> Result<()> {
    match outcome {
        Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock => Ok(()),
        outcome => outcome.map_err(surface_lost),
    }
}

impl Dispatch<WlBuffer, ()> for State {
    fn event(
        state: &mut Self,
        proxy: &WlBuffer,
        _release: <WlBuffer as Proxy>::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        if let Some(buffer) = state.buffers.iter_mut().find(|buffer| buffer.proxy == *proxy) {
            buffer.is_held = false;
        }
    }
}

impl Dispatch<WlCallback, ()> for State {
    fn event(
        state: &mut Self,
        _: &WlCallback,
        _done: <WlCallback as Proxy>::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        state.awaits_callback = false;
    }
}

impl Dispatch<WlRegistry, GlobalListContents> for State {
    fn event(
        _: &mut Self,
        _: &WlRegistry,
        _: <WlRegistry as Proxy>::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        // Globals that come and go later are of no interest.
    }
}

delegate_noop!(State: ignore WlShm);
delegate_noop!(State: WlShmPool);
