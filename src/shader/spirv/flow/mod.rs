//! Turns SPIR-V's structured control flow into WGSL statements.
//!
//! Blocks are followed by their branches and merge instructions, so their order does not matter,
//! and what cannot be reached is left out. A phi is a variable that each predecessor sets before
//! it branches, and that its own block reads at once.
//!
//! Where one WGSL statement cannot make a branch, such as out of a loop from inside a switch, the
//! variable `leaving` holds the target's label while the constructs in between are left.
//!
//! A function that would nest too deeply this way, or whose barriers must be made uniform, is
//! written [`flat`].

mod flat;
mod order;
mod switch;

pub use flat::{END, IS_ACTIVE};
pub use order::{Block, Order};

use std::sync::Once;

use rspirv::spirv::Op;
use rustc_hash::FxHashSet;

use super::binary::Instruction;
use super::body::Body;
use super::limits::BLOCK_DEPTH;
use super::module::Function;
use super::translator::Translator;
use super::types::Type;
use super::value::Value;
use super::{Id, invalid};
use crate::Result;
use crate::shader::{Behaviour, Stage};
use flat::Flat;

/// How many branches a construct may have and stay nested, in each attempt at a function that is
/// too deep.
const MOST_NESTED_BRANCHES: [usize; 2] = [16, 0];

#[derive(Clone, Copy, PartialEq)]
enum ScopeKind {
    /// A block that is left by reaching its end: an arm of an `if`, or a case that falls through.
    Arm,
    Switch,
    Loop {
        continue_target: Id,
    },
    Continuing {
        header: Id,
    },
    /// Holds the blocks at these positions of a flat function.
    Guard {
        start: usize,
        end: usize,
    },
}

/// A construct that encloses the block being written.
struct Construct {
    shape: ScopeKind,
    merge: Id,
    merges: bool,
    /// How many `continue`s this loop has.
    continues: usize,
    /// Labels further out that `leaving` may hold when this construct ends.
    escapes: Vec<Id>,
}

/// The control flow state of the function being written.
#[derive(Default)]
pub struct Flow {
    constructs: Vec<Construct>,
    written: FxHashSet<Id>,
    phis: FxHashSet<Id>,
    has_leaving: bool,
    flat: Option<Flat>,
}

impl Flow {
    /// The innermost construct that a branch to `label` leaves or continues.
    fn exit(&self, label: Id) -> Option<usize> {
        self.constructs.iter().rposition(|construct| {
            if let (ScopeKind::Guard { start, end }, Some(flat)) = (construct.shape, &self.flat) {
                return flat.is_outside(label, start..end);
            }
            construct.merge == label
                || construct.shape == ScopeKind::Loop { continue_target: label }
                || construct.shape == ScopeKind::Continuing { header: label }
        })
    }

    /// Whether a branch to `label` becomes a `break` or a `continue`.
    fn jumps(&self, label: Id) -> bool {
        let constructs = self.exit(label).map_or(&[][..], |index| &self.constructs[index..]);
        constructs.iter().any(|construct| construct.shape != ScopeKind::Arm)
    }

    /// Whether the invocation runs the current block, or only came along for its barriers.
    pub fn is_active(&self) -> Value {
        Value::text(Type::BOOL, self.flat.as_ref().map_or("true".into(), Flat::guard))
    }

    fn note_written(&mut self, label: Id) -> Result<()> {
        if !self.written.insert(label) {
            invalid!("SPIR-V OpLabel %{label} is reached by unstructured control flow");
        }
        Ok(())
    }

    fn is_continuing(&self) -> bool {
        self.constructs
            .iter()
            .any(|construct| matches!(construct.shape, ScopeKind::Continuing { .. }))
    }

    fn push(&mut self, shape: ScopeKind, merge: Id) {
        let construct =
            Construct { shape, merge, merges: false, continues: 0, escapes: Vec::new() };
        self.constructs.push(construct);
    }

    fn innermost(&mut self) -> &mut Construct {
        self.constructs.last_mut().expect("a construct was pushed")
    }

    fn pop(&mut self) -> Construct {
        self.constructs.pop().expect("a construct was pushed")
    }
}

impl<'a> Translator<'a> {
    pub(super) fn write_blocks(&mut self, function: &Function) -> Result<()> {
        let id = self.instances.function();
        let has_barriers = self.barriers.are_in(id);
        self.flow = Flow::default();
        let mut outcome = match has_barriers && self.choices.uniform_barriers {
            true => self.write_flat(function, usize::MAX),
            false => self.write_nested(function),
        };
        for most_branches in MOST_NESTED_BRANCHES {
            if self.body.is_too_deep() {
                (self.body, self.flow) = (Body::new(&self.module.budget), Flow::default());
                static LOGGED: Once = Once::new();
                LOGGED.call_once(|| {
                    log::warn!(
                        "a shader nests over {BLOCK_DEPTH} blocks deep and is flattened, which is \
                         slower; a switch in place of a long chain of else-ifs would avoid that"
                    );
                });
                self.has_deep_barriers |= has_barriers;
                outcome = self.write_flat(function, most_branches);
            }
        }
        if self.flow.has_leaving || self.flow.flat.is_some() {
            self.steered_functions.insert(id);
        }
        outcome
    }

    fn write_nested(&mut self, function: &Function) -> Result<()> {
        self.region(function, Some(function.first_block))?;
        if matches!(function.result, Type::Void) {
            self.body.drop_last("return;");
        } else if !self.body.has_returned() {
            self.return_anything(function)?;
        }
        Ok(())
    }

    /// The variable of a phi.
    pub(super) fn phi(&mut self, id: Id, ty: &Type) -> Result<Value> {
        let name = format!("phi{id}");
        if self.flow.phis.insert(id) {
            self.body.declare(&name, ty)?;
        }
        Ok(Value::text(ty.clone(), name))
    }

    /// Opens a `loop`, which a killed invocation leaves.
    pub(super) fn open_loop(&mut self) -> Result<()> {
        self.body.open("loop")?;
        if self.callee_kills {
            self.body.statement("if killed { break; }")?;
        }
        Ok(())
    }

    /// Whether a nested loop may have to be left for want of addressed memory, and can be.
    fn can_abandon_loops(&self) -> bool {
        self.module.declares_addresses()
            && (self.choices.uniform_barriers || !self.barriers.are_in(self.module.entry_point))
    }

    fn block(&self, function: &Function, label: Id) -> Result<Block<'a>> {
        self.module.budget.spend(self.flow.constructs.len())?;
        Block::new(self.module, function, label)
    }

    /// Writes blocks from `next` on, until control leaves the innermost construct.
    fn region(&mut self, function: &Function, mut next: Option<Id>) -> Result<()> {
        while let Some(label) = next {
            if let Some(construct) = self.flow.exit(label) {
                return self.leave(construct, label);
            }
            let block = self.block(function, label)?;
            self.flow.note_written(label)?;
            next = match block.merge.zip(block.continue_target) {
                Some((merge, target)) => self.write_loop(function, &block, merge, target)?,
                None => self.write_block(function, &block, block.merge)?,
            };
        }
        Ok(())
    }

    /// Writes a block and any selection that it heads, and returns the block to go on with.
    fn write_block(
        &mut self,
        function: &Function,
        block: &Block,
        merge: Option<Id>,
    ) -> Result<Option<Id>> {
        self.write_code(function, block)?;
        let terminator = block.terminator;
        match (terminator.op, terminator.operands, merge) {
            (Op::Branch, &[target], _) => Ok(Some(target)),
            (Op::BranchConditional, &[condition, yes, no, ..], _) => {
                let condition = self.value(condition).and_then(|value| value.cast(&Type::BOOL));
                let condition = condition.map_err(|error| terminator.blame(error))?;
                let Some(merge) = merge else { return self.fork(function, &condition, yes, no) };
                self.flow.push(ScopeKind::Arm, merge);
                self.write_if(function, &condition, yes, no)?;
                self.end_construct(function)
            }
            (Op::Switch, _, Some(merge)) => {
                self.flow.push(ScopeKind::Switch, merge);
                self.write_switch(function, terminator)?;
                self.end_construct(function)
            }
            _ => {
                self.write_return(function, terminator).map_err(|error| terminator.blame(error))?;
                Ok(None)
            }
        }
    }

    fn write_code(&mut self, function: &Function, block: &Block) -> Result<()> {
        for instruction in block.code {
            self.instruction(instruction).map_err(|error| instruction.blame(error))?;
        }
        self.feed_phis(function, block)
    }

    fn feed_phis(&mut self, function: &Function, block: &Block) -> Result<()> {
        for source in function.phi_sources.get(&block.label).into_iter().flatten() {
            let value =
                self.operand(source.value).map_err(|error| block.terminator.blame(error))?;
            let phi = self.phi(source.phi, &value.ty)?;
            self.body.assign(&phi, &value)?;
        }
        Ok(())
    }

    fn write_return(&mut self, function: &Function, terminator: &Instruction) -> Result<()> {
        match terminator.op {
            Op::ReturnValue => {
                let value = self.operand(terminator.word(0)?)?.cast(&function.result)?;
                if self.flow.flat.is_none() {
                    return self.body.statement(format!("return {value};"));
                }
                self.body.statement(format!("returned = {value};"))?;
                self.return_anything(function)
            }
            Op::Return | Op::Unreachable => self.return_anything(function),
            Op::Kill | Op::TerminateInvocation if self.module.stage == Stage::Fragment => {
                self.interface.behaviour |= Behaviour::DISCARDS;
                self.body.statement("discard;")?;
                if self.callee_kills {
                    self.body.statement("killed = true;")?;
                }
                self.return_anything(function)
            }
            _ => invalid!("it cannot end a block here"),
        }
    }

    fn return_anything(&mut self, function: &Function) -> Result<()> {
        match &function.result {
            // WGSL forbids it there, and no valid module gets there.
            _ if self.flow.is_continuing() => Ok(()),
            _ if self.flow.flat.is_some() => match self.flow.exit(END) {
                Some(guard) => self.leave(guard, END),
                None => self.jump(END),
            },
            Type::Void => self.body.statement("return;"),
            ty => self.body.statement(format!("return {};", Value::zero(ty.clone()))),
        }
    }

    /// Branches to the merge block or continue target of the construct at `index`.
    fn leave(&mut self, index: usize, label: Id) -> Result<()> {
        let constructs = &mut self.flow.constructs;
        let (shape, innermost) = (constructs[index].shape, constructs.len() - 1);
        let is_continue = shape == ScopeKind::Loop { continue_target: label };
        let obstacle = (index + 1..=innermost).rev().find(|&inner| match constructs[inner].shape {
            ScopeKind::Arm => false,
            ScopeKind::Switch => !is_continue,
            ScopeKind::Loop { .. } | ScopeKind::Continuing { .. } | ScopeKind::Guard { .. } => true,
        });
        let through =
            obstacle.or((shape == ScopeKind::Arm && index < innermost).then_some(innermost));
        let left = &mut constructs[through.unwrap_or(index)];
        let statement = match left.shape {
            ScopeKind::Continuing { header } if index == innermost && label == header => {
                return Ok(());
            }
            ScopeKind::Continuing { .. } => {
                invalid!(
                    "SPIR-V OpLabel %{label} is reached from the middle of a continue construct"
                )
            }
            ScopeKind::Arm => None,
            _ if is_continue && through.is_none() => Some("continue;"),
            _ => Some("break;"),
        };
        if through.is_some() {
            if !left.escapes.contains(&label) {
                left.escapes.push(label);
            }
            if !std::mem::replace(&mut self.flow.has_leaving, true) {
                self.body.declare("leaving", &Type::UINT)?;
            }
            self.body.statement(format!("leaving = {label}u;"))?;
        } else if matches!(shape, ScopeKind::Guard { .. }) {
            self.jump(label)?;
        } else if is_continue {
            left.continues += 1;
        } else {
            left.merges = true;
        }
        statement.map_or(Ok(()), |statement| self.body.statement(statement))
    }

    /// Goes on after the innermost construct, and returns its merge block if that is still to do.
    fn end_construct(&mut self, function: &Function) -> Result<Option<Id>> {
        let construct = self.flow.pop();
        let next = construct.merges.then_some(construct.merge);
        let mut open_blocks = 0;
        for label in construct.escapes {
            self.body.open(format!("if leaving == {label}u"))?;
            self.body.statement("leaving = 0u;")?;
            self.region(function, Some(label))?;
            if self.flow.jumps(label) {
                self.body.close();
            } else {
                self.body.otherwise()?;
                open_blocks += 1;
            }
        }
        if open_blocks == 0 {
            return Ok(next);
        }
        self.region(function, next)?;
        (0..open_blocks).for_each(|_| self.body.close());
        Ok(None)
    }

    /// A conditional branch with no merge block of its own.
    fn fork(&mut self, function: &Function, test: &Value, yes: Id, no: Id) -> Result<Option<Id>> {
        if yes == no {
            return Ok(Some(yes));
        }
        for (negation, taken, other) in [("", yes, no), ("!", no, yes)] {
            if let Some(innermost) = self.flow.constructs.last_mut()
                && innermost.shape == (ScopeKind::Continuing { header: other })
                && innermost.merge == taken
            {
                innermost.merges = true;
                self.body.statement(format!("break if {negation}{test};"))?;
                return Ok(None);
            }
        }
        let mut arms = [("", yes, no), ("!", no, yes)];
        // Leaving for the outer construct first lets a loop's last `continue` be dropped.
        arms.sort_by_key(|&(_, taken, _)| {
            !self.flow.constructs.iter().any(|construct| construct.merge == taken)
        });
        if let Some((negation, taken, other)) = arms.into_iter().find(|arm| self.flow.jumps(arm.1))
        {
            self.body.open(format!("if {negation}{test}"))?;
            self.region(function, Some(taken))?;
            self.body.close();
            return Ok(Some(other));
        }
        self.write_if(function, test, yes, no)?;
        Ok(None)
    }

    fn write_if(&mut self, function: &Function, test: &Value, yes: Id, no: Id) -> Result<()> {
        let is_empty = self.flow.constructs.last().is_some_and(|construct| construct.merge == yes);
        let (negation, first, second) = if is_empty { ("!", no, yes) } else { ("", yes, no) };
        let condition = if yes == no { "true".into() } else { format!("{negation}{test}") };
        self.body.open(format!("if {condition}"))?;
        self.region(function, Some(first))?;
        if yes != no {
            self.body.otherwise()?;
            self.region(function, Some(second))?;
        }
        self.body.close();
        Ok(())
    }

    fn write_loop(
        &mut self,
        function: &Function,
        header: &Block,
        merge: Id,
        continue_target: Id,
    ) -> Result<Option<Id>> {
        self.open_loop()?;
        if self.can_abandon_loops() {
            self.body.statement("if vow_abandons_loop() { break; }")?;
        }
        self.flow.push(ScopeKind::Loop { continue_target }, merge);
        let next = self.write_block(function, header, None)?;
        self.region(function, next)?;
        self.body.drop_last("continue;");

        let construct = self.flow.innermost();
        let continues = construct.continues;
        // WGSL refuses a loop that has no way out, even one that never runs.
        if !construct.merges && continue_target == header.label {
            self.body.statement("if false { break; }")?;
        } else if continue_target != header.label {
            construct.shape = ScopeKind::Continuing { header: header.label };
            // The continuing block must use no `let` of the body. A `continue` could skip it, and for
            // Direct3D and Metal naga would work it out again, from variables that have changed.
            self.body.forget_scope();
            self.body.open("continuing")?;
            self.region(function, (continues > 0).then_some(continue_target))?;
            if !self.flow.innermost().merges {
                self.body.statement("break if false;")?;
            }
            self.body.close_or_drop("continuing");
        }
        self.body.close();
        self.end_construct(function)
    }
}
