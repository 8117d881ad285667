//! Seeded streams of valid commands leave the same bits in every buffer and image on Vow as on its
//! host. They keep to what Vulkan determines exactly, and the validation layer checks them.

// Only on Linux can a test open the host.
#![cfg_attr(not(target_os = "linux"), allow(dead_code))]

#[cfg(target_os = "linux")]
mod comparison;
mod dice;
mod digests;
mod generate;
mod looks;
mod memory;
mod palette;
mod pipelines;
mod play;
mod programs;
mod record;
mod shrink;
mod stream;
mod targets;
mod transfer;
mod world;
