//! What the fragment stage does to depth, where the host would bias or round it otherwise.

use super::emit;
use crate::format::wgsl::HELPERS;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct DepthSteps {
    pub bias: Option<FragmentBias>,
    /// Rounds to 24 bits.
    pub rounded: bool,
}

/// How much of the depth bias the stage adds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FragmentBias {
    Constant,
    /// The slope's share and the clamp too. No test follows, so only the shader sees it.
    Whole,
}

impl DepthSteps {
    /// Whether the stage writes depth for their sake.
    pub fn any(self) -> bool {
        self.bias == Some(FragmentBias::Constant) || self.rounded
    }

    pub(super) fn declare(self, text: &mut String) {
        if self.bias == Some(FragmentBias::Whole) {
            emit!(text, "{}", include_str!("bias.wgsl"));
        }
        // The accessors of some images have included them already.
        if self.rounded && !text.contains(HELPERS) {
            emit!(text, "{HELPERS}");
        }
    }

    /// The fragment's depth, as the rasteriser should have given it.
    pub(super) fn rasterised(self) -> String {
        let slope = "max(abs(dpdxFine(in.position.z)), abs(dpdyFine(in.position.z)))";
        let bias = match self.bias {
            None => return "in.position.z".into(),
            Some(FragmentBias::Constant) => "vow.depth_bias".into(),
            Some(FragmentBias::Whole) => {
                format!("vow_whole_bias({slope} * vow.depth_slope_factor, in.position.z)")
            }
        };
        format!("clamp(in.position.z + {bias}, vow.depth_bounds.x, vow.depth_bounds.y)")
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
