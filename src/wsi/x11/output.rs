//! Puts frames in an X11 window, through shared memory or in plain requests.

use super::refresh::Refresh;
use super::{Layout, window_extent, window_lost};
use crate::Result;
use crate::wsi::unix::{self, SharedMemory};
use crate::wsi::window::surface_lost;
use crate::wsi::{Fit, Frame, Input, Output, OutputInfo, Pixels, Route};
use ash::vk;
use std::os::fd::AsRawFd;
use std::sync::Arc;
use x11rb::connection::{Connection, RequestConnection};
use x11rb::errors::ConnectionError;
use x11rb::protocol::{shm, xproto};
use x11rb::xcb_ffi::XCBConnection;

/// The size of a `PutImage` request without its pixels.
const PUT_IMAGE_HEADER: usize = 24;

pub struct X11Output {
    connection: Arc<XCBConnection>,
    window: xproto::Window,
    context: xproto::Gcontext,
    layout: Layout,
    extent: vk::Extent2D,
    segment: Option<Segment>,
    refresh: Refresh,
}

/// Memory that the server has attached.
struct Segment {
    id: shm::Seg,
    memory: SharedMemory,
}

impl X11Output {
    pub(super) fn new(
        connection: Arc<XCBConnection>,
        window: xproto::Window,
        layout: Layout,
        info: &OutputInfo,
    ) -> Result<Self> {
        let context = connection.generate_id().map_err(surface_lost)?;
        let values = xproto::CreateGCAux::new().graphics_exposures(0);
        let request = xproto::create_gc(&*connection, context, window, &values);
        request.map_err(surface_lost)?.check().map_err(window_lost)?;

        let size = info.extent.width as usize * info.extent.height as usize * 4;
        let segment = if info.route == Route::Plain { None } else { attach(&connection, size) };
        let transport = if segment.is_some() { "shared memory" } else { "plain requests" };
        log::info!("presenting to X11 through {transport}");
        let refresh = Refresh::new(&connection, window, info.present_mode);
        Ok(Self { connection, window, context, layout, extent: info.extent, segment, refresh })
    }

    /// Errors are discarded, since the round trip that follows finds a lost window too.
    fn put(&mut self, pixels: &Pixels) -> Result<(), ConnectionError> {
        let Self { window, context, layout: Layout { depth, .. }, .. } = *self;
        let connection = &*self.connection;
        let (width, height) = (self.extent.width as u16, self.extent.height as u16);
        let format = xproto::ImageFormat::Z_PIXMAP;

        if let Some(Segment { id, memory }) = &mut self.segment {
            pixels.copy_to(memory.bytes());
            let request = shm::PutImageRequest {
                drawable: window,
                gc: context,
                total_width: width,
                total_height: height,
                src_width: width,
                src_height: height,
                depth,
                format: format.into(),
                shmseg: *id,
                ..Default::default()
            };
            connection.send_trait_request_without_reply(request)?.ignore_error();
            return Ok(());
        }

        let row_size = usize::from(width) * 4;
        // Short requests let those of the application in between.
        let request_size = usize::from(connection.setup().maximum_request_length) * 4;
        let rows = ((request_size - PUT_IMAGE_HEADER) / row_size).max(1);
        for (index, band) in pixels.to_vec().chunks(rows * row_size).enumerate() {
            let (y, height) = ((index * rows) as i16, (band.len() / row_size) as u16);
            xproto::put_image(
                connection, format, window, context, width, height, 0, y, 0, depth, band,
            )?
            .ignore_error();
        }
        Ok(())
    }
}

impl Output for X11Output {
    fn input(&self) -> Input {
        Input::Pixels(self.layout.format, self.layout.alpha())
    }

    fn wait_for_turn(&mut self) -> Result<()> {
        self.refresh.wait()
    }

    fn show(&mut self, frame: &Frame) -> Result<Fit> {
        self.put(&frame.pixels()?).map_err(surface_lost)?;
        // The reply also proves that the server is done with the shared memory.
        let extent = window_extent(&self.connection, self.window)?;
        Ok(if extent == self.extent { Fit::Optimal } else { Fit::Suboptimal })
    }
}

impl Drop for X11Output {
    fn drop(&mut self) {
        let connection = &*self.connection;
        let detach = self.segment.as_ref().map(|segment| shm::detach(connection, segment.id));
        for request in
            detach.into_iter().chain([xproto::free_gc(connection, self.context)]).flatten()
        {
            request.ignore_error();
        }
        // A broken connection has freed everything already.
        let _ = connection.flush();
    }
}

/// Shares `size` bytes with the server, if it is on this machine and has MIT-SHM 1.2.
fn attach(connection: &XCBConnection, size: usize) -> Option<Segment> {
    // Sending a descriptor over any other socket would break the application's connection.
    if !unix::is_local(connection.as_raw_fd()) {
        return None;
    }
    let version = shm::query_version(connection).ok()?.reply().ok()?;
    if (version.major_version, version.minor_version) < (1, 2) {
        return None;
    }
    let memory = SharedMemory::new(size).ok()?;
    let id = connection.generate_id().ok()?;
    let fd = memory.fd().try_clone_to_owned().ok()?;
    shm::attach_fd(connection, id, fd, true).ok()?.check().ok()?;
    Some(Segment { id, memory })
}
