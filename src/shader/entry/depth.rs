//! What the fragment stage does to depth, for a 24-bit attachment that the host holds as floats.

use super::emit;
use crate::format::wgsl::HELPERS;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct DepthSteps {
    /// Adds the constant depth bias.
    pub biased: bool,
    /// Rounds to 24 bits.
    pub rounded: bool,
}

impl DepthSteps {
    /// Whether the stage writes depth for their sake.
    pub fn any(self) -> bool {
        self.biased || self.rounded
    }

    pub(super) fn declare(self, text: &mut String) {
        // The accessors of some images have included them already.
        if self.rounded && !text.contains(HELPERS) {
            emit!(text, "{HELPERS}");
        }
    }

    /// The fragment's depth, as the rasteriser should have given it.
    pub(super) fn rasterised(self) -> &'static str {
        match self.biased {
            true => "clamp(in.position.z + vow.depth_bias, vow.depth_bounds.x, vow.depth_bounds.y)",
            false => "in.position.z",
        }
    }

    /// `depth` as the attachment holds it.
    pub(super) fn held(self, depth: &str) -> String {
        if self.rounded {
            format!("vow_from_unorm24(vow_to_unorm24({depth}))")
        } else {
            depth.into()
        }
    }
}
