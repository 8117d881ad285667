//! Finds and opens wgpu, and says what this host can do.

mod gpu;

pub use gpu::{Abilities, Gpu, Profile};
