//! WGSL for atomic operations on the cell that `word` points to, with `value` and `comparand`.

use crate::shader::AtomicOperation::{self, *};

/// What `operation` makes of an `old` value that has so many `bits`.
fn result(operation: AtomicOperation, bits: u32) -> String {
    let signed =
        |name| format!("bitcast<u{bits}>({name}(bitcast<i{bits}>(old), bitcast<i{bits}>(value)))");
    match operation {
        Load => "old".into(),
        Store | Exchange => "value".into(),
        CompareExchange => "select(old, value, old == comparand)".into(),
        Add => "old + value".into(),
        FloatAdd => "bitcast<u32>(bitcast<f32>(old) + bitcast<f32>(value))".into(),
        Subtract => "old - value".into(),
        SignedMin => signed("min"),
        SignedMax => signed("max"),
        UnsignedMin => "min(old, value)".into(),
        UnsignedMax => "max(old, value)".into(),
        And => "old & value".into(),
        Or => "old | value".into(),
        Xor => "old ^ value".into(),
    }
}

/// Statements that change a cell of so many `bits` and leave what it held in `old`.
pub fn on_cell(operation: AtomicOperation, bits: u32) -> String {
    match operation.built_in() {
        Some(function) => format!("let old = {function}(word, value);"),
        None if operation == Load => "let old = atomicLoad(word);".into(),
        None => retried("held", &result(operation, bits)),
    }
}

/// The same for the 32 bits from `shift` on in a cell of 64.
pub fn on_half_cell(operation: AtomicOperation) -> String {
    let changed = format!("held ^ (u64(old ^ ({})) << shift)", result(operation, 32));
    retried("u32(held >> shift)", &changed)
}

/// Replaces `held` with `changed`. WGSL's exchange may fail for no reason.
fn retried(old: &str, changed: &str) -> String {
    format!(
        "var held = atomicLoad(word);
loop {{
    let old = {old};
    let changed = {changed};
    if changed == held {{ break; }}
    let attempt = atomicCompareExchangeWeak(word, held, changed);
    if attempt.exchanged {{ break; }}
    held = attempt.old_value;
}}
let old = {old};"
    )
}
