//! Early fragment tests, on hosts that cannot force them.
//!
//! The host still tests after the shader. Before it, the shader repeats the tests against a copy of
//! the attachment, so that a hidden fragment stores nothing.

use super::emit;
use wgpu::CompareFunction;

/// The tests that the shader repeats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RepeatedTests {
    pub depth: Option<DepthTest>,
    /// For front faces, then back ones.
    pub stencil: Option<[StencilTest; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DepthTest {
    pub compare: CompareFunction,
    /// The attachment rounds depth to 16 bits.
    pub coarse: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StencilTest {
    pub compare: CompareFunction,
    pub mask: u32,
    pub reference: u32,
}

impl RepeatedTests {
    pub(super) fn differ_by_face(self) -> bool {
        self.stencil.is_some_and(|[front, back]| front != back)
    }

    /// `vow_visible_samples`, which gives the samples that pass.
    pub(super) fn declare(self, text: &mut String, samples: u32) {
        let texture = if samples > 1 { "texture_multisampled_2d" } else { "texture_2d" };
        if self.depth.is_some() {
            emit!(text, "@group(3) @binding(4) var vow_depths: {texture}<f32>;");
        }
        if self.stencil.is_some() {
            emit!(text, "@group(3) @binding(5) var vow_stencils: {texture}<u32>;");
        }
        emit!(
            text,
            "\nfn vow_visible_samples(position: vec3<f32>, shaded_at: vec2<f32>, front: bool) -> u32 {{"
        );
        emit!(text, "    let pixel = vec2<u32>(position.xy);");
        emit!(text, "    let slopes = vec2(dpdxFine(position.z), dpdyFine(position.z));");
        emit!(
            text,
            "    var visible = 0u;\n    for (var index = 0u; index < VOW_SAMPLES; index++) {{"
        );
        emit!(text, "        var passes = true;");
        if let Some(DepthTest { compare, coarse }) = self.depth {
            let scale = |depth| if coarse { format!("round({depth} * 65535.0)") } else { depth };
            let moved = "(position.z + dot(slopes, vow_sample_offset(index) - shaded_at))";
            emit!(text, "        let new_depth = {};", scale(moved.into()));
            emit!(
                text,
                "        let old_depth = {};",
                scale("textureLoad(vow_depths, pixel, index).x".into())
            );
            // A test that passes on equality must not be failed by our own rounding.
            use CompareFunction::{Equal, GreaterEqual, LessEqual};
            let slack = match (matches!(compare, Equal | LessEqual | GreaterEqual), coarse) {
                (false, _) => "-1.0",
                (true, true) => "1.0",
                (true, false) => "1e-6",
            };
            let test = comparison(compare, "new_depth", "old_depth");
            emit!(text, "        passes = {test} || abs(new_depth - old_depth) <= {slack};");
        }
        if let Some(faces) = self.stencil {
            emit!(text, "        let stencil = textureLoad(vow_stencils, pixel, index).x;");
            let [front, back] = faces.map(|StencilTest { compare, mask, reference }| {
                comparison(
                    compare,
                    &format!("{}u", reference & mask),
                    &format!("(stencil & {mask}u)"),
                )
            });
            emit!(text, "        passes = passes && select({back}, {front}, front);");
        }
        emit!(text, "        visible |= u32(passes) << index;\n    }}\n    return visible;\n}}\n");
    }
}

fn comparison(function: CompareFunction, new: &str, old: &str) -> String {
    let operator = match function {
        CompareFunction::Never => return "false".into(),
        CompareFunction::Always => return "true".into(),
        CompareFunction::Less => "<",
        CompareFunction::Equal => "==",
        CompareFunction::LessEqual => "<=",
        CompareFunction::Greater => ">",
        CompareFunction::NotEqual => "!=",
        CompareFunction::GreaterEqual => ">=",
    };
    format!("({new} {operator} {old})")
}
