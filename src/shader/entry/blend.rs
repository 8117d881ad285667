//! Blending in the fragment shader, for attachments that the host cannot blend as Vulkan says.

use super::output::rounded;
use ash::vk::{BlendFactor as Factor, BlendOp};

/// The source factor, the operation and the destination factor.
type Equation = (Factor, BlendOp, Factor);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Blend {
    pub color: Equation,
    pub alpha: Equation,
    /// The largest code of each channel, if the attachment is normalised.
    pub codes: Option<[u16; 4]>,
}

impl Blend {
    /// Statements that return the blend of two sources and a destination. `clamped` keeps a value
    /// within the attachment's range.
    pub(super) fn wgsl(
        self,
        [source, second, destination]: [&str; 3],
        clamped: impl Fn(&str) -> String,
    ) -> String {
        let [color, alpha] = [self.color, self.alpha].map(|(source, operation, destination)| {
            let [s, d] =
                [("s", source), ("d", destination)].map(|(value, by)| weighed(value, by, &clamped));
            match operation {
                BlendOp::SUBTRACT => format!("({s} - {d})"),
                BlendOp::REVERSE_SUBTRACT => format!("({d} - {s})"),
                BlendOp::MIN => "min(s, d)".into(),
                BlendOp::MAX => "max(s, d)".into(),
                _ => format!("({s} + {d})"),
            }
        });
        let result = clamped(&format!("vec4({color}.rgb, {alpha}.a)"));
        let result = self.codes.map_or(result.clone(), |codes| rounded(&result, codes));
        let (d, c) = (clamped(destination), clamped("vow.blend_constants"));
        format!(
            "    let s = {source};\n    let s1 = {second};\n    let d = {d};\n    let c = {c};\n    return {result};\n"
        )
    }
}

fn weighed(value: &str, factor: Factor, clamped: impl Fn(&str) -> String) -> String {
    let weight = match factor {
        Factor::ONE => return value.into(),
        Factor::SRC_COLOR => "s",
        Factor::ONE_MINUS_SRC_COLOR => "(1.0 - s)",
        Factor::DST_COLOR => "d",
        Factor::ONE_MINUS_DST_COLOR => "(1.0 - d)",
        Factor::SRC_ALPHA => "s.aaaa",
        Factor::ONE_MINUS_SRC_ALPHA => "(1.0 - s.aaaa)",
        Factor::DST_ALPHA => "d.aaaa",
        Factor::ONE_MINUS_DST_ALPHA => "(1.0 - d.aaaa)",
        Factor::CONSTANT_COLOR => "c",
        Factor::ONE_MINUS_CONSTANT_COLOR => "(1.0 - c)",
        Factor::CONSTANT_ALPHA => "c.aaaa",
        Factor::ONE_MINUS_CONSTANT_ALPHA => "(1.0 - c.aaaa)",
        Factor::SRC_ALPHA_SATURATE => "vec4(vec3(min(s.a, 1.0 - d.a)), 1.0)",
        Factor::SRC1_COLOR => "s1",
        Factor::ONE_MINUS_SRC1_COLOR => "(1.0 - s1)",
        Factor::SRC1_ALPHA => "s1.aaaa",
        Factor::ONE_MINUS_SRC1_ALPHA => "(1.0 - s1.aaaa)",
        _ => return "vec4(0.0)".into(),
    };
    format!("{value} * {}", clamped(weight))
}
