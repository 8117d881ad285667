//! Waits for the vertical blank of a window's monitor, with the Present extension.

use super::window_lost;
use crate::Result;
use crate::wsi::clock::Clock;
use crate::wsi::unix;
use crate::wsi::window::surface_lost;
use ash::vk;
use libloading::Library;
use std::ffi::{c_char, c_int, c_void};
use std::os::fd::AsRawFd;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use x11rb::connection::Connection;
use x11rb::protocol::{present, xproto};
use x11rb::xcb_ffi::XCBConnection;

/// A window that is hidden or destroyed may never see another refresh.
const PATIENCE: Duration = Duration::from_millis(100);

/// Another thread may read our event off the socket, and then nothing wakes us.
const POLL_INTERVAL: Duration = Duration::from_millis(1);

pub enum Refresh {
    Server(Notifications),
    Clock(Clock),
}

impl Refresh {
    pub fn new(
        connection: &Arc<XCBConnection>,
        window: xproto::Window,
        mode: vk::PresentModeKHR,
    ) -> Self {
        let is_paced = mode != vk::PresentModeKHR::IMMEDIATE;
        let notifications =
            is_paced.then(|| Notifications::new(connection, window, mode)).flatten();
        notifications.map_or_else(|| Self::Clock(Clock::new(mode)), Self::Server)
    }

    pub fn wait(&mut self) -> Result<()> {
        match self {
            Self::Server(notifications) => notifications.wait()?,
            Self::Clock(clock) => clock.wait(),
        }
        Ok(())
    }
}

/// A private XCB event queue that receives a window's `PresentCompleteNotify` events.
pub struct Notifications {
    connection: Arc<XCBConnection>,
    xcb: &'static SpecialEvents,
    queue: *mut c_void,
    selection: present::Event,
    window: xproto::Window,
    /// Whether a frame that missed its refresh is shown at once.
    is_relaxed: bool,
    serial: u32,
    /// The server's count of refreshes when the last frame was shown.
    last_refresh: u64,
}

// SAFETY: libxcb guards the queue with the connection's lock.
unsafe impl Send for Notifications {}

impl Notifications {
    fn new(
        connection: &Arc<XCBConnection>,
        window: xproto::Window,
        mode: vk::PresentModeKHR,
    ) -> Option<Self> {
        static PRESENT: ExtensionKey =
            ExtensionKey { name: c"Present".as_ptr(), id: std::cell::UnsafeCell::new(0) };

        let xcb = SpecialEvents::load()?;
        present::query_version(&**connection, 1, 0).ok()?.reply().ok()?;
        let selection = connection.generate_id().ok()?;
        let raw = connection.get_raw_xcb_connection();
        // SAFETY: the connection is open, the key is static, and the stamp may be null.
        let queue = unsafe { (xcb.register)(raw, &PRESENT, selection, std::ptr::null_mut()) };
        if queue.is_null() {
            return None;
        }
        let notifications = Self {
            connection: connection.clone(),
            xcb,
            queue,
            selection,
            window,
            is_relaxed: mode == vk::PresentModeKHR::FIFO_RELAXED,
            serial: 0,
            last_refresh: 0,
        };
        notifications.select(present::EventMask::COMPLETE_NOTIFY).ok()?;
        Some(notifications)
    }

    fn select(&self, events: present::EventMask) -> Result<()> {
        let request = present::select_input(&*self.connection, self.selection, self.window, events);
        request.map_err(surface_lost)?.check().map_err(window_lost)
    }

    fn wait(&mut self) -> Result<()> {
        self.serial = self.serial.wrapping_add(1);
        // If the target has passed, a divisor of 0 answers at once and 1 at the next refresh.
        let (target, divisor) = (self.last_refresh + 1, u64::from(!self.is_relaxed));
        present::notify_msc(&*self.connection, self.window, self.serial, target, divisor, 0)
            .map_err(surface_lost)?
            .check()
            .map_err(window_lost)?;

        let deadline = Instant::now() + PATIENCE;
        while Instant::now() < deadline {
            while let Some(event) = self.next_event() {
                if event.serial == self.serial {
                    self.last_refresh = event.refresh;
                    return Ok(());
                }
            }
            if let Some(error) = self.connection.has_error() {
                return Err(surface_lost(error));
            }
            unix::wait_readable(self.connection.as_raw_fd(), POLL_INTERVAL);
        }
        // The count may have started again, as when the window moves to another monitor.
        self.last_refresh = 0;
        Ok(())
    }

    fn next_event(&self) -> Option<CompleteNotify> {
        // SAFETY: the queue is registered with this connection. Only CompleteNotify is selected,
        // and libxcb hands each event over in memory from malloc.
        unsafe {
            let event = (self.xcb.poll)(self.connection.get_raw_xcb_connection(), self.queue);
            let copy = event.as_ref().copied();
            libc::free(event.cast());
            copy
        }
    }
}

impl Drop for Notifications {
    fn drop(&mut self) {
        // After this round trip no event is left to stray into the application's queue. It fails
        // only if the window is gone, which ends the events too.
        let _ = self.select(present::EventMask::NO_EVENT);
        // SAFETY: the queue is registered with this connection, and is not used again.
        unsafe { (self.xcb.unregister)(self.connection.get_raw_xcb_connection(), self.queue) };
    }
}

/// `xcb_present_complete_notify_event_t`.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct CompleteNotify {
    header: [u8; 20],
    serial: u32,
    time: u64,
    full_sequence: u32,
    refresh: u64,
}

/// `xcb_extension_t`.
#[repr(C)]
struct ExtensionKey {
    name: *const c_char,
    id: std::cell::UnsafeCell<c_int>,
}

// SAFETY: only libxcb touches `id`, under a lock of its own, and `name` is constant.
unsafe impl Sync for ExtensionKey {}

/// The functions of libxcb that x11rb does not wrap.
struct SpecialEvents {
    register: unsafe extern "C" fn(*mut c_void, *const ExtensionKey, u32, *mut u32) -> *mut c_void,
    unregister: unsafe extern "C" fn(*mut c_void, *mut c_void),
    poll: unsafe extern "C" fn(*mut c_void, *mut c_void) -> *mut CompleteNotify,
    _library: Library,
}

impl SpecialEvents {
    fn load() -> Option<&'static Self> {
        static LOADED: OnceLock<Option<SpecialEvents>> = OnceLock::new();
        // SAFETY: the application has loaded libxcb already, and the types are those of xcb.h.
        let load = || unsafe {
            let library = Library::new("libxcb.so.1").ok()?;
            Some(Self {
                register: *library.get(b"xcb_register_for_special_xge").ok()?,
                unregister: *library.get(b"xcb_unregister_for_special_event").ok()?,
                poll: *library.get(b"xcb_poll_for_special_event").ok()?,
                _library: library,
            })
        };
        LOADED.get_or_init(load).as_ref()
    }
}
