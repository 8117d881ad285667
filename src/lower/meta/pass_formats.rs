//! The formats that a pipeline has to share with its pass.

use super::{Surface, carriers};
use crate::format::Format;

/// The attachments of a wgpu pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PassFormats {
    pub colors: [Option<Format>; 8],
    pub depth_stencil: Option<Format>,
    pub samples: u32,
}

impl PassFormats {
    pub fn of(surface: &Surface) -> Self {
        let mut formats =
            Self { colors: [None; 8], depth_stencil: None, samples: surface.samples() };
        match surface.format.is_color() {
            true => formats.colors[0] = Some(surface.format),
            false => formats.depth_stencil = Some(surface.format),
        }
        formats
    }

    pub fn is_carried(&self, slot: usize) -> bool {
        self.colors.get(slot).copied().flatten().is_some_and(|it| it.is_carried(self.samples))
    }

    pub fn has_carriers(&self) -> bool {
        self.samples > 1 && (0..self.colors.len()).any(|slot| self.is_carried(slot))
    }

    /// The host slots of an attachment's [carriers]. The first takes its own, and one for blue and
    /// alpha a slot that no attachment has.
    pub fn carrier_slots(&self, slot: usize) -> [Option<usize>; 2] {
        let has_two = |&slot: &usize| {
            self.is_carried(slot) && self.colors[slot].is_some_and(|it| it.host.components() > 2)
        };
        let mut free = (0..self.colors.len()).filter(|&slot| self.colors[slot].is_none());
        let second = has_two(&slot).then(|| free.nth((0..slot).filter(has_two).count()));
        [self.is_carried(slot).then_some(slot), second.flatten()]
    }

    /// What a sample of all colours counts against the host's limit, if there are slots enough.
    pub fn host_bytes(&self) -> Option<u32> {
        let hosts = Vec::from_iter(self.host_colors().into_iter().flatten());
        let needed =
            self.colors.iter().flatten().map(|format| match format.is_carried(self.samples) {
                true => usize::from(format.host.components().div_ceil(2)),
                false => 1,
            });
        let add = |bytes: u32, host: &wgpu::TextureFormat| {
            bytes.next_multiple_of(host.target_component_alignment().unwrap_or(1))
                + host.target_pixel_byte_cost().unwrap_or(0)
        };
        (hosts.len() == needed.sum::<usize>()).then(|| hosts.iter().fold(0, add))
    }

    /// The format in each slot of the host's pass, up to the last that is used.
    pub fn host_colors(&self) -> Vec<Option<wgpu::TextureFormat>> {
        let mut formats = self.colors.map(|format| Some(format?.host));
        for slot in (0..formats.len()).flat_map(|slot| self.carrier_slots(slot)).flatten() {
            formats[slot] = Some(carriers::HOST_FORMAT);
        }
        formats[..formats.iter().rposition(Option::is_some).map_or(0, |last| last + 1)].to_vec()
    }
}
