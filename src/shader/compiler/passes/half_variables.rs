//! Gives variables of 16-bit floats the type that those are computed in, which may be WGSL's `f16`.
//!
//! A host's compiler then drops the conversions around loops, and needs half the registers and shared
//! memory. Only variables that are accessed a scalar or a vector at a time are changed.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::shader::Behaviour;
use crate::shader::compiler::ir::{
    Form, Kind, Local, Operator, Shader, Statement, Storage, Type, Value,
};

#[derive(PartialEq, Eq, Hash)]
enum Variable {
    Local(Local),
    Shared(Rc<str>),
}

type Variables = FxHashSet<Variable>;

pub fn retype(shader: &mut Shader) {
    let holds_halves = |ty: &Type| matches!(ty.without_arrays(), Type::Vector(Kind::Half, _));
    let locals = shader.functions.iter().flat_map(|function| &function.variables);
    let locals = locals.filter(|&&it| holds_halves(&shader.locals[it].ty));
    let shared = shader.declarations.iter().filter(|it| matches!(it.storage, Storage::Workgroup));
    let shared =
        shared.filter(|it| holds_halves(&it.ty)).map(|it| Variable::Shared(it.name.clone()));
    let mut chosen = Variables::from_iter(locals.map(|&it| Variable::Local(it)).chain(shared));
    if chosen.is_empty() || !shader.interface.behaviour.contains(Behaviour::HALVES) {
        return;
    }
    for statement in shader.functions.iter_mut().flat_map(|function| &mut function.body) {
        statement.values_mut().for_each(|value| remove_wholes(value, false, &mut chosen));
    }
    for statement in shader.functions.iter_mut().flat_map(|function| &mut function.body) {
        match statement {
            Statement::Assign(target, value) if is_chosen(target, &chosen) => {
                *target = rewrite(target, true, &chosen);
                *value = rewrite(value, false, &chosen).convert(Kind::HostHalf);
            }
            _ => statement.values_mut().for_each(|value| *value = rewrite(value, false, &chosen)),
        }
    }
    for (local, info) in shader.locals.iter_mut().enumerate() {
        if chosen.contains(&Variable::Local(local)) {
            info.ty = in_host_halves(&info.ty);
        }
    }
    for declaration in &mut shader.declarations {
        if chosen.contains(&Variable::Shared(declaration.name.clone())) {
            declaration.ty = in_host_halves(&declaration.ty);
        }
    }
}

fn variable_of(value: &Value) -> Option<Variable> {
    match &value.root().form {
        Form::Local(local) => Some(Variable::Local(*local)),
        Form::Global(name) => Some(Variable::Shared(name.clone())),
        _ => None,
    }
}

fn is_chosen(value: &Value, chosen: &Variables) -> bool {
    variable_of(value).is_some_and(|it| chosen.contains(&it))
}

/// The operands of a value, each with whether the value is a part of it.
fn operands(value: &Value) -> impl Iterator<Item = (&Value, bool)> {
    value.expression().into_iter().flat_map(|it| {
        let selects = matches!(it.operator, Operator::Part(_) | Operator::Index);
        it.operands.iter().enumerate().map(move |(at, operand)| (operand, selects && at == 0))
    })
}

/// Removes the variables whose address or arrays `value` takes.
fn remove_wholes(value: &Value, is_selected_from: bool, chosen: &mut Variables) {
    let is_address = value.expression().is_some_and(|it| it.operator == Operator::AddressOf);
    if is_address || !is_selected_from && !matches!(value.ty, Type::Vector(..)) {
        variable_of(value).map(|it| chosen.remove(&it));
    }
    operands(value).for_each(|(operand, is_whole)| remove_wholes(operand, is_whole, chosen));
}

/// Retypes each part of a chosen variable, and converts it back unless it `stays_a_place`.
fn rewrite(value: &Value, stays_a_place: bool, chosen: &Variables) -> Value {
    let mut new = match value.expression() {
        Some(expression) => {
            let operands = operands(value).map(|(it, is_whole)| rewrite(it, is_whole, chosen));
            Value::apply(value.ty.clone(), expression.operator.clone(), Vec::from_iter(operands))
        }
        None => value.clone(),
    };
    if !is_chosen(value, chosen) {
        return new;
    }
    new.ty = in_host_halves(&value.ty);
    if stays_a_place { new } else { new.convert(Kind::Half) }
}

fn in_host_halves(ty: &Type) -> Type {
    match ty {
        Type::Array(array) => Type::array(in_host_halves(&array.element), array.length, None),
        vector => vector.with_kind(Kind::HostHalf),
    }
}
