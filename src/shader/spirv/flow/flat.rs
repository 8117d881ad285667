//! Control flow as a flat run of guarded blocks, for functions that WGSL would refuse nested.
//!
//! The variable `next_block` holds the label that an invocation is to run next. The blocks follow
//! each other in [`Order`], each under a test of that variable, so invocations still reconverge
//! where SPIR-V says. Constructs that are small enough are written nested, within one guard.
//!
//! The same form makes barriers uniform. They and the calls that lead to them stand outside any
//! guard, and a loop that holds one goes round until no invocation of the workgroup wants to. An
//! invocation may thus wait at a barrier that it would have skipped, which nothing can observe.

use std::ops::Range;

use rspirv::spirv::Op;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ScopeKind;
use super::order::{Block, Order};
use crate::Result;
use crate::shader::Behaviour;
use crate::shader::spirv::module::Function;
use crate::shader::spirv::translator::{Item, Translator};
use crate::shader::spirv::types::Type;
use crate::shader::spirv::value::{List, Value};
use crate::shader::spirv::{Id, helper, invalid};

/// Stands for the label that a return branches to.
pub const END: Id = Id::MAX;

/// The parameter that says whether an invocation makes a call, or only comes for its barriers.
pub const IS_ACTIVE: &str = "is_active";

/// Flat loops within so many others repeat by continuing the innermost of those.
const MOST_NESTED_LOOPS: usize = 12;

struct Loop {
    header: Id,
    end: usize,
    /// The whole workgroup decides whether to go round again.
    votes: bool,
}

/// The state of a function that is written flat.
pub struct Flat {
    positions: FxHashMap<Id, usize>,
    /// The labels that the code so far branches to.
    wanted: FxHashSet<Id>,
    loops: Vec<Loop>,
    /// The block whose guard was opened last.
    current: Id,
}

impl Flat {
    pub fn is_outside(&self, label: Id, positions: Range<usize>) -> bool {
        self.positions.get(&label).is_none_or(|position| !positions.contains(position))
    }

    /// Whether the invocation runs the current block.
    pub fn guard(&self) -> String {
        format!("next_block == {}u", self.current)
    }
}

/// For each position, and the end, the total of `count` over the blocks before it.
fn running_totals(order: &Order, count: impl Fn(&Block) -> bool) -> Vec<usize> {
    let mut totals = vec![0];
    for block in &order.blocks {
        totals.push(totals[totals.len() - 1] + usize::from(count(block)));
    }
    totals
}

impl Translator<'_> {
    /// Writes a function flat, but for its constructs of at most `most_branches` that hold no
    /// barrier to be made uniform.
    pub(super) fn write_flat(&mut self, function: &Function, most_branches: usize) -> Result<()> {
        let order = Order::new(self.module, function)?;
        let branches = running_totals(&order, |it| it.merge.or(it.condition()).is_some());
        let barriers = running_totals(&order, |it| it.code.iter().any(|i| self.is_unguarded(i)));

        let first = function.first_block;
        let (positions, wanted) = (order.positions.clone(), FxHashSet::from_iter([first]));
        self.flow.flat = Some(Flat { positions, wanted, loops: Vec::new(), current: first });
        self.body.declare("next_block", &Type::UINT)?;
        self.interface.behaviour |= Behaviour::OPAQUE_ZERO;
        let label = match self.takes_activity(self.instances.function()) {
            true => Value::text(Type::UINT, format!("select({END}u, {first}u, {IS_ACTIVE})")),
            false => Value::uint(first),
        };
        // lavapipe takes exponential time over a run of guards if it can trace them all back to
        // constants and uniforms.
        let label = self.helper(&helper::UNTRACEABLE, &Type::UINT, &[label])?;
        let is_resumable =
            self.choices.is_resumable && self.barriers.are_in(self.instances.function());
        match is_resumable {
            true => self.write_resumption(first)?,
            false => self.body.statement(format!("next_block = {label};"))?,
        }
        let returns_value = !matches!(function.result, Type::Void);
        if returns_value {
            self.body.declare("returned", &function.result)?;
        }

        for (position, block) in order.blocks.iter().enumerate() {
            self.close_flat_loops(position)?;
            if !self.flat().wanted.contains(&block.label) {
                continue;
            }
            self.flat().current = block.label;
            let end = order.end(position);
            let holds_barrier = barriers[end] > barriers[position];
            let is_small = branches[end] - branches[position] <= most_branches;
            match block.merge {
                Some(merge) if is_small && !holds_barrier => {
                    self.write_guarded_construct(function, block, position..end, merge)?;
                }
                _ => {
                    if block.continue_target.is_some() {
                        self.open_flat_loop(block.label, end, holds_barrier && !is_resumable)?;
                    }
                    self.write_guarded_block(function, block)?;
                }
            }
        }
        self.close_flat_loops(usize::MAX)?;
        if is_resumable {
            self.body.save_variables(self.instances.name(), []);
        }
        if returns_value {
            self.body.statement("return returned;")?;
        }
        Ok(())
    }

    /// Makes `label` the block to run next.
    pub(super) fn jump(&mut self, label: Id) -> Result<()> {
        self.want(label)?;
        self.body.statement(format!("next_block = {label}u;"))
    }

    fn flat(&mut self) -> &mut Flat {
        self.flow.flat.as_mut().expect("the function is being written flat")
    }

    fn want(&mut self, label: Id) -> Result<()> {
        let flat = self.flat();
        let is_ahead = flat.is_outside(label, 0..flat.positions[&flat.current] + 1);
        if !is_ahead && !flat.loops.iter().rev().any(|open| open.header == label) {
            invalid!("SPIR-V OpLabel %{label} is reached by unstructured control flow");
        }
        flat.wanted.insert(label);
        Ok(())
    }

    fn open_flat_loop(&mut self, header: Id, end: usize, votes: bool) -> Result<()> {
        let loops = &mut self.flat().loops;
        let continued = loops.get(MOST_NESTED_LOOPS - 1).map(|outer| outer.votes);
        loops.push(Loop { header, end, votes: continued.unwrap_or(votes) });
        if continued.is_none() { self.open_loop() } else { Ok(()) }
    }

    /// Ends the loops that do not hold the block at `position`.
    fn close_flat_loops(&mut self, position: usize) -> Result<()> {
        while let Some(ended) = self.flat().loops.pop_if(|open| open.end <= position) {
            let mut repeats = format!("(next_block == {}u)", ended.header);
            if ended.votes {
                repeats.insert_str(0, self.workgroup.vote());
            }
            if self.flat().loops.len() >= MOST_NESTED_LOOPS {
                self.body.statement(format!("if {repeats} {{ continue; }}"))?;
            } else {
                self.body.statement(format!("if !{repeats} {{ break; }}"))?;
                self.body.close();
            }
        }
        Ok(())
    }

    /// The guard is a `switch`, so that a branch out of the construct can be a `break`.
    fn write_guarded_construct(
        &mut self,
        function: &Function,
        header: &Block,
        Range { start, end }: Range<usize>,
        merge: Id,
    ) -> Result<()> {
        // FXC fails on a case that assigns to the very variable that was switched on.
        self.body.open("switch next_block + 0u")?;
        self.body.open(format!("case {}u:", header.label))?;
        self.flow.push(ScopeKind::Guard { start, end }, merge);
        self.region(function, Some(header.label))?;
        self.flow.pop();
        self.body.drop_last("break;");
        self.body.close();
        self.body.statement("default: {}")?;
        self.body.close();
        Ok(())
    }

    fn write_guarded_block(&mut self, function: &Function, block: &Block) -> Result<()> {
        self.flow.note_written(block.label)?;
        let guard = format!("if {}", self.flat().guard());
        self.body.open(&guard)?;
        for instruction in block.code {
            let is_unguarded = self.is_unguarded(instruction);
            if is_unguarded && self.choices.is_resumable {
                self.write_suspension(instruction)?;
                continue;
            }
            if is_unguarded {
                self.body.close_or_drop(&guard);
            }
            self.instruction(instruction).map_err(|error| instruction.blame(error))?;
            if is_unguarded {
                self.body.open(&guard)?;
            }
            // An invocation that has left a loop keeps the result of its own last call.
            if is_unguarded
                && instruction.op == Op::FunctionCall
                && let Some(Item::Value(result)) = self.items.get_mut(&instruction.word(1)?)
            {
                *result = self.body.variable(result)?;
            }
        }
        self.feed_phis(function, block)?;
        self.write_flat_branch(function, block).map_err(|error| block.terminator.blame(error))?;
        self.body.close();
        Ok(())
    }

    fn write_flat_branch(&mut self, function: &Function, block: &Block) -> Result<()> {
        block.targets().try_for_each(|target| self.want(target))?;
        let terminator = block.terminator;
        match (terminator.op, terminator.operands) {
            (Op::Branch, &[target]) => self.jump(target),
            (Op::BranchConditional, &[condition, yes, no, ..]) => {
                let condition = self.value(condition)?.cast(&Type::BOOL)?;
                let arguments = [Value::uint(no), Value::uint(yes), condition];
                self.body.statement(format!("next_block = select({});", List(&arguments)))
            }
            (Op::Switch, _) => {
                let (selector, cases) = self.cases(terminator)?;
                self.body.open(format!("switch {selector}"))?;
                for case in cases {
                    let (selectors, label) = (case.selectors(), case.label);
                    self.body.statement(format!("{selectors} {{ next_block = {label}u; }}"))?;
                }
                self.body.close();
                Ok(())
            }
            _ => self.write_return(function, terminator),
        }
    }
}
