//! The one graphics state block.
//!
//! A `vkCmdSet*` command is a [`Setting`], and a pipeline's static state is a list of them, so
//! pipelines and shader objects fill the same [`GraphicsState`] in the same way.

mod graphics;
mod setting;

pub use graphics::*;
pub use setting::Setting;
