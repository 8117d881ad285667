//! Turns SPIR-V's structured control flow into the IR's constructs and jumps.
//!
//! Blocks are followed by their branches and merge instructions, so their order does not matter,
//! and what cannot be reached is left out.

use rspirv::spirv::Op;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Reader;
use super::binary::Instruction;
use super::module::{Block, Function};
use super::switch::{self, Case};
use crate::Result;
use crate::shader::Stage;
use crate::shader::compiler::ir::{Label, Statement, Type, Value};
use crate::shader::compiler::{Id, invalid};

/// What is left to do. A stack of these stands in for recursion.
enum Task {
    /// Reads blocks from this one on, until control leaves the innermost construct.
    Follow(Id),
    Emit(Statement),
    /// Opens an `if` that a branch to this block leaves.
    OpenIf(Value, Id),
    /// Goes on to a loop's continue construct.
    Continue {
        header: Id,
        target: Id,
    },
    /// Ends the innermost construct.
    Close,
    /// The same, and goes on with its merge block if that is reached.
    Merge,
}

/// What a branch to a block does to the construct at this depth.
#[derive(Clone, Copy, PartialEq)]
enum Exit {
    Break(usize),
    Continue(usize),
    /// It is the back edge.
    Repeat(usize),
}

struct Construct {
    label: Label,
    merge: Id,
    is_if: bool,
    is_merged: bool,
    is_continued: bool,
    /// The exits to restore when it ends.
    outer_exits: Vec<(Id, Option<Exit>)>,
}

struct Flow<'r, 'a> {
    reader: &'r mut Reader<'a>,
    function: &'r Function,
    tasks: Vec<Task>,
    constructs: Vec<Construct>,
    exits: FxHashMap<Id, Exit>,
    visited: FxHashSet<Id>,
    /// The depth of the outermost loop whose continue construct is being read.
    continuing: Option<usize>,
}

pub fn read(reader: &mut Reader, function: &Function) -> Result<()> {
    let (tasks, constructs) = (vec![Task::Follow(function.first_block)], Vec::new());
    let (exits, visited) = Default::default();
    let mut flow = Flow { reader, function, tasks, constructs, exits, visited, continuing: None };
    while let Some(task) = flow.tasks.pop() {
        flow.perform(task)?;
    }
    // WGSL wants a function to end in a return, even where nothing gets there.
    if !matches!(flow.reader.b.body.last(), Some(Statement::Return(_))) {
        flow.return_anything();
    }
    Ok(())
}

impl Flow<'_, '_> {
    /// Does these tasks next, in their order.
    fn plan(&mut self, tasks: impl IntoIterator<Item = Task, IntoIter: DoubleEndedIterator>) {
        self.tasks.extend(tasks.into_iter().rev());
    }

    fn perform(&mut self, task: Task) -> Result<()> {
        match task {
            Task::Follow(label) => return self.follow(label),
            Task::Emit(statement) => self.reader.b.push(statement),
            Task::OpenIf(condition, merge) => {
                _ = self.open(merge, |it| Statement::If(it, condition))
            }
            Task::Continue { header, target } => {
                let depth = self.constructs.len() - 1;
                if target != header && self.constructs[depth].is_continued {
                    self.set_exit(target, None);
                    self.set_exit(header, Some(Exit::Repeat(depth)));
                    self.continuing.get_or_insert(depth);
                    self.plan([Task::Emit(Statement::Continuing), Task::Follow(target)]);
                }
            }
            Task::Close => _ = self.close(),
            Task::Merge => {
                let merge = self.close();
                self.plan(merge.map(Task::Follow));
            }
        }
        Ok(())
    }

    fn open(&mut self, merge: Id, statement: impl FnOnce(Label) -> Statement) -> Label {
        let label = self.reader.b.open(statement);
        let is_if = matches!(self.reader.b.body.last(), Some(Statement::If(..)));
        let (is_merged, is_continued, outer_exits) = Default::default();
        self.constructs.push(Construct {
            label,
            merge,
            is_if,
            is_merged,
            is_continued,
            outer_exits,
        });
        self.set_exit(merge, Some(Exit::Break(self.constructs.len() - 1)));
        label
    }

    /// Returns the merge block if it is reached.
    fn close(&mut self) -> Option<Id> {
        let construct = self.constructs.pop()?;
        for (block, exit) in construct.outer_exits.into_iter().rev() {
            self.replace_exit(block, exit);
        }
        self.continuing.take_if(|depth| *depth == self.constructs.len());
        self.reader.b.end();
        construct.is_merged.then_some(construct.merge)
    }

    /// Says what a branch to `block` does, until the innermost construct ends.
    fn set_exit(&mut self, block: Id, exit: Option<Exit>) {
        let outer = self.replace_exit(block, exit);
        if let Some(innermost) = self.constructs.last_mut() {
            innermost.outer_exits.push((block, outer));
        }
    }

    fn replace_exit(&mut self, block: Id, exit: Option<Exit>) -> Option<Exit> {
        match exit {
            Some(exit) => self.exits.insert(block, exit),
            None => self.exits.remove(&block),
        }
    }

    fn follow(&mut self, label: Id) -> Result<()> {
        if let Some(&exit) = self.exits.get(&label) {
            return self.leave(exit, label);
        }
        if !self.visited.insert(label) {
            invalid!("SPIR-V OpLabel %{label} is reached by unstructured control flow");
        }
        let mut block = self.reader.module.block(self.function, label)?;
        if let Some((target, merge)) = block.continue_target.zip(block.merge) {
            let own = self.open(merge, Statement::Loop);
            self.reader.b.shader.loop_controls.insert(own, block.control);
            self.set_exit(target, Some(Exit::Continue(self.constructs.len() - 1)));
            self.plan([Task::Continue { header: label, target }, Task::Merge]);
            block.merge = None;
        }
        for instruction in block.code {
            self.reader.instruction(instruction).map_err(|error| instruction.blame(error))?;
        }
        self.branch(&block).map_err(|error| block.terminator.blame(error))
    }

    fn leave(&mut self, exit: Exit, label: Id) -> Result<()> {
        let (Exit::Break(depth) | Exit::Continue(depth) | Exit::Repeat(depth)) = exit;
        let is_innermost = depth + 1 == self.constructs.len();
        let construct = &mut self.constructs[depth];
        match exit {
            Exit::Repeat(_) if is_innermost => {}
            Exit::Break(_) if self.continuing.is_none_or(|it| it < depth) => {
                construct.is_merged = true;
                self.reader.b.push(Statement::Break(construct.label));
            }
            Exit::Continue(_) if self.continuing.is_none_or(|it| it < depth) => {
                construct.is_continued = true;
                self.reader.b.push(Statement::Continue(construct.label));
            }
            _ => invalid!(
                "SPIR-V OpLabel %{label} is reached from the middle of a continue construct"
            ),
        }
        Ok(())
    }

    fn branch(&mut self, block: &Block) -> Result<()> {
        let terminator = block.terminator;
        self.reader.b.origin = terminator.origin();
        for source in self.function.phi_sources.get(&block.label).into_iter().flatten() {
            self.reader.b.spend(32)?;
            let value = self.reader.operand(source.value)?;
            let phi = self.reader.phi(source.phi, &value.ty);
            self.reader.b.assign(&phi, value)?;
        }
        match (terminator.op, terminator.operands, block.merge) {
            (Op::Branch, &[target], _) => self.plan([Task::Follow(target)]),
            (Op::BranchConditional, &[condition, yes, no, ..], merge) => {
                let condition = self.reader.value(condition)?.cast(&Type::BOOL)?;
                let [yes_arm, no_arm] = [yes, no].map(Task::Follow);
                match merge {
                    Some(merge) if yes == no => {
                        self.plan([Task::OpenIf(true.into(), merge), yes_arm, Task::Merge])
                    }
                    Some(merge) => {
                        let otherwise = Task::Emit(Statement::Else);
                        self.plan([
                            Task::OpenIf(condition, merge),
                            yes_arm,
                            otherwise,
                            no_arm,
                            Task::Merge,
                        ]);
                    }
                    None if yes == no => self.plan([yes_arm]),
                    None => self.fork(&condition, yes, no),
                }
            }
            (Op::Switch, _, Some(merge)) => self.switch(terminator, merge)?,
            (Op::ReturnValue, &[value], _) => {
                let value = self.reader.operand(value)?.cast(&self.function.result)?;
                self.reader.b.push(Statement::Return(Some(value)));
            }
            (Op::Return | Op::Unreachable, ..) => self.return_anything(),
            (Op::Kill | Op::TerminateInvocation, ..)
                if self.reader.module.stage == Stage::Fragment =>
            {
                self.reader.b.push(Statement::Discard);
                self.return_anything();
            }
            _ => invalid!("it cannot end a block here"),
        }
        Ok(())
    }

    fn return_anything(&mut self) {
        let result = &self.function.result;
        // WGSL forbids it in a continue construct, and no valid module gets there.
        if self.continuing.is_none() {
            let value = (!matches!(result, Type::Void)).then(|| Value::zero(result.clone()));
            self.reader.b.push(Statement::Return(value));
        }
    }

    /// A conditional branch with no merge block of its own.
    fn fork(&mut self, condition: &Value, yes: Id, no: Id) {
        let mut arms = [(condition.clone(), yes, no), (!condition, no, yes)];
        let exit = |block| self.exits.get(&block).copied();
        // Breaking first leaves a loop's last `continue` at its end, where it is not needed.
        arms.sort_by_key(|&(_, taken, _)| !matches!(exit(taken), Some(Exit::Break(_))));
        let innermost = self.constructs.len().wrapping_sub(1);
        for (condition, taken, other) in arms {
            match (exit(taken), exit(other)) {
                (Some(Exit::Break(depth)), Some(Exit::Repeat(own)))
                    if depth == own && own == innermost =>
                {
                    self.constructs[depth].is_merged = true;
                    return self.reader.b.push(Statement::BreakIf(condition));
                }
                (Some(Exit::Break(depth)), _) if self.constructs[depth].is_if => {}
                (Some(Exit::Break(_) | Exit::Continue(_)), _) => {
                    self.reader.b.open_if(condition);
                    return self.plan([
                        Task::Follow(taken),
                        Task::Emit(Statement::End),
                        Task::Follow(other),
                    ]);
                }
                _ => {}
            }
        }
        self.reader.b.open_if(condition.clone());
        let [otherwise, end] = [Statement::Else, Statement::End].map(Task::Emit);
        self.plan([Task::Follow(yes), otherwise, Task::Follow(no), end]);
    }

    fn switch(&mut self, terminator: &Instruction, merge: Id) -> Result<()> {
        let (selector, mut cases) = switch::cases(self.reader, terminator)?;
        let is_outside = |block| block == merge || self.exits.contains_key(&block);
        switch::order_by_fallthrough(self.reader.module, self.function, &mut cases, is_outside)?;
        self.tasks.push(Task::Merge);
        if cases.iter().all(|case| case.falls_to.is_none()) {
            self.open(merge, |label| Statement::Switch(label, selector));
            let read =
                |case: Case| [Task::Emit(Statement::Case(case.values)), Task::Follow(case.label)];
            self.plan(cases.into_iter().flat_map(read));
            return Ok(());
        }
        // WGSL has no fallthrough. So all cases from the chosen one on run, until one of them breaks.
        let b = &mut self.reader.b;
        let (first, mut tasks) = (b.variable(0), vec![Task::Emit(Statement::Case(Vec::new()))]);
        b.open_switch(selector);
        for (position, case) in (0..).zip(cases) {
            b.push(Statement::Case(case.values));
            b.assign(&first, position)?;
            let (runs, label) = (first.compare("<=", position), b.shader.new_label());
            tasks.extend(match case.falls_to {
                Some(next) => [Task::OpenIf(runs, next), Task::Follow(case.label), Task::Close],
                None => {
                    let [start, end] = [Statement::If(label, runs), Statement::End].map(Task::Emit);
                    [start, Task::Follow(case.label), end]
                }
            });
        }
        b.end();
        self.open(merge, |label| Statement::Switch(label, 0.into()));
        self.plan(tasks);
        Ok(())
    }
}
