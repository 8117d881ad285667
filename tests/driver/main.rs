//! Tests that use Vow as an application does: through the system's loader, with the Khronos
//! validation layer on. One module to a topic; [`harness`] holds what they share.

pub mod harness;

mod basics;
mod loader;
mod pipelines;
mod render_passes;
mod stored_formats;
mod threads;
mod descriptors;
mod dynamic;
mod host;
mod lifetime;
mod memory;
mod queries;
mod sampling;
mod shaders;
mod synchronization;
mod validation;
