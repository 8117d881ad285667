//! How far a shader guards its accesses.

use crate::host::Robustness;
use crate::shader::{Behaviour, Interface};

impl Interface {
    /// The device's robustness, with what the shader's pipeline adds.
    pub fn robustness(&self, mut device: Robustness) -> Robustness {
        let [buffers, images] = [Behaviour::ROBUST_BUFFERS, Behaviour::ROBUST_IMAGES]
            .map(|it| self.behaviour.contains(it));
        device.tight_buffers |= buffers;
        device.images |= images;
        device.exact_alpha |= images;
        device
    }
}
