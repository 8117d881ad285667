//! Atomic operations, which work on the bits of a word, or of two, whatever their type in SPIR-V.

use super::place::Place;
use crate::Result;
use crate::shader::AtomicOperation::{self, *};
use crate::shader::compiler::ir::{Builder, Kind, Statement, Type, Value};
use crate::shader::compiler::unsupported;
use crate::shader::{Behaviour, BufferAccess};

/// Returns what the memory held before.
pub fn apply(
    b: &mut Builder,
    place: &Place,
    operation: AtomicOperation,
    value: &Value,
    comparand: &Value,
) -> Result<Value> {
    let is_wide = value.ty.kind() == Some(Kind::Int64);
    match place.shared_word(0) {
        Some(_) if is_wide => unsupported!("a 64-bit atomic operation on workgroup memory"),
        Some((word, _)) => on_shared_word(b, &word.address(), operation, value, comparand),
        None => {
            let access = if is_wide { BufferAccess::WideAtomic } else { BufferAccess::Atomic };
            b.note(if is_wide { Behaviour::INT64 } else { Behaviour::empty() });
            place.access(
                b,
                access(operation),
                &value.ty,
                &[place.word(0), value.clone(), comparand.clone()],
            )
        }
    }
}

fn on_shared_word(
    b: &mut Builder,
    word: &Value,
    operation: AtomicOperation,
    value: &Value,
    comparand: &Value,
) -> Result<Value> {
    let load = |b: &mut Builder| b.effect(Type::UINT, "atomicLoad", std::slice::from_ref(word));
    let function = match operation {
        Load => return Ok(load(b)),
        Store => {
            b.effect(Type::Void, "atomicStore", &[word.clone(), value.clone()]);
            return Ok(0.into());
        }
        CompareExchange => {
            let old = b.variable(comparand);
            exchange_until(b, word, &old, value, old.compare("!=", comparand))?;
            return Ok(old);
        }
        SignedMin | SignedMax => {
            let held = load(b);
            let old = b.variable(held);
            let keeps = if operation == SignedMin { "<=" } else { ">=" };
            let is_done = old.bitcast(Kind::Sint)?.compare(keeps, value.bitcast(Kind::Sint)?);
            exchange_until(b, word, &old, value, is_done)?;
            return Ok(old);
        }
        FloatAdd => {
            let held = load(b);
            let old = b.variable(held);
            let sum = old.bitcast(Kind::Float)? + value.bitcast(Kind::Float)?;
            exchange_until(b, word, &old, &sum.bitcast(Kind::Uint)?, false.into())?;
            return Ok(old);
        }
        _ => operation.built_in(),
    };
    let Some(function) = function else { unsupported!("the atomic operation {operation:?}") };
    Ok(b.effect(Type::UINT, function, &[word.clone(), value.clone()]))
}

/// Tries to replace what the variable `old` holds with `new`, until that succeeds or `is_done` holds
/// of what is there instead. WGSL's exchange may fail for no reason, and SPIR-V's may not.
fn exchange_until(
    b: &mut Builder,
    word: &Value,
    old: &Value,
    new: &Value,
    is_done: Value,
) -> Result<()> {
    let label = b.open(Statement::Loop);
    b.when(is_done, Statement::Break(label));
    // Its type has no name, and is never written.
    let attempt = b.effect(
        Type::UINT,
        "atomicCompareExchangeWeak",
        &[word.clone(), old.clone(), new.clone()],
    );
    b.assign(old, attempt.field(Type::UINT, "old_value"))?;
    b.when(attempt.field(Type::BOOL, "exchanged"), Statement::Break(label));
    b.end();
    Ok(())
}
