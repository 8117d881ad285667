//! Predicts whether WGSL's uniformity analysis accepts a shader's barriers, and helps it to.
//!
//! Vulkan asks only that a barrier is reached uniformly; WGSL asks that this can be proved. The
//! graph here says what each local, and the control flow at each point, depends on. It is coarser
//! than WGSL's, in that a variable is one node for its whole life, and so errs only towards "no".

use rustc_hash::{FxHashMap, FxHashSet};

use crate::shader::Behaviour;
use crate::shader::compiler::ir::{
    ENTRY_POINT, Form, Intrinsic, Label, Local, Operation, Operator, Purity, Role, Shader,
    Statement, Type, Value,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    /// What differs between invocations.
    Divergence,
    /// A storage buffer that the shader only reads, which is uniform if it is bound read-only.
    ReadOnlyBuffer,
    Local(Local),
    /// The control flow at the start of a function.
    Start(usize),
    /// The control flow at the start of each part of a construct.
    Entry(Label),
    /// The control flow at the end of any of them.
    Exit(Label),
    /// What a function returns or stores through its arguments, given uniform arguments.
    Effects(usize),
    /// The control flow at every barrier.
    Barriers,
}

/// A construct that is open.
struct Open {
    label: Label,
    is_loop: bool,
    before: Node,
    /// A jump leads from within it to beyond its end, so invocations need not reconverge there.
    is_escaped: bool,
}

struct Graph<'s> {
    shader: &'s Shader,
    has_barriers: Vec<bool>,
    /// What each node depends on.
    sources: FxHashMap<Node, Vec<Node>>,
}

/// [`Behaviour::BARRIERS_MAY_DIVERGE`] and [`Behaviour::BARRIERS_FOLLOW_BUFFERS`], as they apply to a
/// finished body.
pub fn barrier_uniformity(shader: &Shader) -> Behaviour {
    let deciding = deciding_barriers(shader);
    if deciding.contains(&Node::Divergence) {
        Behaviour::BARRIERS_MAY_DIVERGE
    } else if deciding.contains(&Node::ReadOnlyBuffer) {
        Behaviour::BARRIERS_FOLLOW_BUFFERS
    } else {
        Behaviour::empty()
    }
}

/// Has the workgroup load together the shared values that its barriers depend on, if that makes
/// those uniform.
pub fn broadcast_conditions(shader: &mut Shader) {
    if !shader.functions_with_barriers()[ENTRY_POINT] {
        return;
    }
    let deciding = deciding_barriers(shader);
    for statement in shader.functions.iter_mut().flat_map(|function| &mut function.body) {
        if let Statement::Operation(load) = statement
            && let Form::Local(result) = load.result.form
            && deciding.contains(&Node::Local(result))
            && !deciding.contains(&Node::Divergence)
        {
            load.intrinsic = Intrinsic::UniformLoad;
        }
    }
}

/// Whether it loads a scalar from workgroup memory that WGSL can point to.
fn can_broadcast(operation: &Operation) -> bool {
    let (Intrinsic::Load, [pointer]) = (operation.intrinsic, &operation.pointers[..]) else {
        return false;
    };
    let outer =
        |(_, path): (_, &[Value])| Some(pointer.global()?.value().select_part(path).ok()?.ty);
    matches!(pointer.ty, Type::Vector(kind, 1) if kind.bits() == 32)
        && pointer.global().is_some()
        && !matches!(pointer.indices.split_last().and_then(outer), Some(Type::Vector(..)))
}

/// All that the control flow at a barrier depends on.
fn deciding_barriers(shader: &Shader) -> FxHashSet<Node> {
    let mut graph = Graph {
        shader,
        has_barriers: shader.functions_with_barriers(),
        sources: FxHashMap::default(),
    };
    (0..shader.functions.len()).for_each(|function| graph.add_function(function));
    let (mut pending, mut seen) = (vec![Node::Barriers], FxHashSet::default());
    while let Some(node) = pending.pop() {
        pending
            .extend(graph.sources.get(&node).into_iter().flatten().filter(|&&it| seen.insert(it)));
    }
    seen
}

impl Graph<'_> {
    fn add(&mut self, node: Node, source: Node) {
        self.sources.entry(node).or_default().push(source);
    }

    /// Makes `node` depend on all that `value` does.
    fn add_value(&mut self, node: Node, value: &Value) {
        match &value.form {
            Form::Local(local) => self.add(node, Node::Local(*local)),
            Form::Global(_) => self.add(node, Node::Divergence),
            Form::Expression(expression) => {
                match expression.operator {
                    Operator::Function(_, Purity::ReadsInput) => {
                        self.add(node, Node::ReadOnlyBuffer)
                    }
                    Operator::Function(_, Purity::Reads | Purity::Writes) => {
                        self.add(node, Node::Divergence)
                    }
                    Operator::Function(_, Purity::Broadcasts) => {
                        self.add(Node::Barriers, node);
                        return value
                            .for_each_local(&mut |index| self.add(node, Node::Local(index)));
                    }
                    Operator::Call(callee) => self.add(node, Node::Effects(callee)),
                    _ => {}
                }
                expression.operands.iter().for_each(|operand| self.add_value(node, operand));
            }
            _ => {}
        }
    }

    fn add_store(&mut self, target: &Value, value: &Value, flow: Node) {
        if let Form::Local(variable) = target.root().form {
            self.add(Node::Local(variable), flow);
            [target, value].into_iter().for_each(|it| self.add_value(Node::Local(variable), it));
        }
    }

    fn add_function(&mut self, index: usize) {
        let (shader, mut flow, mut open) = (self.shader, Node::Start(index), Vec::<Open>::new());
        let function = &shader.functions[index];
        for &reference in
            function.parameters.iter().filter(|&&it| shader.locals[it].role == Role::Reference)
        {
            self.add(Node::Effects(index), Node::Local(reference));
        }
        for statement in &function.body {
            match statement {
                Statement::Let(local, value) => self.add_store(&shader.local(*local), value, flow),
                Statement::Assign(target, value) => self.add_store(target, value, flow),
                Statement::Operation(load) if self.has_barriers[index] && can_broadcast(load) => {
                    self.add_store(&load.result, &Value::VOID, flow);
                    load.values().for_each(|index| self.add_store(&load.result, index, flow));
                }
                Statement::Operation(other) => {
                    self.add_store(&other.result, &Value::VOID, Node::Divergence)
                }
                Statement::Barrier(_) => self.add(Node::Barriers, flow),
                Statement::If(label, value) | Statement::Switch(label, value) => {
                    self.add_value(Node::Entry(*label), value)
                }
                Statement::BreakIf(condition) => open
                    .last()
                    .into_iter()
                    .for_each(|it| self.add_value(Node::Entry(it.label), condition)),
                Statement::Break(label) | Statement::Continue(label) => {
                    open.iter_mut()
                        .rev()
                        .take_while(|it| it.label != *label)
                        .for_each(|it| it.is_escaped = true);
                }
                Statement::Return(value) => {
                    open.iter_mut().for_each(|it| it.is_escaped = true);
                    self.add(Node::Effects(index), flow);
                    value.iter().for_each(|value| self.add_value(Node::Effects(index), value));
                }
                _ => {}
            }
            if let Statement::Let(_, call)
            | Statement::Evaluate(call)
            | Statement::Assign(_, call) = statement
            {
                self.add_call(call, flow);
            }
            flow = self.flow_after(statement, flow, &mut open);
        }
    }

    fn add_call(&mut self, call: &Value, flow: Node) {
        let Some(expression) = call.expression() else { return };
        let Operator::Call(callee) = expression.operator else { return };
        for (&parameter, argument) in
            self.shader.functions[callee].parameters.iter().zip(&expression.operands)
        {
            if self.shader.locals[parameter].role == Role::Reference {
                self.add_store(argument, call, flow);
            }
            if self.has_barriers[callee] {
                self.add_value(Node::Local(parameter), argument);
            }
        }
        if self.has_barriers[callee] {
            self.add(Node::Start(callee), flow);
        }
    }

    fn flow_after(&mut self, statement: &Statement, flow: Node, open: &mut Vec<Open>) -> Node {
        if let Some(label) = statement.opens() {
            open.push(Open {
                label,
                is_loop: matches!(statement, Statement::Loop(_)),
                before: flow,
                is_escaped: false,
            });
            self.add(Node::Entry(label), flow);
            return Node::Entry(label);
        }
        let Some(&Open { label, is_loop, before, is_escaped }) = open.last() else { return flow };
        // A loop's parts follow each other, and its end leads back to its start.
        let exit = if is_loop { Node::Entry(label) } else { Node::Exit(label) };
        match statement {
            Statement::Else | Statement::Case(_) => {
                self.add(exit, flow);
                Node::Entry(label)
            }
            Statement::End => {
                self.add(exit, flow);
                open.pop();
                if is_escaped { exit } else { before }
            }
            _ => flow,
        }
    }
}
