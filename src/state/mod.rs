//! The one graphics state block.
//!
//! A `vkCmdSet*` command is a [`Setting`], and a pipeline's [`StaticState`] is a list of them, so
//! pipelines and shader objects fill the same [`GraphicsState`] in the same way.

mod dirty;
mod graphics;
mod setting;
mod static_state;
mod tracked;

pub use dirty::Dirty;
pub use graphics::*;
pub use setting::{Floats, Setting};
pub use static_state::StaticState;
pub use tracked::TrackedState;
