//! Pointers, as a variable and the indices into it. They are no values: operations carry them.

use std::rc::Rc;

use rspirv::spirv::StorageClass;

use super::{Decorations, Type, Value};
use crate::Result;
use crate::shader::compiler::{Id, invalid};

/// A variable at module scope.
pub struct Global {
    pub id: Id,
    pub name: Rc<str>,
    pub class: StorageClass,
    pub ty: Type,
    pub initializer: Option<Value>,
    /// The variable that a pointer starts out pointing to.
    pub initial_pointee: Option<Rc<Global>>,
    pub decorations: Decorations,
    /// A variable pointer may lead into it.
    pub is_addressable: bool,
    /// Its integers are declared with a sign, which the types of narrow ones do not say.
    pub is_signed: bool,
}

impl Global {
    pub fn value(&self) -> Value {
        Value::global(self.ty.clone(), self.name.clone())
    }

    /// Its own decorations, and those of its members.
    pub fn all_decorations(&self) -> impl Iterator<Item = &Decorations> {
        let members = match self.ty.without_arrays() {
            Type::Struct(structure) => &structure.members[..],
            _ => &[],
        };
        members.iter().map(|member| &member.decorations).chain([&self.decorations])
    }
}

#[derive(Clone)]
pub enum Root {
    Global(Rc<Global>),
    Local(Value),
    Address(Address),
}

/// Where a pointer starts, if that is known only at run time.
#[derive(Clone)]
pub struct Address {
    pub class: StorageClass,
    /// A 64-bit integer.
    pub value: Value,
    pub pointee: Type,
}

/// The descriptor that a pointer leads to, if it is one of a few.
#[derive(Clone)]
pub struct Chosen {
    pub element: Value,
    /// The values that `element` can have.
    pub candidates: Vec<u32>,
}

#[derive(Clone)]
pub struct Pointer {
    pub root: Root,
    /// 32-bit integer scalars. The constant ones are in range.
    pub indices: Vec<Value>,
    /// The type pointed to.
    pub ty: Type,
    pub chosen: Option<Chosen>,
}

impl Pointer {
    pub fn new(root: Root) -> Self {
        let ty = match &root {
            Root::Global(global) => global.ty.clone(),
            Root::Local(variable) => variable.ty.clone(),
            Root::Address(address) => address.pointee.clone(),
        };
        Self { root, indices: Vec::new(), ty, chosen: None }
    }

    pub fn global(&self) -> Option<&Rc<Global>> {
        let Root::Global(global) = &self.root else { return None };
        Some(global)
    }

    pub fn class(&self) -> StorageClass {
        match &self.root {
            Root::Global(global) => global.class,
            Root::Local(_) => StorageClass::Function,
            Root::Address(address) => address.class,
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
            self.indices.push(literal.map_or(index, Value::from));
        }
        Ok(self)
    }
}
