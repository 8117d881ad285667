//! Loads and stores in memory that is declared as an array of words: buffers, push constants, and
//! the workgroup variables that atomics or variable pointers touch.

use super::invalid;
use super::locate::Places;
use super::place::{Array, Place};
use super::pointer::Pointer;
use super::translator::Translator;
use super::types::{Kind, Type};
use super::value::Value;
use crate::Result;
use crate::shader::{AtomicOperation, BufferAccess};

/// Arrays with more scalars than this are copied in a loop.
const MOST_UNROLLED_SCALARS: u32 = 32;

fn is_copied_in_loop(ty: &Type) -> bool {
    matches!(ty, Type::Array(_))
        && ty.count() > Some(1)
        && ty.scalars() > Some(MOST_UNROLLED_SCALARS)
}

impl Translator<'_> {
    pub(super) fn load_words(&mut self, pointer: &Pointer) -> Result<Value> {
        let places = self.locate(pointer, false)?;
        self.evaluate_at(&places, &pointer.ty, Self::read)
    }

    pub(super) fn store_words(&mut self, pointer: &Pointer, value: &Value) -> Result<()> {
        let (places, value) = (self.locate(pointer, true)?, self.body.bind(value.clone())?);
        self.for_each_place(&places, |this, place| match place.is_in_buffer() {
            true => this.side_effect(|this| this.write(place, &value)),
            false => this.write(place, &value),
        })
    }

    /// The length of the runtime array that `pointer` leads to.
    pub(super) fn array_length(&mut self, pointer: &Pointer) -> Result<Value> {
        let places = self.locate(pointer, false)?;
        let stride = match &pointer.ty {
            Type::Array(array) if array.length.is_none() && array.stride > 0 => array.stride,
            ty => invalid!("{ty} is not a runtime array"),
        };
        self.evaluate_at(&places, &Type::UINT, |this, place| {
            let bytes = this.buffer_call(place, BufferAccess::Length, &[])?;
            let start = place.sum(place.offset, 1);
            Ok(Value::text(Type::UINT, format!("(max({bytes}, {start}) - ({start})) / {stride}u")))
        })
    }

    fn evaluate_at(
        &mut self,
        places: &Places,
        ty: &Type,
        evaluate: impl Fn(&mut Self, &Place) -> Result<Value>,
    ) -> Result<Value> {
        if let Places::One(place) = places {
            return evaluate(self, place);
        }
        let result = self.body.variable(&Value::zero(ty.clone()))?;
        self.for_each_place(places, |this, place| {
            let value = evaluate(this, place)?;
            this.body.assign(&result, &value)
        })?;
        Ok(result)
    }

    /// Opens a loop over an array's elements, and returns the index and the element's place.
    fn open_element_loop(&mut self, place: &Place) -> Result<(Value, Place)> {
        let index = Value::text(Type::UINT, format!("i{}x", self.body.depth()));
        let length = place.ty.count().unwrap_or(0);
        self.body.open(format!("for (var {index} = 0u; {index} < {length}u; {index}++)"))?;
        let element = self.settle(place.part(&index)?)?;
        Ok((index, element))
    }

    fn read(&mut self, place: &Place) -> Result<Value> {
        self.module.budget.spend(64)?;
        if let Type::Vector(kind, size) = place.ty {
            return self.read_vector(place, kind, size);
        }
        if is_copied_in_loop(&place.ty) {
            let array = self.body.variable(&Value::zero(place.ty.clone()))?;
            let (index, element) = self.open_element_loop(place)?;
            let value = self.read(&element)?;
            self.body.statement(format!("{array}[{index}] = {value};"))?;
            self.body.close();
            return Ok(array);
        }
        self.read_parts(place)
    }

    fn read_parts(&mut self, place: &Place) -> Result<Value> {
        let mut parts = Vec::new();
        for index in 0..place.ty.count().unwrap_or(0) {
            let part = self.read(&place.part(&Value::uint(index))?)?;
            parts.push(self.body.bind(part)?);
        }
        self.module.aggregates.compose(&place.ty, &parts)
    }

    fn read_vector(&mut self, place: &Place, kind: Kind, size: u32) -> Result<Value> {
        let skipped = match place.skipped() {
            Some(skipped) if place.is_contiguous() => skipped,
            _ if size > 1 => return self.read_parts(place),
            _ => {
                let (word, shift) = (self.read_word(place, 0)?, place.shift());
                let bits = format!("extractBits({word}, {shift}, {}u)", kind.bits());
                return self.with_bits(&[Value::text(Type::UINT, bits)], &place.ty);
            }
        };
        let (first, count) = (place.offset / 4 % 4, (skipped + size * kind.bytes()).div_ceil(4));
        if kind.bits() == 32 && kind != Kind::Bool && place.unit() == 16 && first + size <= 4 {
            let quad = self.read_cell(place, &place.sum(place.offset, 16))?;
            return Value::text(Type::Vector(Kind::Uint, 4), quad)
                .components(first, size)?
                .bitcast(kind);
        }
        let words =
            (0..count).map(|word| self.read_word(place, word)).collect::<Result<Vec<_>>>()?;
        match kind.bits() {
            32 => self.with_bits(&words, &place.ty),
            _ => self.unpack_words(&words, skipped, &place.ty),
        }
    }

    /// The word that lies `words` after the one that `place` starts in.
    fn read_word(&mut self, place: &Place, words: u32) -> Result<Value> {
        let (index, offset) = (place.word(words), place.offset.wrapping_add(4 * words));
        let text = if place.unit() == 16 {
            let quad = self.read_cell(place, &place.sum(offset, 16))?;
            return Value::text(Type::Vector(Kind::Uint, 4), quad).part(offset / 4 % 4);
        } else if place.has_quads() {
            format!("{}[({index}) & 3u]", self.read_cell(place, &format!("({index}) >> 2u"))?)
        } else {
            self.read_cell(place, &index)?
        };
        Ok(Value::text(Type::UINT, text))
    }

    fn read_cell(&mut self, place: &Place, index: &str) -> Result<String> {
        Ok(match &place.array {
            Array::PushConstants => format!("vow_push({index})"),
            Array::Workgroup { name, is_atomic: true } => format!("atomicLoad(&{name}[{index}])"),
            Array::Workgroup { name, .. } => format!("{name}[{index}]"),
            Array::Buffer { .. } => self.buffer_call(place, BufferAccess::Load, &[index])?,
        })
    }

    fn write(&mut self, place: &Place, value: &Value) -> Result<()> {
        self.module.budget.spend(64)?;
        match (&place.ty, place.skipped()) {
            (&Type::Vector(kind, size), Some(skipped)) if place.is_contiguous() => {
                return self.write_vector(place, value, skipped, size * kind.bytes());
            }
            (&Type::Vector(kind, 1), _) => {
                let shift = self.body.bind(Value::text(Type::UINT, place.shift()))?;
                let bits = &self.pack_words(value)?[0];
                let mask = format!("{}u << {shift}", kind.mask());
                return self.write_bits(
                    place,
                    &place.word(0),
                    &mask,
                    &format!("{bits} << {shift}"),
                );
            }
            _ => {}
        }
        if is_copied_in_loop(&place.ty) {
            // Indexing a value dynamically would copy all of it on each round.
            let array = self.body.variable(value)?;
            let (index, element) = self.open_element_loop(place)?;
            self.write(&element, &Value::text(element.ty.clone(), format!("{array}[{index}]")))?;
            self.body.close();
            return Ok(());
        }
        for index in 0..place.ty.count().unwrap_or(0) {
            self.write(&place.part(&Value::uint(index))?, &value.part(index)?)?;
        }
        Ok(())
    }

    /// Writes `length` bytes that start `skipped` bytes into a word.
    fn write_vector(
        &mut self,
        place: &Place,
        value: &Value,
        skipped: u32,
        length: u32,
    ) -> Result<()> {
        let mut packed = self.pack_words(value)?;
        if skipped > 0 {
            packed = packed.iter().map(|word| self.body.pin(word)).collect::<Result<_>>()?;
        }
        let (shift, end) = (8 * skipped, skipped + length);
        for word in 0..end.div_ceil(4) {
            let own = packed.get(word as usize).map(|it| match shift {
                0 => it.to_string(),
                _ => format!("({it} << {shift}u)"),
            });
            let before = word.checked_sub(1).filter(|_| shift > 0);
            let carried = before.map(|it| format!("({} >> {}u)", packed[it as usize], 32 - shift));
            let bits = Vec::from_iter(own.into_iter().chain(carried)).join(" | ");
            let bytes = (0..4).filter(|byte| (skipped..end).contains(&(4 * word + byte)));
            match bytes.fold(0_u32, |mask, byte| mask | 0xff << (8 * byte)) {
                u32::MAX => self.write_word(place, &place.word(word), &bits)?,
                mask => self.write_bits(place, &place.word(word), &format!("{mask:#x}u"), &bits)?,
            }
        }
        Ok(())
    }

    fn write_word(&mut self, place: &Place, index: &str, word: &str) -> Result<()> {
        let statement = match &place.array {
            Array::Workgroup { name, is_atomic: true } => {
                format!("atomicStore(&{name}[{index}], {word})")
            }
            Array::Workgroup { name, .. } => format!("{name}[{index}] = {word}"),
            _ => self.buffer_call(place, BufferAccess::Store, &[index, word])?,
        };
        self.body.statement(statement + ";")
    }

    /// Changes part of a word. Atomics keep what other invocations store in the rest of it.
    fn write_bits(&mut self, place: &Place, index: &str, mask: &str, bits: &str) -> Result<()> {
        for (operation, operand) in
            [(AtomicOperation::And, &*format!("~({mask})")), (AtomicOperation::Or, bits)]
        {
            let call = match &place.array {
                Array::Workgroup { name, .. } => {
                    format!("atomic{operation:?}(&{name}[{index}], {operand})")
                }
                _ => self.buffer_call(
                    place,
                    BufferAccess::Atomic(operation),
                    &[index, operand, "0u"],
                )?,
            };
            self.body.statement(call + ";")?;
        }
        Ok(())
    }
}
