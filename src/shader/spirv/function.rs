//! Functions and calls.
//!
//! WGSL cannot pass a pointer into a buffer, part of a variable or an element of a descriptor
//! array. So a function is written once for each combination of places that its pointer and handle
//! arguments lead to, and only the dynamic indices on the way there are passed. A local variable is
//! passed whole and only once, which also keeps WGSL's rules on aliasing.

use rspirv::spirv::BuiltIn;
use rustc_hash::FxHashMap;

use super::binary::Instruction;
use super::flow::IS_ACTIVE;
use super::pointer::{Pointer, Root};
use super::translator::{Item, Translator};
use super::types::{Kind, Type};
use super::value::{List, Value};
use super::{Id, invalid, limits, unsupported};
use crate::shader::Behaviour;
use crate::{Error, Result};

/// One WGSL function.
struct Instance {
    function: Id,
    name: String,
    parameters: Vec<String>,
    /// What each SPIR-V parameter stands for.
    items: Vec<(Id, Item)>,
    callees: Vec<usize>,
}

/// The functions that have been called, the entry point first.
#[derive(Default)]
pub struct Instances {
    list: Vec<Instance>,
    by_key: FxHashMap<(Id, Vec<KeyPart>), usize>,
    /// The one being written.
    current: usize,
}

impl Instances {
    pub fn entry_point(&self) -> &str {
        self.list.first().map_or("", |instance| &instance.name)
    }

    /// The function being written.
    pub fn function(&self) -> Id {
        self.list[self.current].function
    }

    /// Its name in WGSL.
    pub fn name(&self) -> &str {
        &self.list[self.current].name
    }

    /// Every function that has been called, once for each time that it is written.
    pub fn functions(&self) -> impl Iterator<Item = Id> {
        self.list.iter().map(|instance| instance.function)
    }

    /// Refuses recursion, and chains of calls that would exhaust the stack of the host's compiler.
    fn check_depth(&self) -> Result<()> {
        let mut callers = vec![0_usize; self.list.len()];
        for &callee in self.list.iter().flat_map(|instance| &instance.callees) {
            callers[callee] += 1;
        }
        let mut level = if callers[0] == 0 { vec![0] } else { Vec::new() };
        for _ in 0..limits::CALL_DEPTH {
            let callees = level.iter().flat_map(|&index| &self.list[index].callees).copied();
            level = callees
                .filter(|&callee| {
                    callers[callee] -= 1;
                    callers[callee] == 0
                })
                .collect();
        }
        if callers.iter().any(|&count| count > 0) {
            unsupported!(
                "SPIR-V OpFunctionCall recursing or nesting over {} deep",
                limits::CALL_DEPTH
            );
        }
        Ok(())
    }
}

/// Describes the places that a call's arguments lead to.
#[derive(PartialEq, Eq, Hash)]
enum KeyPart {
    Value,
    Global(Id),
    /// The parameter that points to the variable, and the variable's type.
    Local(usize, String),
    Index(Option<u32>),
    Elements(Vec<u32>),
}

/// Turns a call's arguments into WGSL arguments and the matching parameters.
#[derive(Default)]
pub struct Call {
    key: Vec<KeyPart>,
    pub arguments: Vec<String>,
    pub parameters: Vec<String>,
}

impl Call {
    fn pass_value(&mut self, name: String, value: &Value) -> Value {
        self.arguments.push(value.to_string());
        self.parameters.push(format!("{name}: {}", value.ty));
        Value::text(value.ty.clone(), name)
    }

    /// Returns the pointer as the callee sees it.
    fn pass_pointer(&mut self, mut pointer: Pointer) -> Result<Pointer> {
        match &mut pointer.root {
            Root::Global(id) => self.key.push(KeyPart::Global(*id)),
            Root::Address(_) => invalid!("an address is passed as a value"),
            Root::Local(variable) => {
                let (argument, ty) = (format!("&{variable}"), variable.ty.clone());
                let known = self.arguments.iter().position(|other| *other == argument);
                let index = known.unwrap_or(self.arguments.len());
                if known.is_none() {
                    self.arguments.push(argument);
                    self.parameters.push(format!("pointer{index}: ptr<function, {ty}>"));
                }
                self.key.push(KeyPart::Local(index, ty.key()));
                *variable = Value::text(ty, format!("(*pointer{index})"));
            }
        }
        self.key.extend(pointer.elements.clone().map(KeyPart::Elements));
        for index in &mut pointer.indices {
            self.key.push(KeyPart::Index(index.literal()));
            if !index.is_constant() {
                // Calls with signed and with unsigned indices share the function.
                let name = format!("index{}", self.arguments.len());
                *index = self.pass_value(name, &index.cast(&Type::UINT)?);
            }
        }
        Ok(pointer)
    }
}

/// The most parameters that SPIR-V and WGSL allow a function.
const MOST_PARAMETERS: usize = 255;

impl Translator<'_> {
    /// Writes the entry point's function and all that it calls.
    pub(super) fn write_functions(&mut self) -> Result<()> {
        self.instantiate(self.module.entry_point, self.new_call(), Vec::new());
        while let Some(instance) = self.instances.list.get_mut(self.instances.current) {
            let function = &self.module.functions[&instance.function];
            self.items.extend(std::mem::take(&mut instance.items));
            let mut signature = format!("{}({})", instance.name, List(&instance.parameters));
            if !matches!(function.result, Type::Void) {
                function.result.check_value()?;
                signature += &format!(" -> {}", function.result);
            }
            self.write_blocks(function)?;
            self.end_function(&signature);
            self.instances.current += 1;
        }
        self.instances.check_depth()
    }

    pub(super) fn call(&mut self, instruction: &Instruction) -> Result<()> {
        let [_, result, id] = instruction.words()?;
        let function = self.module.functions.get(&id);
        let function =
            function.ok_or_else(|| Error::invalid(format!("%{id} is not a function")))?;
        let arguments = instruction.rest(3);
        if arguments.len() != function.parameters.len() || arguments.len() > MOST_PARAMETERS {
            invalid!("the function cannot take {} arguments", arguments.len());
        }

        let mut call = self.new_call();
        if self.takes_activity(id) {
            call.pass_value(IS_ACTIVE.into(), &self.flow.is_active());
        }
        let mut items = Vec::with_capacity(arguments.len());
        for (&argument, (parameter, ty)) in arguments.iter().zip(&function.parameters) {
            let item = match self.item(argument)? {
                Item::Pointer(Pointer { root: Root::Address(_), .. }) => {
                    Item::Value(self.operand(argument)?)
                }
                item => item,
            };
            let item = match item {
                Item::Value(value) => {
                    call.key.push(KeyPart::Value);
                    let name = self.module.annotations.name(*parameter, "parameter");
                    Item::Value(call.pass_value(name, &value.cast(ty)?))
                }
                Item::Pointer(pointer) => Item::Pointer(call.pass_pointer(pointer)?),
                Item::SampledImage { image, sampler } => Item::SampledImage {
                    image: call.pass_pointer(image)?,
                    sampler: call.pass_pointer(sampler)?,
                },
                Item::Texel { .. } => invalid!("a texel pointer cannot be an argument"),
            };
            items.push((*parameter, item));
        }
        let parameter_text: usize = call.parameters.iter().map(String::len).sum();
        self.module.budget.spend(parameter_text + call.key.len() * size_of::<Value>())?;

        let arguments = std::mem::take(&mut call.arguments);
        let callee = self.instantiate(id, call, items);
        self.instances.list[self.instances.current].callees.push(callee);
        let text = format!("{}({})", self.instances.list[callee].name, List(&arguments));
        if matches!(function.result, Type::Void) {
            return self.body.statement(text + ";");
        }
        function.result.check_value()?;
        let value = self.body.effect(&Value::text(function.result.clone(), text))?;
        self.items.insert(result, Item::Value(value));
        Ok(())
    }

    /// A call with the arguments that every function takes.
    pub(super) fn new_call(&self) -> Call {
        let mut call = Call::default();
        for built_in in [BuiltIn::WorkgroupId, BuiltIn::NumWorkgroups] {
            if let Some(value) = self.workgroup_parameter(built_in) {
                call.pass_value(value.to_string(), &value);
            }
        }
        call
    }

    /// The parameter that carries a built-in, so that WGSL knows it to be uniform.
    pub(super) fn workgroup_parameter(&self, built_in: BuiltIn) -> Option<Value> {
        let name = match built_in {
            _ if !self.interface.behaviour.contains(Behaviour::TAKES_WORKGROUP) => return None,
            BuiltIn::WorkgroupId => "workgroup_id",
            BuiltIn::NumWorkgroups => "num_workgroups",
            _ => return None,
        };
        Some(Value::text(Type::Vector(Kind::Uint, 3), name))
    }

    fn instantiate(&mut self, function: Id, call: Call, items: Vec<(Id, Item)>) -> usize {
        let Instances { list, by_key, .. } = &mut self.instances;
        let is_specialised = call.key.iter().any(|part| *part != KeyPart::Value);
        *by_key.entry((function, call.key)).or_insert_with(|| {
            let mut name = self.module.annotations.name(function, "function");
            if is_specialised {
                name += &format!("v{}", list.len());
            }
            let parameters = call.parameters;
            list.push(Instance { function, name, parameters, items, callees: Vec::new() });
            list.len() - 1
        })
    }
}
