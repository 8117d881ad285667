//! The state of one translation, and the assembly of its result.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use rspirv::spirv::{BuiltIn, Capability, Op, StorageClass};
use rustc_hash::{FxHashMap, FxHashSet};

use super::barrier::{self, Barriers};
use super::body::Body;
use super::flow::Flow;
use super::function::{Call, Instances};
use super::helper::Helpers;
use super::index_sources::IndexSources;
use super::module::Module;
use super::pointer::Pointer;
use super::primitive::WRITE_OUTPUTS;
use super::value::{List, NON_FINITE, Value};
use super::workgroup::WorkgroupMemory;
use super::{Id, convert, invalid};
use crate::Result;
use crate::shader::{Behaviour, BufferOperation, BuiltIns, Interface, Stage, Translation};

/// What a result id stands for inside a function.
#[derive(Clone)]
pub enum Item {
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

/// Which parts of a variable at module scope are accessed.
#[derive(Default)]
pub struct Usage {
    pub whole: bool,
    pub members: BTreeSet<u32>,
}

/// How to write a module, as far as that is known only once it has been written.
#[derive(Clone, Default, PartialEq)]
pub struct Choices {
    /// The workgroup variables that atomics or variable pointers touch.
    pub atomic_variables: BTreeSet<Id>,
    /// Every invocation goes to every barrier, so that WGSL can prove them uniform.
    pub uniform_barriers: bool,
    /// With that, invocations [return](super::resumable) at barriers, and do not wait there.
    pub is_resumable: bool,
    /// The variables that variable pointers can lead into, in the order of their tags.
    pub tagged_variables: Vec<Id>,
    /// The workgroup variables that share one array: all or none.
    pub packed_variables: Vec<Id>,
}

pub struct Translator<'a> {
    pub module: &'a Module<'a>,
    pub interface: Interface,
    pub choices: Choices,
    pub workgroup: WorkgroupMemory,
    /// The private, workgroup, input and output variables in use.
    pub globals: BTreeMap<Id, Usage>,
    /// The position of each in the interface.
    pub buffer_operations: FxHashMap<BufferOperation, usize>,
    /// Made for the first dynamic index into an array of descriptors.
    pub index_sources: Option<IndexSources<'a>>,
    pub instances: Instances,
    pub helpers: Helpers,
    /// The functions written so far.
    pub functions: String,
    /// An invocation may be demoted, after which it must not store.
    pub demotes: bool,
    /// A called function may kill the invocation, which in a browser then returns and runs on.
    pub callee_kills: bool,
    pub barriers: Barriers,
    /// A function with barriers is too deep to be written nested.
    pub has_deep_barriers: bool,
    /// The functions whose control flow goes through a variable.
    pub steered_functions: FxHashSet<Id>,

    // The function being written.
    pub body: Body<'a>,
    pub items: FxHashMap<Id, Item>,
    pub flow: Flow,
}

impl<'a> Translator<'a> {
    pub fn new(module: &'a Module<'a>, choices: Choices) -> Result<Self> {
        let mut interface = Interface {
            stage: module.stage,
            workgroup_size: module.workgroup_size,
            modes: module.modes,
            ..Interface::default()
        };
        interface.behaviour.set(Behaviour::EARLY_FRAGMENT_TESTS, module.early_fragment_tests);
        interface.built_ins = match module.stage {
            Stage::TessellationControl => BuiltIns::INVOCATION_ID | BuiltIns::TESS_LEVELS,
            Stage::TessellationEvaluation => BuiltIns::PRIMITIVE_ID_OUT,
            _ => BuiltIns::empty(),
        };
        let is_fragment = module.stage == Stage::Fragment;
        let takes_workgroup = module.stage == Stage::Compute
            && module.code.iter().any(|i| i.op == Op::ControlBarrier)
            && module.globals.values().any(|global| {
                matches!(
                    global.decorations.built_in,
                    Some(BuiltIn::WorkgroupId | BuiltIn::NumWorkgroups)
                )
            });
        interface.behaviour.set(Behaviour::TAKES_WORKGROUP, takes_workgroup);
        let declares = |capability| module.capabilities.contains(&capability);
        interface.behaviour.set(Behaviour::ABANDONS_LOOPS, module.declares_addresses());
        interface.behaviour.set(Behaviour::DOUBLES, declares(Capability::Float64));
        let is_exact = module.rounds_to_nearest || module.float_rules.keeps_special_values;
        interface.behaviour.set(Behaviour::EXACT_HALVES, is_exact);
        if is_fragment {
            interface.behaviour.set(Behaviour::READS_ATOMICS, barrier::reads_atomics(module));
        }
        Ok(Self {
            module,
            interface,
            workgroup: WorkgroupMemory::new(module, &choices)?,
            choices,
            globals: BTreeMap::new(),
            buffer_operations: FxHashMap::default(),
            index_sources: None,
            instances: Instances::default(),
            helpers: Helpers::default(),
            functions: String::new(),
            demotes: is_fragment
                && module.code.iter().any(|i| i.op == Op::DemoteToHelperInvocation),
            callee_kills: is_fragment
                && module.functions.iter().any(|(&id, f)| f.kills && id != module.entry_point),
            barriers: Barriers::new(module),
            has_deep_barriers: false,
            steered_functions: FxHashSet::default(),
            body: Body::new(&module.budget),
            items: FxHashMap::default(),
            flow: Flow::default(),
        })
    }

    pub fn item(&self, id: Id) -> Result<Item> {
        match (self.items.get(&id), self.module.globals.get(&id)) {
            (Some(item), _) => Ok(item.clone()),
            (None, Some(global)) => Ok(Item::Pointer(Pointer::global(id, global))),
            (None, None) => self.module.constant(id).cloned().map(Item::Value),
        }
    }

    pub fn value(&self, id: Id) -> Result<Value> {
        match self.item(id)? {
            Item::Value(value) => Ok(value),
            _ => invalid!("%{id} is a pointer or a handle, not a value"),
        }
    }

    pub fn values(&self, ids: &[Id]) -> Result<Vec<Value>> {
        ids.iter().map(|&id| self.value(id)).collect()
    }

    /// The indices of an access chain, in 32 bits.
    pub fn indices(&self, ids: &[Id]) -> Result<Vec<Value>> {
        let index = |&id| {
            let index = self.value(id)?;
            if index.ty.vector()?.0.bits() == 32 { Ok(index) } else { convert::word(&index) }
        };
        ids.iter().map(index).collect()
    }

    pub fn pointer(&self, id: Id) -> Result<Pointer> {
        match self.item(id)? {
            Item::Pointer(pointer) => Ok(pointer),
            Item::Value(value) => self.dereference(id, value),
            _ => invalid!("%{id} is not a pointer"),
        }
    }

    /// Adds `vow_main` and the declarations that the functions need.
    pub fn finish(mut self) -> Result<Translation> {
        self.write_main()?;
        if self.choices.is_resumable {
            self.write_barrier_between_rounds()?;
        }
        let mut body = String::with_capacity(self.functions.len() + 1024);
        for &id in self.globals.keys() {
            let global = self.module.global(id)?;
            let (name, ty) = (&global.name, &global.ty);
            if global.class == StorageClass::Workgroup {
                continue;
            }
            if self.module.is_shared_output(global) {
                let _ = writeln!(body, "var<workgroup> {name}: {ty};");
            } else {
                let _ = writeln!(body, "var<private> {name}: {ty};");
            }
        }
        self.interface.workgroup_bytes = self.declare_workgroup_memory(&mut body)?;
        if self.callee_kills {
            body.push_str("var<private> killed: bool;\n");
        }
        self.module.aggregates.declare(&mut body, &self.module.budget)?;
        self.module.shapes.declare(&mut body);
        self.module.budget.spend(body.len())?;
        body.push_str(self.helpers.text());
        body.push_str(&self.functions);
        if body.contains(NON_FINITE) {
            let _ =
                writeln!(body, "\nfn {NON_FINITE}(a: u32) -> f32 {{ return bitcast<f32>(a); }}");
        }
        Ok(Translation::new(self.interface, body))
    }

    fn write_main(&mut self) -> Result<()> {
        self.note_declared_interface()?;
        let module = self.module;
        let ids: Vec<Id> = self.globals.keys().copied().collect();
        for &id in &ids {
            let global = module.global(id)?;
            let is_saved = self.choices.is_resumable && global.class == StorageClass::Private;
            if is_saved {
                self.body.open("if !vow_waits")?;
            }
            match (global.class, &global.initializer) {
                (StorageClass::Input, _) => self.read_input(id)?,
                (StorageClass::Workgroup, Some(_)) => {
                    self.interface.behaviour |= Behaviour::ZEROES_WORKGROUP_MEMORY;
                }
                (_, Some(value)) if module.is_shared_output(global) => {
                    let store = format!("{} = {value};", global.name);
                    self.body.statement(format!("if vow_invocation_id == 0u {{ {store} }}"))?;
                    self.body.statement("workgroupBarrier();")?;
                }
                (_, Some(value)) => self.body.statement(format!("{} = {value};", global.name))?,
                (_, None) => {}
            }
            if let Some(pointee) = global.initial_pointee {
                let address = self.operand(pointee)?;
                self.body
                    .assign(&Value::text(global.ty.clone(), global.name.as_str()), &address)?;
            }
            if is_saved {
                self.body.close_or_drop("if !vow_waits");
            }
        }
        let Call { arguments, parameters, .. } = self.new_call();
        self.body.statement(format!("{}({});", self.instances.entry_point(), List(&arguments)))?;
        let main = format!("vow_main({})", List(&parameters));
        match module.stage {
            Stage::TessellationControl => self.body.statement("workgroupBarrier();")?,
            // Its outputs are written with each vertex, and not at its end.
            Stage::Geometry => self.end_function(&main),
            _ if self.choices.is_resumable => self.save_private_variables(),
            _ => {}
        }
        for &id in &ids {
            if module.global(id)?.class == StorageClass::Output {
                self.write_output(id)?;
            }
        }
        self.end_function(if module.stage == Stage::Geometry { WRITE_OUTPUTS } else { &main });
        Ok(())
    }

    /// Writes the statements so far as a function, and starts afresh.
    pub fn end_function(&mut self, signature: &str) {
        let body = std::mem::replace(&mut self.body, Body::new(&self.module.budget));
        body.write(signature, &mut self.functions);
        self.items = FxHashMap::default();
    }
}
