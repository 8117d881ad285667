//! Reads one entry point of a SPIR-V module into the IR.
//!
//! [`module`] reads the declarations and folds specialisation constants. A [`Reader`] then follows
//! each function that the entry point reaches. Most pointers, and all handles, do not exist at run
//! time: they are followed here, and a function is read once for each way it is called.

mod address;
mod annotations;
mod binary;
mod composite;
mod flow;
mod function;
mod image;
mod instruction;
mod module;
mod switch;
mod synchronization;

use rspirv::spirv::Capability;
use rustc_hash::FxHashMap;

use super::ir::{Builder, Pointer, Properties, Root, Shader, Value, numbers};
use super::{Id, invalid};
use crate::Result;
use crate::shader::{Behaviour, BuiltIns, Interface, Source, Stage};
use function::Instances;
use module::Module;

pub fn read(source: &Source) -> Result<Shader> {
    let module = Module::parse(source)?;
    let mut shader = Shader::new(interface(&module), properties(&module), module.budget.clone());
    let (b, items, phis) = (Builder::new(&mut shader), FxHashMap::default(), FxHashMap::default());
    Reader { module: &module, b, instances: Instances::default(), items, phis }.read_functions()?;
    Ok(shader)
}

fn interface(module: &Module) -> Interface {
    let Module { stage, workgroup_size, modes, mut behaviour, .. } = *module;
    let has_addresses = module.declares(Capability::PhysicalStorageBufferAddresses);
    behaviour.set(Behaviour::ABANDONS_LOOPS, has_addresses);
    behaviour.set(Behaviour::DOUBLES, module.declares(Capability::Float64));
    if module.float_rules.keeps_special_values {
        behaviour |= Behaviour::EXACT_HALVES;
    }
    let built_ins = match stage {
        Stage::TessellationControl => BuiltIns::INVOCATION_ID | BuiltIns::TESS_LEVELS,
        Stage::TessellationEvaluation => BuiltIns::PRIMITIVE_ID_OUT,
        _ => BuiltIns::empty(),
    };
    Interface { stage, workgroup_size, modes, behaviour, built_ins, ..Interface::default() }
}

fn properties(module: &Module) -> Properties {
    Properties {
        variables: module
            .interface
            .iter()
            .filter_map(|id| module.globals.get(id))
            .cloned()
            .collect(),
        captures: module.captures,
        has_coherent_memory: module.annotations.has_coherent()
            || module.declares(Capability::VulkanMemoryModel),
        has_clip_distances: module.declares(Capability::ClipDistance),
        has_cull_distances: module.declares(Capability::CullDistance),
    }
}

/// What a result id stands for inside a function.
#[derive(Clone)]
enum Item {
    Value(Value),
    /// A pointer, or the image or sampler that was loaded through it.
    Pointer(Pointer),
    SampledImage {
        image: Pointer,
        sampler: Pointer,
    },
    /// The result of `OpImageTexelPointer`.
    Texel {
        image: Pointer,
        coordinate: Value,
    },
}

struct Reader<'a> {
    module: &'a Module<'a>,
    instances: Instances,

    // The function being read.
    b: Builder<'a>,
    items: FxHashMap<Id, Item>,
    /// The variable of each phi.
    phis: FxHashMap<Id, Value>,
}

impl Reader<'_> {
    fn item(&self, id: Id) -> Result<Item> {
        match (self.items.get(&id), self.module.globals.get(&id)) {
            (Some(item), _) => Ok(item.clone()),
            (None, Some(global)) => Ok(Item::Pointer(Pointer::new(Root::Global(global.clone())))),
            (None, None) => self.module.constant(id).cloned().map(Item::Value),
        }
    }

    fn value(&self, id: Id) -> Result<Value> {
        match self.item(id)? {
            Item::Value(value) => Ok(value),
            _ => invalid!("%{id} is a pointer or a handle, not a value"),
        }
    }

    /// The indices of an access chain, in 32 bits.
    fn indices(&self, ids: &[Id]) -> Result<Vec<Value>> {
        let index = |&id| {
            let index = self.value(id)?;
            if index.ty.vector()?.0.bits() == 32 { Ok(index) } else { numbers::word(&index) }
        };
        ids.iter().map(index).collect()
    }

    fn pointer(&self, id: Id) -> Result<Pointer> {
        match self.item(id)? {
            Item::Pointer(pointer) => Ok(pointer),
            Item::Value(value) => self.dereference(id, value),
            _ => invalid!("%{id} is not a pointer"),
        }
    }
}
