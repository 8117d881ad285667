//! Pointers, as a variable and the indices into it, and loads and stores through them.

use std::fmt::Write;

use rspirv::spirv::{BuiltIn, StorageClass};

use super::address::Address;
use super::module::Global;
use super::translator::Translator;
use super::types::Type;
use super::value::Value;
use super::{Id, invalid, unsupported};
use crate::Result;

#[derive(Clone)]
pub enum Root {
    Global(Id),
    /// The WGSL reference to a function's variable.
    Local(Value),
    Address(Address),
}

#[derive(Clone)]
pub struct Pointer {
    pub root: Root,
    /// 32-bit integer scalars. The constant ones are in range.
    pub indices: Vec<Value>,
    /// The type pointed to.
    pub ty: Type,
    /// The elements that a dynamic index into an array of descriptors can name, unless it is any.
    pub elements: Option<Vec<u32>>,
}

impl Pointer {
    pub fn global(id: Id, global: &Global) -> Self {
        Self { root: Root::Global(id), indices: Vec::new(), ty: global.ty.clone(), elements: None }
    }

    pub fn local(variable: Value) -> Self {
        Self {
            ty: variable.ty.clone(),
            root: Root::Local(variable),
            indices: Vec::new(),
            elements: None,
        }
    }

    /// Follows an access chain.
    pub fn chain(mut self, indices: impl IntoIterator<Item = Value>) -> Result<Self> {
        for index in indices {
            let literal = index.cast(&Type::UINT)?.literal();
            let literal = match (&self.ty, self.ty.count()) {
                (Type::Struct(_), _) if literal.is_none() => {
                    invalid!("a member index must be constant")
                }
                // WGSL refuses a constant index out of range, even in code that never runs.
                (Type::Vector(..) | Type::Matrix { .. } | Type::Array(_), Some(count)) => {
                    literal.map(|index| index.min(count - 1))
                }
                _ => literal,
            };
            self.ty = self.ty.part(literal.unwrap_or(0))?;
            self.indices.push(literal.map_or(index, Value::uint));
        }
        Ok(self)
    }
}

/// The part of a WGSL variable that a pointer's indices select.
pub fn select_part(variable: &Value, indices: &[Value]) -> Result<Value> {
    let (mut text, mut ty) = (variable.to_string(), variable.ty.clone());
    for index in indices {
        if let Some(index) = index.literal() {
            let (accessor, part) = ty.accessor(index)?;
            text += &accessor;
            ty = part;
        } else {
            let _ = write!(text, "[{index}]");
            ty = ty.part(0)?;
        }
    }
    Ok(Value::text(ty, text))
}

impl Translator<'_> {
    pub(super) fn load(&mut self, pointer: &Pointer) -> Result<Value> {
        pointer.ty.check_value()?;
        if let Root::Global(id) = pointer.root
            && let global = self.module.global(id)?
            && global.class == StorageClass::Input
            && self.module.is_per_vertex(global)
        {
            return self.load_vertex_input(global, &pointer.indices);
        }
        if self.is_in_words(pointer)? { self.load_words(pointer) } else { self.reference(pointer) }
    }

    pub(super) fn store(&mut self, pointer: &Pointer, value: &Value) -> Result<()> {
        if self.is_in_words(pointer)? {
            return self.store_words(pointer, &value.cast(&pointer.ty)?);
        }
        if let Root::Global(id) = pointer.root {
            self.note_point_size(self.module.global(id)?, &pointer.indices, value);
        }
        let target = self.reference(pointer)?;
        self.body.assign(&target, value)
    }

    /// Whether the pointer leads into an array of words rather than a variable of its own type.
    fn is_in_words(&self, pointer: &Pointer) -> Result<bool> {
        let Root::Global(id) = pointer.root else {
            return Ok(matches!(pointer.root, Root::Address(_)));
        };
        Ok(match self.module.global(id)?.class {
            StorageClass::Uniform | StorageClass::StorageBuffer | StorageClass::PushConstant => {
                true
            }
            StorageClass::Workgroup => self.workgroup.words(id).is_some(),
            StorageClass::Private | StorageClass::Input | StorageClass::Output => false,
            class => unsupported!("this access to storage class {class:?}"),
        })
    }

    fn reference(&mut self, pointer: &Pointer) -> Result<Value> {
        let id = match &pointer.root {
            Root::Local(variable) => return select_part(variable, &pointer.indices),
            Root::Global(id) => *id,
            Root::Address(_) => invalid!("an address names no variable"),
        };
        let global = self.module.global(id)?;
        // Demoting changes this input, so a copy would go stale.
        if global.decorations.built_in == Some(BuiltIn::HelperInvocation) {
            self.require_fragment_stage()?;
            return Ok(self.helper_invocation());
        }
        if let Some(value) = global.decorations.built_in.and_then(|b| self.workgroup_parameter(b)) {
            return select_part(&value.cast(&global.ty)?, &pointer.indices);
        }
        global.ty.check_value()?;
        if let Some(pointee) = global.initial_pointee {
            self.tag_variable(pointee)?;
        }
        let is_per_vertex = self.module.is_per_vertex(global);
        if is_per_vertex && global.class == StorageClass::Input {
            invalid!("an input can only be loaded");
        }
        let usage = self.globals.entry(id).or_default();
        match pointer.indices.get(usize::from(is_per_vertex)).and_then(Value::literal) {
            Some(member) => drop(usage.members.insert(member)),
            None => usage.whole = true,
        }
        select_part(&Value::text(global.ty.clone(), global.name.as_str()), &pointer.indices)
    }
}
