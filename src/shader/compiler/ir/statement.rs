//! Statements, and the constructs that they form.

use rspirv::spirv::MemorySemantics;

use super::{Local, Operation, Operator, Value};

/// Names a construct, for the jumps that leave it.
pub type Label = u32;

#[derive(Clone)]
pub enum Statement {
    Operation(Box<Operation>),
    /// Evaluates an expression here, and gives the result to a local.
    Let(Local, Value),
    /// The first is a variable, or a part of one.
    Assign(Value, Value),
    /// A call whose result is not used.
    Evaluate(Value),
    /// The whole workgroup waits here, and accesses to this memory are ordered.
    Barrier(MemorySemantics),
    Discard,

    If(Label, Value),
    Else,
    /// Its cases do not fall through.
    Switch(Label, Value),
    /// The default has no values.
    Case(Vec<Value>),
    Loop(Label),
    /// What follows runs between two turns of the loop.
    Continuing,
    End,

    /// Leaves any construct.
    Break(Label),
    Continue(Label),
    /// Leaves a loop from the end of its continuing part.
    BreakIf(Value),
    Return(Option<Value>),
}

impl Statement {
    pub fn operation(&self) -> Option<&Operation> {
        let Self::Operation(operation) = self else { return None };
        Some(operation)
    }

    /// The function of the shader's that it calls, and the arguments.
    pub fn call(&self) -> Option<(usize, &[Value])> {
        let (Self::Let(_, value) | Self::Assign(_, value) | Self::Evaluate(value)) = self else {
            return None;
        };
        let expression = value.expression()?;
        let Operator::Call(callee) = expression.operator else { return None };
        Some((callee, &expression.operands))
    }

    /// Passes `arguments` after those that a call has.
    pub fn add_arguments(&mut self, arguments: &[Value]) {
        let Some((callee, own)) = self.call() else { return };
        let all = [own, arguments].concat();
        if let Self::Let(_, call) | Self::Assign(_, call) | Self::Evaluate(call) = self {
            *call = Value::apply(call.ty.clone(), Operator::Call(callee), all);
        }
    }

    /// The label of the construct that it opens.
    pub fn opens(&self) -> Option<Label> {
        match *self {
            Self::If(label, _) | Self::Switch(label, _) | Self::Loop(label) => Some(label),
            _ => None,
        }
    }

    /// Whether it ends one part of a construct and starts the next.
    pub fn divides(&self) -> bool {
        matches!(self, Self::Else | Self::Case(_) | Self::Continuing)
    }

    /// Whether it does nothing but define a local.
    pub fn is_pure(&self) -> bool {
        matches!(self, Self::Let(_, value) if !value.has_effect())
    }

    /// The values of any statement but an operation.
    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        let values = match self {
            Self::Assign(target, value) => [Some(target), Some(value)],
            Self::Let(_, value)
            | Self::Evaluate(value)
            | Self::If(_, value)
            | Self::Switch(_, value)
            | Self::BreakIf(value)
            | Self::Return(Some(value)) => [Some(value), None],
            _ => [None, None],
        };
        values.into_iter().flatten()
    }

    /// Visits each use of a local. A definition is no use.
    pub fn for_each_local(&self, mut visit: impl FnMut(Local)) {
        match self {
            Self::Operation(it) => it.values().for_each(|value| value.for_each_local(&mut visit)),
            Self::Assign(target, value) => {
                target.for_each_local(&mut visit);
                value.for_each_local(&mut visit);
            }
            Self::Let(_, value)
            | Self::Evaluate(value)
            | Self::If(_, value)
            | Self::Switch(_, value)
            | Self::BreakIf(value)
            | Self::Return(Some(value)) => value.for_each_local(&mut visit),
            _ => {}
        }
    }
}

/// How the statements that open, divide and end a function's constructs belong together.
pub struct Constructs {
    /// For each of those, the position of the one that opens its construct.
    pub opener: Vec<usize>,
    /// For each but an `End`, the position of the next one of its construct.
    pub next: Vec<usize>,
    /// For each that opens a construct, the position of its `End`.
    pub end: Vec<usize>,
    /// The position at which the construct with each label opens.
    pub positions: rustc_hash::FxHashMap<Label, usize>,
}

impl Constructs {
    pub fn of(body: &[Statement]) -> Self {
        let [opener, next, end] = [(); 3].map(|()| vec![0; body.len()]);
        let mut found = Self { opener, next, end, positions: Default::default() };
        let mut open = Vec::<(usize, usize)>::new();
        for (position, statement) in body.iter().enumerate() {
            if let Some(label) = statement.opens() {
                found.positions.insert(label, position);
                found.opener[position] = position;
                open.push((position, position));
            } else if (statement.divides() || matches!(statement, Statement::End))
                && let Some((opener, last)) = open.pop()
            {
                (found.opener[position], found.next[last]) = (opener, position);
                found.end[opener] = position;
                open.extend(statement.divides().then_some((opener, position)));
            }
        }
        found
    }
}
