//! Functions and calls.
//!
//! WGSL cannot pass a pointer into a buffer, part of a variable or an element of a descriptor
//! array. So a function is read once for each combination of places that its pointer and handle
//! arguments lead to, and only the dynamic indices on the way there are passed. A local variable is
//! passed whole and only once, which also keeps WGSL's rules on aliasing.

use rustc_hash::FxHashMap;

use super::binary::Instruction;
use super::{Item, Reader, flow};
use crate::shader::compiler::ir::{Form, Function, Local, Operator, Pointer, Role, Root, Shader};
use crate::shader::compiler::ir::{Statement, Type, Value};
use crate::shader::compiler::{Id, invalid, limits, unsupported};
use crate::{Error, Result};

/// The most parameters that SPIR-V and WGSL allow a function.
const MOST_PARAMETERS: usize = 255;

/// The functions that have been called, in the order of the shader's.
#[derive(Default)]
pub struct Instances {
    /// The id of each, and what its SPIR-V parameters stand for.
    list: Vec<(Id, Vec<(Id, Item)>)>,
    by_key: FxHashMap<(Id, Vec<KeyPart>), usize>,
}

/// Describes the places that a call's arguments lead to.
#[derive(PartialEq, Eq, Hash)]
enum KeyPart {
    Value,
    Global(Id),
    /// The parameter that stands for the variable, and the variable's type.
    Local(usize, String),
    Index(Option<u32>),
}

/// Turns a call's arguments into those of the IR, and makes the matching parameters.
#[derive(Default)]
struct Call {
    key: Vec<KeyPart>,
    arguments: Vec<Value>,
    parameters: Vec<Local>,
    items: Vec<(Id, Item)>,
}

impl Call {
    fn pass(&mut self, shader: &mut Shader, name: String, argument: Value, role: Role) -> Value {
        let parameter = shader.new_local(argument.ty.clone(), Some(name), role);
        self.parameters.push(parameter);
        self.arguments.push(argument);
        shader.local(parameter)
    }

    /// Returns the pointer as the callee sees it.
    fn pass_pointer(&mut self, shader: &mut Shader, mut pointer: Pointer) -> Result<Pointer> {
        match &mut pointer.root {
            Root::Global(global) => self.key.push(KeyPart::Global(global.id)),
            Root::Address(_) => invalid!("an address is passed as a value"),
            Root::Local(variable) => {
                let is_same = |it: &Value| matches!((&it.root().form, &variable.form), (Form::Local(a), Form::Local(b)) if a == b);
                let known = self.arguments.iter().position(is_same);
                let index = known.unwrap_or(self.arguments.len());
                self.key.push(KeyPart::Local(index, variable.ty.key()));
                *variable = match known {
                    Some(index) => shader.local(self.parameters[index]),
                    None => self.pass(
                        shader,
                        format!("pointer{index}"),
                        variable.address(),
                        Role::Reference,
                    ),
                };
            }
        }
        for index in &mut pointer.indices {
            self.key.push(KeyPart::Index(index.literal()));
            if !index.is_constant() {
                // Calls with signed and with unsigned indices share the function.
                let name = format!("index{}", self.arguments.len());
                *index = self.pass(shader, name, index.cast(&Type::UINT)?, Role::Constant);
            }
        }
        Ok(pointer)
    }
}

impl Reader<'_> {
    /// Reads the entry point's function and all that it calls.
    pub(super) fn read_functions(mut self) -> Result<()> {
        self.instantiate(self.module.entry_point, Call::default())?;
        let mut index = 0;
        while let Some((id, items)) = self.instances.list.get_mut(index) {
            let function = &self.module.functions[id];
            (self.items, self.phis) = (items.drain(..).collect(), FxHashMap::default());
            flow::read(&mut self, function)?;
            self.b.shader.functions[index].body = std::mem::take(&mut self.b.body);
            index += 1;
        }
        check_call_depth(&self.b.shader.functions)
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
        let mut call = Call::default();
        for (&argument, (parameter, ty)) in arguments.iter().zip(&function.parameters) {
            let item = match self.item(argument)? {
                Item::Pointer(Pointer { root: Root::Address(_), .. }) => {
                    Item::Value(self.operand(argument)?)
                }
                item => item,
            };
            let shader = &mut *self.b.shader;
            let item = match item {
                Item::Value(value) => {
                    call.key.push(KeyPart::Value);
                    let name = self.module.annotations.name(*parameter, "parameter");
                    Item::Value(call.pass(shader, name, value.cast(ty)?, Role::Constant))
                }
                Item::Pointer(pointer) => Item::Pointer(call.pass_pointer(shader, pointer)?),
                Item::SampledImage { image, sampler } => Item::SampledImage {
                    image: call.pass_pointer(shader, image)?,
                    sampler: call.pass_pointer(shader, sampler)?,
                },
                Item::Texel { .. } => invalid!("a texel pointer cannot be an argument"),
            };
            call.items.push((*parameter, item));
        }
        self.b.spend(2 * call.key.len() * size_of::<Value>())?;
        let arguments = std::mem::take(&mut call.arguments);
        let callee = Operator::Call(self.instantiate(id, call)?);
        let value = self.b.evaluate(Value::apply(function.result.clone(), callee, arguments));
        if !matches!(value.ty, Type::Void) {
            self.items.insert(result, Item::Value(value));
        }
        Ok(())
    }

    fn instantiate(&mut self, id: Id, call: Call) -> Result<usize> {
        let (Instances { list, by_key }, result) =
            (&mut self.instances, &self.module.functions[&id].result);
        if !matches!(result, Type::Void) {
            result.check_value()?;
        }
        let is_specialised = call.key.iter().any(|part| *part != KeyPart::Value);
        Ok(*by_key.entry((id, call.key)).or_insert_with(|| {
            let mut name = self.module.annotations.name(id, "function");
            if is_specialised {
                name += &format!("v{}", list.len());
            }
            self.b.shader.functions.push(Function::new(name, call.parameters, result.clone()));
            list.push((id, call.items));
            list.len() - 1
        }))
    }
}

/// Refuses recursion, and chains of calls that would exhaust the stack of the host's compiler.
fn check_call_depth(functions: &[Function]) -> Result<()> {
    let callees =
        |index: usize| functions[index].body.iter().filter_map(Statement::call).map(|it| it.0);
    let mut callers = vec![0_usize; functions.len()];
    (0..functions.len()).flat_map(callees).for_each(|callee| callers[callee] += 1);
    let mut level = if callers[0] == 0 { vec![0] } else { Vec::new() };
    for _ in 0..limits::CALL_DEPTH {
        let is_last_call = |&callee: &usize| {
            callers[callee] -= 1;
            callers[callee] == 0
        };
        level = level.into_iter().flat_map(callees).filter(is_last_call).collect();
    }
    if callers.iter().any(|&count| count > 0) {
        unsupported!("SPIR-V OpFunctionCall recursing or nesting over {} deep", limits::CALL_DEPTH);
    }
    Ok(())
}
