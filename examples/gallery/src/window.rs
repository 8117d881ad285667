//! The native set-up: an X11 window, or with no display a headless surface.

use crate::Result;
use crate::exhibits::SIZE;
use ash::{ext, khr, vk};
use std::ffi::CStr;
use std::time::Instant;
use x11rb::connection::Connection;
use x11rb::properties::WmSizeHints;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{self, AtomEnum, ConnectionExt as _, EventMask, PropMode};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;

const DEFAULT_FRAMES: &str = "gallery-frames";

/// Opens the window, runs `show` in it and reports its failure.
pub fn run(show: fn(&mut Window) -> Result<()>) {
    if let Err(error) = Window::open().and_then(|mut window| show(&mut window)) {
        eprintln!("gallery: {error}");
        std::process::exit(1);
    }
}

pub struct Window {
    /// `None` if there is no display.
    x11: Option<X11>,
    start: Option<Instant>,
    report: String,
}

impl Window {
    fn open() -> Result<Self> {
        let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
        let x11 = is_set("DISPLAY").then(X11::open).transpose()?;
        if x11.is_none() {
            if !is_set("VOW_FRAMES") {
                // SAFETY: the program has no other thread yet.
                unsafe { std::env::set_var("VOW_FRAMES", DEFAULT_FRAMES) };
            }
            println!("No display: drawing one frame into {}/", std::env::var("VOW_FRAMES")?);
        }
        Ok(Self { x11, start: None, report: String::new() })
    }

    pub fn entry(&self) -> Result<ash::Entry> {
        // SAFETY: the system's Vulkan loader is sound to load.
        Ok(unsafe { ash::Entry::load() }?)
    }

    /// The instance extension that [`Window::create_surface`] needs.
    pub fn surface_extension(&self) -> &'static CStr {
        if self.x11.is_some() { khr::xcb_surface::NAME } else { ext::headless_surface::NAME }
    }

    /// The surface must be destroyed before the window is.
    pub fn create_surface(
        &self,
        entry: &ash::Entry,
        instance: &ash::Instance,
    ) -> Result<vk::SurfaceKHR> {
        // SAFETY: the instance has the extension, and the connection and the window are alive.
        Ok(unsafe {
            match &self.x11 {
                Some(x11) => {
                    let info = vk::XcbSurfaceCreateInfoKHR::default()
                        .connection(x11.connection.get_raw_xcb_connection())
                        .window(x11.window);
                    khr::xcb_surface::Instance::new(entry, instance).create_xcb_surface(&info, None)
                }
                None => ext::headless_surface::Instance::new(entry, instance)
                    .create_headless_surface(&Default::default(), None),
            }
        }?)
    }

    /// The mode to present with, if the surface offers it.
    pub fn composite_alpha(&self) -> vk::CompositeAlphaFlagsKHR {
        vk::CompositeAlphaFlagsKHR::PRE_MULTIPLIED
    }

    /// The time of the next frame in seconds, or `None` when the program should end.
    pub fn next_frame(&mut self) -> Result<Option<f32>> {
        let Some(start) = self.start else {
            self.start = Some(Instant::now());
            return Ok(Some(0.0));
        };
        let Some(x11) = &self.x11 else { return Ok(None) };
        while let Some(event) = x11.connection.poll_for_event()? {
            if matches!(event, Event::ClientMessage(_) | Event::KeyPress(_)) {
                return Ok(None);
            }
        }
        Ok(Some(start.elapsed().as_secs_f32()))
    }

    /// Tells the user what a frame read back, if that has changed.
    pub fn report(&mut self, text: &str) -> Result<()> {
        if self.report != text {
            println!("{text}");
            text.clone_into(&mut self.report);
        }
        Ok(())
    }
}

struct X11 {
    connection: XCBConnection,
    window: xproto::Window,
}

impl X11 {
    fn open() -> Result<Self> {
        x11rb::xcb_ffi::load_libxcb()?;
        let (connection, screen) = XCBConnection::connect(None)?;
        let screen = &connection.setup().roots[screen];
        // Only a 32-bit visual lets the desktop show through.
        let (depth, visual) = (screen.allowed_depths.iter())
            .filter(|depth| depth.depth == 32)
            .find_map(|depth| Some((32, depth.visuals.first()?.visual_id)))
            .unwrap_or((screen.root_depth, screen.root_visual));
        let (colormap, window) = (connection.generate_id()?, connection.generate_id()?);
        connection.create_colormap(xproto::ColormapAlloc::NONE, colormap, screen.root, visual)?;
        let values = xproto::CreateWindowAux::new()
            .colormap(colormap)
            .border_pixel(0)
            .event_mask(EventMask::KEY_PRESS);
        let (width, height) = (SIZE.width as u16, SIZE.height as u16);
        let class = xproto::WindowClass::INPUT_OUTPUT;
        connection
            .create_window(
                depth,
                window,
                screen.root,
                0,
                0,
                width,
                height,
                0,
                class,
                visual,
                &values,
            )?
            .check()?;

        let size = Some((width.into(), height.into()));
        WmSizeHints { min_size: size, max_size: size, ..Default::default() }
            .set_normal_hints(&connection, window)?;
        let title = b"Vow gallery";
        connection.change_property8(
            PropMode::REPLACE,
            window,
            AtomEnum::WM_NAME,
            AtomEnum::STRING,
            title,
        )?;
        let protocols = connection.intern_atom(false, b"WM_PROTOCOLS")?.reply()?.atom;
        let delete = connection.intern_atom(false, b"WM_DELETE_WINDOW")?.reply()?.atom;
        connection.change_property32(
            PropMode::REPLACE,
            window,
            protocols,
            AtomEnum::ATOM,
            &[delete],
        )?;
        connection.map_window(window)?.check()?;
        Ok(Self { connection, window })
    }
}
