//! WGSL functions for the operations that WGSL lacks, declared once for each size that is used.

use super::{Builder, Kind, Type, Value};

/// A function. In its text, `@F`, `@I`, `@U` and `@B` are the vector types of the size in use, and
/// `@M` is the square matrix. Where `@F` holds doubles, `@L` holds their bits.
pub struct Helper {
    name: &'static str,
    text: &'static str,
}

// These test bits because a compiler may assume that no float is a NaN or infinite.
pub const IS_NAN: Helper = Helper {
    name: "is_nan",
    text: "(a: @F) -> @B {
  return (bitcast<@U>(a) & @U(0x7fffffffu)) > @U(0x7f800000u);",
};

pub const IS_INF: Helper = Helper {
    name: "is_inf",
    text: "(a: @F) -> @B {
  return (bitcast<@U>(a) & @U(0x7fffffffu)) == @U(0x7f800000u);",
};

pub const IS_NAN_DOUBLE: Helper = Helper {
    name: "is_nan",
    text: "(a: @F) -> @B {
  return (bitcast<@L>(a) & @L(0x7ffffffffffffffflu)) > @L(0x7ff0000000000000lu);",
};

pub const IS_INF_DOUBLE: Helper = Helper {
    name: "is_inf",
    text: "(a: @F) -> @B {
  return (bitcast<@L>(a) & @L(0x7ffffffffffffffflu)) == @L(0x7ff0000000000000lu);",
};

/// A double whose bits have met `zeros`, each by another operator.
pub const OPAQUE_DOUBLE: Helper = Helper {
    name: "opaque",
    text: "(a: @F, zeros: vec3u) -> @F {
  return bitcast<@F>(((bitcast<@L>(a) ^ @L(u64(zeros.x))) | @L(u64(zeros.y))) + @L(u64(zeros.z)));",
};

pub const SIGNED_MOD: Helper = Helper {
    name: "signed_mod",
    text: "(a: @I, b: @I) -> @I {
  let rest = a % b;
  return select(rest, rest + b, (rest != @I()) & ((rest ^ b) < @I()));",
};

pub const UNSIGNED_HIGH: Helper = Helper {
    name: "unsigned_high_product",
    text: "(a: @U, b: @U) -> @U {
  let mask = @U(0xffffu);
  let half = @U(16u);
  let low = (a >> half) * (b & mask) + (((a & mask) * (b & mask)) >> half);
  let middle = (a & mask) * (b >> half) + (low & mask);
  return (a >> half) * (b >> half) + (low >> half) + (middle >> half);",
};

/// What to take from the unsigned high product to get the signed one.
pub const SIGN_CORRECTION: Helper = Helper {
    name: "sign_correction",
    text: "(a: @U, b: @U) -> @U {
  return (a >> @U(31u)) * b + (b >> @U(31u)) * a;",
};

/// WGSL's `quantizeToF16` leaves overflow and subnormals open.
pub const QUANTIZE: Helper = Helper {
    name: "quantize",
    text: "(a: @F) -> @F {
  let bits = bitcast<@U>(a);
  let magnitude = bits & @U(0x7fffffffu);
  var half = (magnitude + @U(0xfffu) + ((magnitude >> @U(13u)) & @U(1u))) & @U(0xffffe000u);
  half = select(half, @U(0x7f800000u), half >= @U(0x47800000u));
  half = select(half, @U(), magnitude < @U(0x38800000u));
  half = select(half, magnitude, magnitude > @U(0x7f800000u));
  return bitcast<@F>(half | (bits & @U(0x80000000u)));",
};

/// A subnormal number in units of the least one, which is a normal number. Others are unchanged.
pub const LIFT_SUBNORMAL: Helper = Helper {
    name: "lift_subnormal",
    text: "(a: @F) -> @F {
  let bits = bitcast<@U>(a);
  let lifted = bitcast<@U>(@F(bits & @U(0x7fffffu))) | (bits & @U(0x80000000u));
  return bitcast<@F>(select(bits, lifted, (bits & @U(0x7f800000u)) == @U()));",
};

pub const LIFT_SUBNORMAL_DOUBLE: Helper = Helper {
    name: "lift_subnormal",
    text: "(a: @F) -> @F {
  let bits = bitcast<@L>(a);
  let lifted = bitcast<@L>(@F(bits & @L(0xffffffffffffflu))) | (bits & @L(0x8000000000000000lu));
  return bitcast<@F>(select(bits, lifted, (bits & @L(0x7ff0000000000000lu)) == @L()));",
};

// naga's `frexp` of a double has a 64-bit exponent, which SPIR-V does not allow. These take a normal
// number or zero.
pub const DOUBLE_FRACTION: Helper = Helper {
    name: "fraction",
    text: "(a: @F) -> @F {
  let bits = (bitcast<@L>(a) & @L(0x800ffffffffffffflu)) | @L(0x3fe0000000000000lu);
  return select(bitcast<@F>(bits), a, a == @F());",
};

pub const DOUBLE_EXPONENT: Helper = Helper {
    name: "exponent",
    text: "(a: @F) -> @F {
  let biased = @I((bitcast<@L>(a) >> @U(52u)) & @L(0x7fflu));
  return @F(select(biased - 1022, @I(), biased == @I()));",
};

/// Its argument, by way of a loop that a compiler cannot see through.
pub const UNTRACEABLE: Helper = Helper {
    name: "untraceable",
    text: "(a: u32) -> u32 {
  var turns = 0u;
  while turns < vow_zero() { turns++; }
  return a + turns;",
};

/// A double with a float's digits, the last of them set if any were dropped. Rounding that to 16
/// bits gives what rounding the double would.
pub const ROUND_TO_ODD: Helper = Helper {
    name: "round_to_odd",
    text: "(a: @F) -> @F {
  let bits = bitcast<@L>(a);
  let dropped = @L(0x1ffffffflu);
  return bitcast<@F>((bits | ((bits & dropped) + dropped)) & ~dropped);",
};

pub const TRUNCATE_TO_HALF: Helper = Helper {
    name: "truncate_to_half",
    text: "(a: @F) -> @F {
  let bits = bitcast<@U>(a);
  let magnitude = bits & @U(0x7fffffffu);
  var half = min(magnitude & @U(0xffffe000u), @U(0x477fe000u));
  let subnormal = trunc(abs(a) * 0x1p24f) * 0x1p-24f;
  half = select(half, bitcast<@U>(subnormal), magnitude < @U(0x38800000u));
  half = select(half, min(magnitude, @U(0x7f800000u)), magnitude >= @U(0x7f800000u));
  half = select(half, @U(0x7fc00000u), magnitude > @U(0x7f800000u));
  return bitcast<@F>(half | (bits & @U(0x80000000u)));",
};

pub const INVERSE_2: Helper = Helper {
    name: "inverse",
    text: "(m: @M) -> @M {
  return @M(m[1].y, -m[0].y, -m[1].x, m[0].x) * (1.0 / determinant(m));",
};

pub const INVERSE_3: Helper = Helper {
    name: "inverse",
    text: "(m: @M) -> @M {
  let rows = @M(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]));
  return transpose(rows) * (1.0 / dot(m[0], rows[0]));",
};

pub const INVERSE_4: Helper = Helper {
    name: "inverse",
    text: "(m: @M) -> @M {
  let s = cross(m[0].xyz, m[1].xyz);
  let t = cross(m[2].xyz, m[3].xyz);
  let u = m[0].xyz * m[1].w - m[1].xyz * m[0].w;
  let v = m[2].xyz * m[3].w - m[3].xyz * m[2].w;
  let rows = @M(
    @F(cross(m[1].xyz, v) + t * m[1].w, -dot(m[1].xyz, t)),
    @F(cross(v, m[0].xyz) - t * m[0].w, dot(m[0].xyz, t)),
    @F(cross(m[3].xyz, u) + s * m[3].w, -dot(m[3].xyz, s)),
    @F(cross(u, m[2].xyz) - s * m[2].w, dot(m[2].xyz, s)));
  return transpose(rows) * (1.0 / (dot(s, v) + dot(t, u)));",
};

/// Tells all invocations whether any of them passed `true`. It borrows a word and gives it back, so
/// that a shader may still use all of the workgroup's memory.
pub const VOTE: Helper = Helper {
    name: "workgroup_any",
    text: "(vote: bool) -> bool {
  let before = workgroupUniformLoad(&workgroup_words[0]);
  if vote { atomicStore(&workgroup_words[0], ~before); }
  let after = workgroupUniformLoad(&workgroup_words[0]);
  if vote { atomicStore(&workgroup_words[0], before); }
  workgroupBarrier();
  return after != before;",
};

/// A ballot with the bits of the invocations before `end`.
pub const BITS_BELOW: Helper = Helper {
    name: "bits_below",
    text: "(end: u32) -> vec4u {
  let starts = vec4u(0u, 32u, 64u, 96u);
  let counts = max(vec4u(end), starts) - starts;
  return select((vec4u(1u) << counts) - 1u, vec4u(0xffffffffu), counts >= vec4u(32u));",
};

pub const BALLOT_BIT: Helper = Helper {
    name: "ballot_bit",
    text: "(ballot: vec4u, index: u32) -> bool {
  return ((ballot[(index >> 5u) & 3u] >> (index & 31u)) & 1u) != 0u;",
};

pub const BALLOT_LOWEST: Helper = Helper {
    name: "ballot_lowest",
    text: "(ballot: vec4u) -> u32 {
  let bits = firstTrailingBit(ballot) | vec4u(0u, 32u, 64u, 96u);
  return min(min(bits.x, bits.y), min(bits.z, bits.w));",
};

pub const BALLOT_HIGHEST: Helper = Helper {
    name: "ballot_highest",
    text: "(ballot: vec4u) -> u32 {
  let bits = bitcast<vec4i>(firstLeadingBit(ballot) | vec4u(0u, 32u, 64u, 96u));
  return bitcast<u32>(max(max(bits.x, bits.y), max(bits.z, bits.w)));",
};

/// The name and the text of each helper in use.
#[derive(Clone, Default)]
pub struct Helpers(Vec<(String, String)>);

impl Helpers {
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(_, text)| text.as_str())
    }

    /// Declares a function once. Its `text` runs from its parameters to its last statement.
    pub fn declare(&mut self, name: &str, text: impl FnOnce() -> String) {
        if !self.0.iter().any(|(known, _)| known == name) {
            self.0.push((name.into(), format!("\nfn {name}{}\n}}\n", text())));
        }
    }
}

impl Helper {
    /// Calls the version that returns `ty`, and takes doubles if the first argument is one.
    pub fn call(&self, b: &mut Builder, ty: &Type, arguments: &[Value]) -> Value {
        let size = ty.count().unwrap_or(1);
        let is_double = arguments.first().is_some_and(|it| it.ty.kind() == Some(Kind::Double));
        let name = format!("{}{size}{}", self.name, if is_double { "d" } else { "" });
        b.shader.helpers.declare(&name, || {
            let float = if is_double { Kind::Double } else { Kind::Float };
            let matrix = Type::Matrix { kind: float, columns: size, rows: size };
            let kinds = [("@F", float), ("@I", Kind::Sint), ("@U", Kind::Uint), ("@B", Kind::Bool)];
            let bits = if size == 1 { "u64".into() } else { format!("vec{size}<u64>") };
            let text = self.text.replace("@M", &matrix.to_string()).replace("@L", &bits);
            kinds.into_iter().fold(text, |text, (marker, kind)| {
                text.replace(marker, &Type::Vector(kind, size).to_string())
            })
        });
        Value::call(ty.clone(), &name, arguments)
    }

    /// Calls the version that takes and returns the type of `value`.
    pub fn map(&self, b: &mut Builder, value: &Value) -> Value {
        self.call(b, &value.ty, std::slice::from_ref(value))
    }
}
