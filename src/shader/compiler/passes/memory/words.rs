//! Reads and writes a value of any type at a place, by the words that it takes.

use super::place::{Array, Place};
use crate::Result;
use crate::shader::compiler::ir::{Builder, Kind, Purity, Statement, Type, Value};
use crate::shader::compiler::passes::bits;
use crate::shader::{AtomicOperation, Behaviour, BufferAccess};

/// Arrays with more scalars than this are copied in a loop.
const MOST_UNROLLED_SCALARS: u32 = 32;

const QUAD: Type = Type::Vector(Kind::Uint, 4);

fn is_copied_in_loop(ty: &Type) -> bool {
    matches!(ty, Type::Array(_))
        && ty.count() > Some(1)
        && ty.scalars() > Some(MOST_UNROLLED_SCALARS)
}

/// Runs `copy` on each element of `array`, and on that element's place.
fn for_each_element(
    b: &mut Builder,
    array: &Value,
    place: &Place,
    copy: impl FnOnce(&mut Builder, Value, &Place) -> Result<()>,
) -> Result<()> {
    let index = b.variable(0);
    let label = b.open(Statement::Loop);
    b.when(index.compare(">=", place.ty.count().unwrap_or(0)), Statement::Break(label));
    let element = place.part(&index)?.settle(b);
    copy(b, array.select_part(std::slice::from_ref(&index))?, &element)?;
    b.push(Statement::Continuing);
    b.assign(&index, &index + 1)?;
    b.end();
    Ok(())
}

pub fn read(b: &mut Builder, place: &Place) -> Result<Value> {
    b.spend(64)?;
    match (&place.ty, place.skipped()) {
        (&Type::Vector(Kind::Half, 1), None) if place.is_in_storage() => {
            b.note(Behaviour::HALVES);
            place.access(b, BufferAccess::LoadHalf, &place.ty, &[place.half()])
        }
        (&Type::Vector(kind, size), Some(skipped)) if place.is_contiguous() => {
            let count = (skipped + size * kind.bytes()).div_ceil(4);
            let runs = read_words(b, place, count)?;
            if let ([words], Kind::Float | Kind::Sint | Kind::Uint) = (&runs[..], kind) {
                return words.bitcast(kind);
            }
            let words = runs.iter().map(|run| b.bind(run).parts()).collect::<Result<Vec<_>>>()?;
            bits::unpack(b, &words.concat(), skipped, &place.ty)
        }
        (&Type::Vector(kind, 1), _) => {
            let word = &read_words(b, place, 1)?[0];
            bits::with_bits(b, &[(word >> place.shift()) & kind.mask() as u32], &place.ty)
        }
        (ty, _) if is_copied_in_loop(ty) => {
            let array = b.scratch(ty, None);
            for_each_element(b, &array, place, |b, element, place| {
                let value = read(b, place)?;
                b.assign(&element, value)
            })?;
            Ok(array)
        }
        (ty, _) => {
            let read_part =
                |index: u32| read(b, &place.part(&index.into())?).map(|part| b.bind(part));
            Value::compose(
                ty,
                &(0..ty.count().unwrap_or(0)).map(read_part).collect::<Result<Vec<_>>>()?,
            )
        }
    }
}

/// The `count` words from the one that `place` starts in, as scalars and vectors.
fn read_words(b: &mut Builder, place: &Place, count: u32) -> Result<Vec<Value>> {
    let (mut runs, mut done) = (Vec::new(), 0);
    while done < count {
        let (index, left) = (place.word(done), count - done);
        let run = match place.shared_word(done) {
            Some((word, true)) => {
                Value::impure(Type::UINT, "atomicLoad", Purity::Reads, &[word.address()])
            }
            Some((word, false)) => word,
            None if place.has_quads() && place.unit() == 16 => {
                let offset = place.offset.wrapping_add(4 * done);
                let first = offset / 4 % 4;
                read_quad(b, place, place.sum(offset, 16))?
                    .components(first, left.min(4 - first))?
            }
            None if place.has_quads() => {
                read_quad(b, place, &index >> 2)?.select_part(&[index & 3])?
            }
            None => {
                let (load, index) = match place.quad(done) {
                    Some(quad) if left >= 4 => (BufferAccess::LoadQuad, quad),
                    _ => (BufferAccess::Load(left.min(4)), index),
                };
                place.access(b, load, &Type::Vector(Kind::Uint, left.min(4)), &[index])?
            }
        };
        done += run.ty.vector()?.1;
        runs.push(run);
    }
    Ok(runs)
}

fn read_quad(b: &mut Builder, place: &Place, index: Value) -> Result<Value> {
    match place.array {
        Array::PushConstants => Ok(Value::call(QUAD, "vow_push", &[index])),
        _ => place.access(b, BufferAccess::Load(1), &QUAD, &[index]),
    }
}

pub fn write(b: &mut Builder, place: &Place, value: &Value) -> Result<()> {
    b.spend(64)?;
    match (&place.ty, place.skipped()) {
        (Type::Vector(Kind::Float | Kind::Sint | Kind::Uint, _), _) if place.is_contiguous() => {
            write_words(b, place, 0, &value.bitcast(Kind::Uint)?)
        }
        (&Type::Vector(Kind::Half, 1), _) if place.is_in_storage() => {
            b.note(Behaviour::HALVES);
            let arguments = [place.half(), value.clone()];
            place.access(b, BufferAccess::StoreHalf, &Type::Void, &arguments).map(drop)
        }
        (&Type::Vector(kind, size), Some(skipped))
            if place.is_contiguous()
                && (kind != Kind::Half || size == 1 || (skipped, size % 2) == (0, 0)) =>
        {
            write_bytes(b, place, value, skipped..skipped + size * kind.bytes())
        }
        (&Type::Vector(kind, 1), _) => {
            let (shift, bits) = (b.bind(place.shift()), bits::pack(b, value)?);
            write_bits(b, place, 0, Value::from(kind.mask() as u32) << &shift, &bits[0] << shift)
        }
        (ty, _) if is_copied_in_loop(ty) => {
            // Indexing a value dynamically would copy all of it on each round.
            let array = b.variable(value);
            for_each_element(b, &array, place, |b, element, place| write(b, place, &element))
        }
        (ty, _) => (0..ty.count().unwrap_or(0))
            .try_for_each(|index| write(b, &place.part(&index.into())?, &value.part(index)?)),
    }
}

/// Writes a scalar or vector to these bytes, counted from the word that `place` starts in.
fn write_bytes(
    b: &mut Builder,
    place: &Place,
    value: &Value,
    bytes: std::ops::Range<u32>,
) -> Result<()> {
    let (packed, shift) = (bits::pack(b, value)?, 8 * bytes.start);
    let mut whole = Vec::new();
    for word in 0..bytes.end.div_ceil(4) {
        let own = packed.get(word as usize).map(|it| it << shift);
        let carried = word
            .checked_sub(1)
            .filter(|_| shift > 0)
            .map(|it| &packed[it as usize] >> (32 - shift));
        let bits = own.into_iter().chain(carried).reduce(|a, b| a | b).unwrap_or(0.into());
        let covered = (0..4).filter(|byte| bytes.contains(&(4 * word + byte)));
        match covered.fold(0_u32, |mask, byte| mask | 0xff << (8 * byte)) {
            u32::MAX => whole.push(bits),
            mask => write_bits(b, place, word, mask.into(), bits)?,
        }
    }
    for (first, run) in (bytes.start.div_ceil(4)..).step_by(4).zip(whole.chunks(4)) {
        write_words(b, place, first, &Value::vector(Kind::Uint, run.len() as u32, run)?)?;
    }
    Ok(())
}

/// Writes a word or a vector of them, from the one that lies `first` after the start of `place`.
fn write_words(b: &mut Builder, place: &Place, first: u32, words: &Value) -> Result<()> {
    if place.shared_word(first).is_none() {
        let (store, index) = match (words.ty.vector()?.1, place.quad(first)) {
            (4, Some(quad)) => (BufferAccess::StoreQuad, quad),
            (count, _) => (BufferAccess::Store(count), place.word(first)),
        };
        return place.access(b, store, &Type::Void, &[index, words.clone()]).map(drop);
    }
    let targets = (first..).map_while(|word| place.shared_word(word));
    for (bits, (word, is_atomic)) in b.bind(words).parts()?.into_iter().zip(targets) {
        match is_atomic {
            true => _ = b.effect(Type::Void, "atomicStore", &[word.address(), bits]),
            false => b.assign(&word, bits)?,
        }
    }
    Ok(())
}

/// Changes part of a word. Atomics keep what other invocations store in the rest of it.
fn write_bits(b: &mut Builder, place: &Place, word: u32, mask: Value, bits: Value) -> Result<()> {
    for (operation, operand) in [(AtomicOperation::And, !mask), (AtomicOperation::Or, bits)] {
        match place.shared_word(word) {
            Some((word, _)) => {
                b.effect(Type::Void, &format!("atomic{operation:?}"), &[word.address(), operand])
            }
            None => place.access(
                b,
                BufferAccess::Atomic(operation),
                &Type::Void,
                &[place.word(word), operand, 0.into()],
            )?,
        };
    }
    Ok(())
}
