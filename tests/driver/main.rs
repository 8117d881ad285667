//! Tests that use Vow as an application does: through the system's loader, with the Khronos
//! validation layer on. One module to a topic; [`harness`] holds what they share.

pub mod harness;
pub mod pretend;

mod aliasing;
mod basics;
mod blits;
mod control_flow;
mod copies;
mod descriptor_tables;
mod descriptors;
mod dynamic;
mod full_card;
mod host;
mod host_answers;
mod host_spirv;
mod images;
mod large_workloads;
mod lifetime;
mod limits;
mod loader;
mod mapped_geometry;
mod memory;
mod pipelines;
mod presentation;
mod queries;
mod render_passes;
mod robustness;
mod sampling;
mod shaders;
mod steady_frames;
mod storage_images;
mod stored_formats;
mod synchronization;
mod threads;
mod validation;
mod widened_formats;
mod workgroups;
