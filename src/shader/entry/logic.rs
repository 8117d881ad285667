//! Logic operations, which the fragment shader applies to its outputs.

use crate::format::{Layout, Numeric};
use crate::shader::Scalar;
use ash::vk::LogicOp;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Logic {
    operation: LogicOp,
    layout: Layout,
}

impl Logic {
    /// `None` for formats that pass colours through, and for the operation that does.
    pub fn new(operation: LogicOp, layout: Layout) -> Option<Self> {
        let applies = matches!(
            layout.numeric,
            Numeric::Unorm | Numeric::Snorm | Numeric::Uint | Numeric::Sint
        );
        (applies && operation != LogicOp::COPY).then_some(Self { operation, layout })
    }

    pub fn writes_nothing(self) -> bool {
        self.operation == LogicOp::NO_OP
    }

    pub fn reads_attachment(self) -> bool {
        Self::combines(self.operation)
    }

    /// Whether an operation's result has to be worked out from the destination.
    pub fn combines(operation: LogicOp) -> bool {
        !matches!(
            operation,
            LogicOp::CLEAR | LogicOp::COPY | LogicOp::NO_OP | LogicOp::COPY_INVERTED | LogicOp::SET
        )
    }

    /// WGSL for the bits of a colour, as a `vec4<u32>` whose spare bits may be anything.
    fn encode(self, color: &str) -> String {
        let largest = self.largest_codes();
        match self.layout.numeric {
            Numeric::Unorm => format!("vec4<u32>(round(saturate({color}) * {largest}))"),
            Numeric::Snorm => format!(
                "vec4<u32>(vec4<i32>(round(clamp({color}, vec4(-1.0), vec4(1.0)) * {largest})))"
            ),
            _ => format!("vec4<u32>({color})"),
        }
    }

    fn decode(self, bits: &str) -> String {
        let [r, g, b, a] = self.layout.fields.map(|field| (32 - u32::from(field.bits)) % 32);
        let (spare, scalar) = (format!("vec4<u32>({r}, {g}, {b}, {a})"), self.layout.scalar());
        let is_signed = matches!(self.layout.numeric, Numeric::Snorm | Numeric::Sint);
        let code = format!(
            "(vec4<{}>(({bits}) << {spare}) >> {spare})",
            if is_signed { "i32" } else { "u32" }
        );
        match scalar {
            Scalar::Float => {
                format!("max(vec4<f32>({code}) / {}, vec4(-1.0))", self.largest_codes())
            }
            _ => code,
        }
    }

    fn largest_codes(self) -> String {
        let sign = u8::from(self.layout.numeric == Numeric::Snorm);
        let [r, g, b, a] =
            self.layout.fields.map(|it| ((1_u64 << it.bits.saturating_sub(sign)) - 1).max(1));
        format!("vec4<f32>({r}, {g}, {b}, {a})")
    }

    /// Statements that return the result for two colours.
    pub(super) fn wgsl(self, source: &str, destination: &str) -> String {
        // An operation's number is its truth table.
        let terms = (0..).zip(["s & d", "s & ~d", "~s & d", "~s & ~d"]);
        let terms = terms.filter(|(bit, _)| self.operation.as_raw() >> bit & 1 == 1);
        let result =
            terms.fold("vec4(0u)".to_owned(), |all, (_, term)| format!("{all} | ({term})"));
        let (s, d) = (self.encode(source), self.encode(destination));
        format!("    let s = {s};\n    let d = {d};\n    return {};\n", self.decode(&result))
    }
}
