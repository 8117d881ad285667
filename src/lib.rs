//! Vow, a Vulkan driver on top of WebGPU.
//!
//! Programs reach this crate through the Vulkan entry points of `vow-icd`. **Its Rust items are
//! internal**: they are public only so that Vow's other crates can use them, and any release may
//! change them.
//!
//! A call flows one way: the entry points build [`object`]s and record [`state`] and commands into
//! the [`ir`]; the [`queue`] orders submissions; [`lower`] turns them into wgpu passes, with WGSL
//! from [`shader`], on the device that [`host`] opened.

#![deny(unsafe_code)]

mod cache;
pub mod caps;
mod change_log;
pub mod digest;
mod error;
pub mod format;
pub mod host;
pub mod ir;
pub mod lower;
pub mod object;
mod push_in_place;
pub mod queue;
pub mod shader;
pub mod state;
pub mod stored;
mod warn_once;
pub mod wsi;

pub use error::{Blame, Error, Result};
use push_in_place::push_in_place;
use warn_once::warn_once;
