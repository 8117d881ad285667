//! X11 windows, reached through the application's own XCB or Xlib connection.
//!
//! The application's event queue is never touched: every request is checked or has its error
//! discarded, and the only events that we ask for go to a private queue.

#![allow(unsafe_code)]

mod output;
mod refresh;

use super::window::surface_lost;
use super::{Alpha, Output, OutputInfo, Window};
use crate::host::Abilities;
use crate::{Error, Result};
use ash::vk;
use libloading::Library;
use std::ffi::c_void;
use std::num::NonZeroU32;
use std::ptr::NonNull;
use std::sync::{Arc, OnceLock};
use wgpu::rwh;
use x11rb::connection::{Connection, RequestConnection};
use x11rb::errors::ReplyError;
use x11rb::protocol::xproto::{self, ConnectionExt};
use x11rb::xcb_ffi::XCBConnection;

/// A borrowed connection to an X server.
#[derive(Clone)]
pub struct X11Connection(Arc<XCBConnection>);

impl X11Connection {
    /// # Safety
    /// `connection` must be null or an `xcb_connection_t` that stays open while the result is used.
    pub unsafe fn from_xcb(connection: *mut c_void) -> Result<Self> {
        if connection.is_null() {
            return Err(surface_lost("the X connection is null"));
        }
        x11rb::xcb_ffi::load_libxcb().map_err(surface_lost)?;
        // SAFETY: the caller vouches for the pointer, and `false` leaves the connection theirs.
        let connection = unsafe { XCBConnection::from_raw_xcb_connection(connection, false) };
        Ok(Self(Arc::new(connection.map_err(surface_lost)?)))
    }

    /// # Safety
    /// `display` must be null or an Xlib `Display` that stays open while the result is used.
    pub unsafe fn from_xlib(display: *mut c_void) -> Result<Self> {
        type GetConnection = unsafe extern "C" fn(*mut c_void) -> *mut c_void;
        static BRIDGE: OnceLock<Option<Library>> = OnceLock::new();

        if display.is_null() {
            return Err(surface_lost("the Xlib display is null"));
        }
        // SAFETY: this library has no initialiser.
        let bridge = BRIDGE.get_or_init(|| unsafe { Library::new("libX11-xcb.so.1") }.ok());
        let bridge = bridge.as_ref().ok_or_else(|| {
            surface_lost("Xlib surfaces need libX11-xcb.so.1; install libx11-xcb1")
        })?;
        // SAFETY: the type is the one in Xlib-xcb.h, and the connection lasts as the display does.
        unsafe {
            let get = bridge.get::<GetConnection>(b"XGetXCBConnection").map_err(surface_lost)?;
            Self::from_xcb(get(display))
        }
    }

    /// Whether Vow can present to windows of this visual.
    pub fn supports(&self, visual: xproto::Visualid) -> bool {
        self.layout(visual).is_some()
    }

    fn layout(&self, id: xproto::Visualid) -> Option<Layout> {
        let setup = self.0.setup();
        let (screen, depth, visual) =
            setup.roots.iter().enumerate().find_map(|(index, screen)| {
                screen.allowed_depths.iter().find_map(|depth| {
                    let visual = depth.visuals.iter().find(|visual| visual.visual_id == id)?;
                    Some((index, depth.depth, visual))
                })
            })?;
        let format = match (visual.red_mask, visual.green_mask, visual.blue_mask) {
            (0xff_0000, 0xff00, 0xff) => wgpu::TextureFormat::Bgra8Unorm,
            (0xff, 0xff00, 0xff_0000) => wgpu::TextureFormat::Rgba8Unorm,
            _ => return None,
        };
        let is_word =
            |format: &xproto::Format| format.depth == depth && format.bits_per_pixel == 32;
        (setup.image_byte_order == xproto::ImageOrder::LSB_FIRST
            && setup.pixmap_formats.iter().any(is_word))
        .then_some(Layout { screen, depth, format })
    }
}

/// How a visual stores its pixels.
#[derive(Clone, Copy)]
struct Layout {
    screen: usize,
    depth: u8,
    format: wgpu::TextureFormat,
}

impl Layout {
    /// Compositors take the spare byte of a 32-bit visual as premultiplied alpha.
    fn alpha(self) -> Alpha {
        if self.depth == 32 { Alpha::Premultiplied } else { Alpha::Ignored }
    }
}

/// A window on an X server.
pub struct X11Window {
    connection: Arc<XCBConnection>,
    id: xproto::Window,
    /// `None` if the visual is not supported.
    layout: Option<Layout>,
}

impl X11Window {
    pub fn new(connection: X11Connection, id: xproto::Window) -> Result<Self> {
        let request = connection.0.get_window_attributes(id).map_err(surface_lost)?;
        let layout = connection.layout(request.reply().map_err(window_lost)?.visual);
        Ok(Self { connection: connection.0, id, layout })
    }
}

impl Window for X11Window {
    fn extent(&self) -> Result<Option<vk::Extent2D>> {
        window_extent(&self.connection, self.id).map(Some)
    }

    fn alpha(&self) -> Alpha {
        self.layout.map_or(Alpha::Ignored, Layout::alpha)
    }

    fn is_supported(&self) -> bool {
        self.layout.is_some()
    }

    /// Xvfb and remote servers have neither Mesa's extension for that nor NVIDIA's.
    fn reaches_a_gpu(&self) -> bool {
        let has = |name| self.connection.extension_information(name).is_ok_and(|it| it.is_some());
        ["DRI3", "NV-GLX"].into_iter().any(has)
    }

    fn host_target(&self, host: &Abilities) -> Option<wgpu::SurfaceTargetUnsafe> {
        let layout = self.layout?;
        // Lavapipe 22 sends 24-bit images whatever the depth, which leaves a 32-bit window empty.
        if layout.depth == 32 && host.info.device_type == wgpu::DeviceType::Cpu {
            return None;
        }
        let connection = NonNull::new(self.connection.get_raw_xcb_connection());
        let display = rwh::XcbDisplayHandle::new(connection, layout.screen as i32);
        Some(wgpu::SurfaceTargetUnsafe::RawHandle {
            raw_display_handle: Some(display.into()),
            raw_window_handle: rwh::XcbWindowHandle::new(NonZeroU32::new(self.id)?).into(),
        })
    }

    fn open(&self, info: &OutputInfo) -> Result<Box<dyn Output>> {
        let layout = self.layout.ok_or_else(|| {
            let cause = "Vow presents only to X11 visuals with 8 bits a channel in 32-bit pixels";
            Error::new(vk::Result::ERROR_INITIALIZATION_FAILED, cause)
        })?;
        Ok(Box::new(output::X11Output::new(self.connection.clone(), self.id, layout, info)?))
    }
}

/// The error for a request on the window that failed.
fn window_lost(error: ReplyError) -> Error {
    match error {
        ReplyError::X11Error(error) => surface_lost(format_args!(
            "the X server refuses the window {:#x} (Bad{:?})",
            error.bad_value, error.error_kind
        )),
        ReplyError::ConnectionError(error) => {
            surface_lost(format_args!("the X connection broke: {error}"))
        }
    }
}

fn window_extent(connection: &XCBConnection, window: xproto::Window) -> Result<vk::Extent2D> {
    let request = connection.get_geometry(window).map_err(surface_lost)?;
    let geometry = request.reply().map_err(window_lost)?;
    Ok(vk::Extent2D { width: geometry.width.into(), height: geometry.height.into() })
}
