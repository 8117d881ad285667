//! Tests that use Vow as an application does: through the system's loader, with the Khronos
//! validation layer on. One module to a topic; [`harness`] holds what they share.

// Its `test` takes the place of the standard one in every module.
#[cfg(windows)]
#[macro_use]
extern crate vow_test_attribute;

pub mod harness;
pub mod pretend;

mod addressed_memory;
mod aliasing;
mod basics;
mod blits;
mod buffer_cells;
mod bundles;
mod canvas;
mod control_flow;
mod copies;
mod copy_costs;
mod descriptor_indexing;
mod descriptor_tables;
mod descriptors;
mod device_groups;
mod dynamic;
mod errors;
mod freed_memory;
mod full_card;
#[cfg(target_os = "linux")]
mod host;
mod host_answers;
mod host_spirv;
mod images;
mod large_mappings;
mod large_workloads;
#[cfg(target_os = "linux")]
mod lifetime;
mod limits;
mod loader;
mod logic_operations;
mod maintenance;
mod mapped_geometry;
mod memory;
mod null_descriptors;
mod numbers;
mod pacing;
mod page;
mod pipeline_libraries;
mod pipelines;
mod pointers;
mod presentation;
mod push_rows;
mod queries;
mod random;
mod rebinding;
mod render_passes;
mod robust_images;
mod robustness;
mod robustness2;
mod runs;
mod sampling;
mod shaders;
mod stages;
mod steady_frames;
mod storage_formats;
mod storage_images;
mod stored_formats;
mod subgroups;
mod synchronization;
mod texel_buffers;
mod threads;
mod tiles;
mod validation;
mod versions;
mod wide_samples;
mod widened_formats;
mod workgroups;
mod write_back;
mod ycbcr;
