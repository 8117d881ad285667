//! The set-up in a browser: Vow linked statically, and a canvas.
//!
//! The page's query string may hold `alpha`, the composite alpha mode, and `frames`, which stops
//! the animation and ends the program after that many frames.

// wasm-bindgen marks its JSPI support as experimental in this way.
#![allow(deprecated)]

use crate::Result;
use ash::{khr, vk};
use std::ffi::CStr;
use std::sync::OnceLock;
use wasm_bindgen::prelude::*;
use web_sys::{Element, UrlSearchParams};

static SHOW: OnceLock<fn(&mut Window) -> Result<()>> = OnceLock::new();

/// Keeps `show` for [`start`]: `main` runs while the module loads, where nothing can wait.
pub fn run(show: fn(&mut Window) -> Result<()>) {
    SHOW.get_or_init(|| show);
    std::panic::set_hook(Box::new(|panic| web_sys::console::error_1(&panic.to_string().into())));
}

/// The page calls this. Under a `jspi` export, Vulkan calls that block suspend instead.
#[wasm_bindgen(jspi)]
pub fn start() {
    let (Some(show), Ok(status)) = (SHOW.get(), element("status")) else { return };
    if let Err(error) = Window::open(status.clone()).and_then(|mut window| show(&mut window)) {
        let advice = "This page needs a browser with WebGPU. The console has the cause";
        status.set_text_content(Some(&format!("{advice} of this error: {error}")));
    }
    status.set_class_name("ended");
}

fn element(id: &str) -> Result<Element> {
    let element = web_sys::window().and_then(|window| window.document()?.get_element_by_id(id));
    Ok(element.ok_or_else(|| format!("the page has no #{id}"))?)
}

pub struct Window {
    status: Element,
    composite_alpha: vk::CompositeAlphaFlagsKHR,
    frames_left: Option<u32>,
    start: f64,
}

impl Window {
    fn open(status: Element) -> Result<Self> {
        use vk::CompositeAlphaFlagsKHR as Alpha;
        status.set_text_content(Some("Starting"));
        let query = web_sys::window().and_then(|window| window.location().search().ok());
        let query = query.and_then(|query| UrlSearchParams::new_with_str(&query).ok());
        let parameter = |name| query.as_ref()?.get(name);
        let composite_alpha = match parameter("alpha").as_deref() {
            Some("opaque") => Alpha::OPAQUE,
            Some("postmultiplied") => Alpha::POST_MULTIPLIED,
            Some("inherit") => Alpha::INHERIT,
            _ => Alpha::PRE_MULTIPLIED,
        };
        let frames_left = parameter("frames").and_then(|frames| frames.parse().ok());
        Ok(Self { status, composite_alpha, frames_left, start: js_sys::Date::now() })
    }

    pub fn entry(&self) -> Result<ash::Entry> {
        let get_instance_proc_addr = vulkan_vow::vk_icdGetInstanceProcAddr;
        // SAFETY: the function is a `vkGetInstanceProcAddr`, and is linked in for good.
        Ok(unsafe { ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }) })
    }

    /// A canvas needs no extension beyond the one that every surface does.
    pub fn surface_extension(&self) -> &'static CStr {
        khr::surface::NAME
    }

    pub fn create_surface(&self, _: &ash::Entry, _: &ash::Instance) -> Result<vk::SurfaceKHR> {
        let canvas = element("canvas")?.dyn_into().map_err(|_| "#canvas is not a canvas")?;
        Ok(vulkan_vow::create_canvas_surface(canvas)?)
    }

    /// The mode to present with, if the surface offers it.
    pub fn composite_alpha(&self) -> vk::CompositeAlphaFlagsKHR {
        self.composite_alpha
    }

    /// The time of the next frame in seconds, or `None` when the program should end.
    pub fn next_frame(&mut self) -> Result<Option<f32>> {
        Ok(match &mut self.frames_left {
            None => Some(((js_sys::Date::now() - self.start) / 1e3) as f32),
            Some(0) => None,
            Some(frames) => {
                *frames -= 1;
                Some(0.0)
            }
        })
    }

    /// Tells the user what a frame read back.
    pub fn report(&mut self, text: &str) -> Result<()> {
        self.status.set_text_content(Some(text));
        Ok(())
    }
}
