//! SPIR-V to WGSL.
//!
//! A complete shader is three pieces of text. [`compiler`] translates the application's code once,
//! into a body that depends on no state. [`resource`] declares the bindings that the body names,
//! to suit the descriptors that are bound. [`entry`] adds the entry point, which holds the
//! emulations. A new variant therefore never reads SPIR-V again.

mod addresses;
pub mod compiler;
pub mod entry;
mod interface;
mod modes;
mod pushed_index;
mod record;
pub mod resource;
mod source;
mod stage;

pub use addresses::*;
pub use interface::*;
pub use modes::{Domain, Modes, Spacing};
pub use pushed_index::{Operator, PUSHED_ELEMENT, PushedIndex};
pub use record::{Capture, FEEDBACK_BUFFERS, FeedbackBuffer, Field, Record, STREAMS};
pub use source::{ShaderSource, spirv_words};
pub use stage::{PerStage, Stage};
