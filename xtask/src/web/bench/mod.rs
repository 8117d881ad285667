//! The browser's part of `cargo xtask bench`: the frames of `web/bench` through the web kit, against
//! the same frames written by hand for WebGPU.

mod meter;
mod scenes;
mod site;

use std::path::Path;

use anyhow::Result;

pub use meter::Sample;
use meter::{Meter, Way};
pub use scenes::{SCENES, Scene};
pub(super) use site::add_shaders;

/// A scene's samples.
pub struct Comparison {
    pub by_hand: Sample,
    /// Only where the draws never change.
    pub with_bundles: Option<Sample>,
    pub through_vow: Sample,
}

pub struct Bench(Meter);

impl Bench {
    /// `prefix` is an installation with the web kit. Unless it `takes_gpu`, Chromium has SwiftShader.
    pub fn start(prefix: &Path, takes_gpu: bool) -> Result<Self> {
        Meter::start(site::build(prefix)?, takes_gpu).map(Self)
    }

    /// That of the browser and of its adapter.
    pub fn description(&mut self) -> Result<String> {
        self.0.description()
    }

    pub fn compare(&mut self, scene: &Scene, rounds: u32, frames: u32) -> Result<Comparison> {
        let mut measure = |way| self.0.measure(scene, way, rounds, frames);
        Ok(Comparison {
            by_hand: measure(Way::ByHand)?,
            with_bundles: scene.suits_bundles().then(|| measure(Way::WithBundles)).transpose()?,
            through_vow: measure(Way::ThroughVow)?,
        })
    }
}
