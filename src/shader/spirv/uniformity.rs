//! Predicts whether WGSL's uniformity analysis accepts a compute shader's barriers.
//!
//! Vulkan asks only that a barrier is reached uniformly; WGSL asks that this can be proved. The
//! graph here says what each value, and the control flow in each block, depends on. It is coarser
//! than WGSL's, in that a variable is one node for its whole life, and so errs only towards "no".

use rspirv::spirv::{BuiltIn, Op, StorageClass};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Id;
use super::atomic::is_atomic;
use super::binary::Instruction;
use super::flow::{Block, Order};
use super::module::{Function, Global};
use super::subgroup::is_subgroup_operation;
use super::translator::Translator;
use super::types::Type;
use crate::Result;
use crate::shader::{Behaviour, ResourceKind};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    /// What differs between invocations.
    Divergence,
    /// A storage buffer that the shader only reads, which is uniform if it is bound read-only.
    ReadOnlyBuffer,
    /// A value, or a pointer together with what it points to.
    Value(Id),
    /// The control flow that arrives at a block, not counting a loop's back edge.
    Arrival(Id),
    /// The control flow within a block.
    Flow(Id),
    /// What a function returns or stores through its arguments, given uniform arguments.
    Effects(Id),
    /// The control flow at every barrier.
    Barriers,
}

struct Graph<'t, 'a> {
    translator: &'t Translator<'a>,
    dependents: FxHashMap<Node, Vec<Node>>,
    /// The variable or parameter that each of a function's pointers leads into.
    roots: FxHashMap<Id, Id>,
}

impl Translator<'_> {
    /// [`Behaviour::BARRIERS_MAY_DIVERGE`] and [`Behaviour::BARRIERS_FOLLOW_BUFFERS`], as they apply
    /// to the functions that were written.
    pub(super) fn barrier_uniformity(&self) -> Result<Behaviour> {
        if self.choices.uniform_barriers || !self.barriers.are_in(self.module.entry_point) {
            return Ok(Behaviour::empty());
        }
        let (dependents, roots) = Default::default();
        let mut graph = Graph { translator: self, dependents, roots };
        for (&id, global) in &self.module.globals {
            graph.add(Node::Value(id), self.source(global));
        }
        for id in self.instances.functions().collect::<FxHashSet<_>>() {
            graph.add_function(id, &self.module.functions[&id])?;
        }
        Ok(if graph.reaches_barriers(Node::Divergence) {
            Behaviour::BARRIERS_MAY_DIVERGE
        } else if graph.reaches_barriers(Node::ReadOnlyBuffer) {
            Behaviour::BARRIERS_FOLLOW_BUFFERS
        } else {
            Behaviour::empty()
        })
    }

    /// What a variable at module scope depends on.
    fn source(&self, global: &Global) -> Option<Node> {
        let place = (global.decorations.set.unwrap_or(0), global.decorations.binding);
        let is_written = || {
            self.interface.resources.iter().any(|resource| {
                (resource.set, Some(resource.binding)) == place
                    && matches!(resource.kind, ResourceKind::StorageBuffer { written: true, .. })
            })
        };
        match (global.class, global.decorations.built_in) {
            (StorageClass::Uniform | StorageClass::PushConstant, _) => None,
            (_, Some(BuiltIn::WorkgroupId | BuiltIn::NumWorkgroups)) => None,
            (StorageClass::StorageBuffer, _) if !is_written() => Some(Node::ReadOnlyBuffer),
            _ => Some(Node::Divergence),
        }
    }
}

impl Graph<'_, '_> {
    fn add(&mut self, node: Node, sources: impl IntoIterator<Item = Node>) {
        for source in sources {
            self.dependents.entry(source).or_default().push(node);
        }
    }

    fn reaches_barriers(&self, source: Node) -> bool {
        let (mut pending, mut seen) = (vec![source], FxHashSet::default());
        while let Some(node) = pending.pop() {
            let dependents = self.dependents.get(&node).into_iter().flatten();
            pending.extend(dependents.filter(|&&dependent| seen.insert(dependent)));
        }
        seen.contains(&Node::Barriers)
    }

    fn add_function(&mut self, id: Id, function: &Function) -> Result<()> {
        // Variables that steer control flow tie its parts together in ways that are not modelled.
        if self.translator.steered_functions.contains(&id) {
            self.add(Node::Effects(id), [Node::Divergence]);
            if self.translator.barriers.are_in(id) {
                self.add(Node::Barriers, [Node::Divergence]);
            }
            return Ok(());
        }
        let pointers = function.parameters.iter().filter(|(_, ty)| matches!(ty, Type::Pointer(_)));
        self.roots = pointers.clone().map(|&(id, _)| (id, id)).collect();
        self.add(Node::Effects(id), pointers.map(|&(id, _)| Node::Value(id)));
        let order = Order::new(self.translator.module, function)?;
        self.add_control_flow(&order)?;
        for block in &order.blocks {
            let flow = Node::Flow(block.label);
            for instruction in block.code {
                self.add_instruction(instruction, flow)?;
            }
            for source in function.phi_sources.get(&block.label).into_iter().flatten() {
                self.add(Node::Value(source.phi), [Node::Value(source.value), flow]);
            }
            if block.terminator.op == Op::ReturnValue {
                self.add(Node::Effects(id), [Node::Value(block.terminator.word(0)?), flow]);
            }
        }
        Ok(())
    }

    /// Each block's flow goes on from the one before, unless a construct reconverges there.
    fn add_control_flow(&mut self, order: &Order) -> Result<()> {
        let departure = |block: &Block| {
            [Node::Flow(block.label)].into_iter().chain(block.condition().map(Node::Value))
        };
        let mut reconverged = FxHashSet::default();
        for (position, block) in order.blocks.iter().enumerate() {
            let (arrival, flow) = (Node::Arrival(block.label), Node::Flow(block.label));
            self.add(flow, [arrival]);
            if position > 0 && !reconverged.contains(&block.label) {
                self.add(arrival, departure(&order.blocks[position - 1]));
            }
            let Some(merge) = block.merge else { continue };
            let end = order.end(position);
            let construct = &order.blocks[position..end];
            self.translator.module.budget.spend(construct.len())?;
            let last = &order.blocks[end - 1];
            if block.continue_target.is_some() {
                self.add(flow, departure(last));
            } else if let (Op::Switch, Some(case)) = (block.terminator.op, construct.get(1)) {
                // Cases that fall through are written as one run, in another order than this.
                self.add(Node::Flow(case.label), departure(last));
            }
            let stays_within = |block: &Block| {
                let is_within = |target| (position..=end).contains(&order.positions[&target]);
                block.targets().next().is_some() && block.targets().all(is_within)
            };
            if construct.iter().all(stays_within) {
                reconverged.insert(merge);
                self.add(Node::Arrival(merge), [arrival]);
            }
        }
        Ok(())
    }

    fn add_instruction(&mut self, instruction: &Instruction, flow: Node) -> Result<()> {
        let values = |ids: &[Id]| ids.iter().copied().map(Node::Value).collect::<Vec<_>>();
        let inputs = match instruction.op {
            _ if self.translator.barriers.is_barrier(instruction) => {
                self.add(Node::Barriers, [flow]);
                return Ok(());
            }
            Op::Store | Op::CopyMemory => {
                let [pointer, value] = instruction.words()?;
                let is_copy = instruction.op == Op::CopyMemory && self.is_runtime_pointer(value);
                self.store(
                    pointer,
                    [if is_copy { Node::Divergence } else { Node::Value(value) }, flow],
                );
                return Ok(());
            }
            Op::ControlBarrier | Op::MemoryBarrier | Op::AtomicStore | Op::ImageWrite => {
                return Ok(());
            }
            // What such a pointer leads to is not followed.
            op if (op == Op::Load || op == Op::ArrayLength || is_atomic(op))
                && self.is_runtime_pointer(instruction.word(2)?) =>
            {
                vec![Node::Divergence]
            }
            // These have literals among their operands.
            Op::Load | Op::ArrayLength | Op::CompositeExtract => values(&[instruction.word(2)?]),
            Op::CompositeInsert | Op::VectorShuffle => values(&instruction.words::<4>()?[2..]),
            Op::Variable | Op::FunctionCall => values(instruction.rest(3)),
            Op::ExtInst => values(instruction.rest(4)),
            Op::Phi => Vec::new(),
            op if is_subgroup_operation(op) => {
                vec![Node::Divergence]
            }
            _ => values(instruction.rest(2)),
        };
        let id = instruction.word(1)?;
        let result = Node::Value(id);
        self.add(result, inputs.into_iter().chain([flow]));
        match instruction.op {
            Op::Variable => drop(self.roots.insert(id, id)),
            Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject => {
                if let Some(&root) = self.roots.get(&instruction.word(2)?) {
                    self.roots.insert(id, root);
                }
            }
            Op::FunctionCall => self.add_call(instruction, flow)?,
            // `Modf` and `Frexp` store through their second operand.
            Op::ExtInst => {
                if let Some(&pointer) = instruction.operands.get(5) {
                    self.store(pointer, [result]);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn is_runtime_pointer(&self, id: Id) -> bool {
        self.translator.module.runtime_pointer_type(id).is_some()
    }

    fn add_call(&mut self, call: &Instruction, flow: Node) -> Result<()> {
        let ([_, result, id], arguments) = (call.words()?, call.rest(3));
        self.add(Node::Value(result), [Node::Effects(id)]);
        for &argument in arguments {
            self.store(argument, [Node::Value(result)]);
        }
        if let Some(callee) = self.translator.module.functions.get(&id)
            && self.translator.barriers.are_in(id)
        {
            self.add(Node::Arrival(callee.first_block), [flow]);
            for (&(parameter, _), &argument) in callee.parameters.iter().zip(arguments) {
                self.add(Node::Value(parameter), [Node::Value(argument)]);
            }
        }
        Ok(())
    }

    /// Does nothing unless `pointer` leads into a function's variable.
    fn store(&mut self, pointer: Id, sources: impl IntoIterator<Item = Node>) {
        if let Some(&root) = self.roots.get(&pointer) {
            self.add(Node::Value(root), sources.into_iter().chain([Node::Value(pointer)]));
        }
    }
}
