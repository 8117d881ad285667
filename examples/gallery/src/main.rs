//! A gallery of the Vulkan features that Vow emulates, drawn by an ordinary ash program.
//!
//! Only [`window`] knows the platform; in a browser that module is page.rs. Nothing else uses a
//! thread, a file or a clock.

mod canvas;
mod context;
mod exhibits;
mod font;
mod pipelines;
mod renderer;
mod target;
#[cfg_attr(target_family = "wasm", path = "page.rs")]
mod window;

use renderer::Renderer;
use window::Window;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() {
    window::run(show);
}

fn show(window: &mut Window) -> Result<()> {
    let mut renderer = Renderer::new(window)?;
    while let Some(seconds) = window.next_frame()? {
        renderer.draw(seconds)?;
        window.report(&renderer.counts().to_string())?;
    }
    Ok(())
}
