//! Turns constructs into a flat run of guarded blocks, where WGSL would refuse them nested.
//!
//! The variable `next_block` holds the number of the block that an invocation is to run next. The
//! blocks keep their order, each under a test of that variable, so invocations still reconverge
//! where SPIR-V says. Constructs that are shallow enough stay as they are, within one guard.
//!
//! The same form makes barriers uniform. They and the calls that lead to them stand outside any
//! guard, and a loop that holds one goes round until no invocation of the workgroup wants to. An
//! invocation may thus wait at a barrier that it would have skipped, which nothing can observe.

use std::sync::Once;

use super::{Barriers, memory, resumable};
use crate::Result;
use crate::shader::Behaviour;
use crate::shader::compiler::ir::{
    Builder, Constructs, ENTRY_POINT, Label, Purity, Role, Shader, Statement, Type, Value, helper,
};
use crate::shader::compiler::limits::BLOCK_DEPTH;

/// The block that a return leads to. Any other has the position of the statement before it.
const END: u32 = u32::MAX;

/// The most blocks that a construct may nest within a guard.
const DEEPEST_KEPT: usize = 24;

/// Flat loops within so many others repeat by continuing the innermost of those.
const MOST_NESTED_LOOPS: usize = 12;

/// Lets an invocation leave any loop for want of addressed memory.
pub fn let_loops_be_abandoned(shader: &mut Shader, barriers: Barriers) -> Result<()> {
    // Such a way out would keep WGSL from proving the barriers uniform.
    if !shader.interface.behaviour.contains(Behaviour::ABANDONS_LOOPS)
        || barriers == Barriers::InPlace && shader.functions_with_barriers()[ENTRY_POINT]
    {
        return Ok(());
    }
    let abandons = Value::impure(Type::BOOL, "vow_abandons_loop", Purity::Reads, &[]);
    shader.rewrite(|b, statement| {
        b.push(statement);
        if let Some(&Statement::Loop(label)) = b.body.last() {
            b.when(abandons.clone(), Statement::Break(label));
        }
        Ok(())
    })
}

/// What a construct holds.
#[derive(Clone, Copy, Default)]
struct Contents {
    /// The WGSL blocks that it nests, its own included.
    depth: usize,
    has_meeting: bool,
}

/// The contents of the construct that opens at each position, and then those of the whole body.
fn contents(body: &[Statement], is_meeting: impl Fn(&Statement) -> bool) -> Vec<Contents> {
    let (mut all, mut open) = (vec![Contents::default(); body.len() + 1], vec![body.len()]);
    for (position, statement) in body.iter().enumerate() {
        let inner = match statement {
            Statement::End => open.pop().map_or_else(Contents::default, |opener| {
                all[opener].depth += if matches!(body[opener], Statement::If(..)) { 1 } else { 2 };
                all[opener]
            }),
            _ => Contents { depth: 0, has_meeting: is_meeting(statement) },
        };
        let outer = &mut all[open[open.len() - 1]];
        *outer = Contents {
            depth: outer.depth.max(inner.depth),
            has_meeting: outer.has_meeting | inner.has_meeting,
        };
        open.extend(statement.opens().map(|_| position));
    }
    all
}

/// Leaves room for the function's own block, and for what later passes add.
fn is_too_deep(whole: Contents) -> bool {
    whole.depth + 4 > BLOCK_DEPTH
}

pub fn nests_barriers_too_deeply(shader: &Shader) -> bool {
    let mut functions = shader.functions.iter().zip(shader.functions_with_barriers());
    functions.any(|(it, has_barriers)| {
        has_barriers && is_too_deep(contents(&it.body, |_| false)[it.body.len()])
    })
}

pub fn flatten(shader: &mut Shader, barriers: Barriers) -> Result<()> {
    let mut has_meetings = shader.functions_with_barriers();
    for (has_meetings, function) in has_meetings.iter_mut().zip(&shader.functions) {
        *has_meetings &= barriers != Barriers::InPlace && !function.is_exported;
    }
    if barriers == Barriers::Resumable {
        resumable::export_barrier(shader)?;
    }
    // Where the whole workgroup meets.
    let is_meeting = |statement: &Statement| match statement.call() {
        Some((callee, _)) => has_meetings[callee],
        None => barriers != Barriers::InPlace && matches!(statement, Statement::Barrier(_)),
    };
    for (index, &meets) in has_meetings.iter().enumerate() {
        let contents = contents(&shader.functions[index].body, is_meeting);
        if is_too_deep(contents[contents.len() - 1]) {
            static LOGGED: Once = Once::new();
            LOGGED.call_once(|| {
                log::warn!(
                    "a shader nests over {BLOCK_DEPTH} blocks deep and is flattened, which is slower; a \
                     switch in place of a long chain of else-ifs would avoid that"
                );
            });
        } else if !meets {
            continue;
        }
        let barriers = if meets { barriers } else { Barriers::InPlace };
        shader.rebuild(index, |b, body| {
            let mut flat = Flat::start(b, index, &body, barriers, &contents)?;
            (0..body.len())
                .try_for_each(|position| flat.add(position, is_meeting(&body[position])))?;
            flat.finish();
            Ok(())
        })?;
    }
    Ok(())
}

struct Loop {
    header: usize,
    /// That of the loop which it repeats by.
    label: Label,
    /// The whole workgroup decides whether to go round again.
    votes: bool,
}

struct Flat<'f, 's> {
    b: &'f mut Builder<'s>,
    body: &'f [Statement],
    constructs: Constructs,
    contents: &'f [Contents],
    barriers: Barriers,
    next_block: Value,
    /// Where a resumable function goes on.
    resumed_block: Value,
    returned: Option<Value>,
    /// The label of the open guard.
    guard: Label,
    /// The open guard has already chosen the next block.
    has_jumped: bool,
    /// How many constructs are open within the guard.
    nesting: usize,
    loops: Vec<Loop>,
}

impl<'f, 's> Flat<'f, 's> {
    fn start(
        b: &'f mut Builder<'s>,
        function: usize,
        body: &'f [Statement],
        barriers: Barriers,
        contents: &'f [Contents],
    ) -> Result<Self> {
        let [next_block, resumed_block] =
            ["next_block", "resumed_block"].map(|it| b.shader.named_variable(Type::UINT, it));
        let result = Some(b.shader.functions[function].result.clone())
            .filter(|it| !matches!(it, Type::Void));
        let returned = result.map(|ty| b.shader.named_variable(ty, "returned"));
        let first = body.len() as u32;
        let mut start = Value::from(first);
        if barriers == Barriers::Voted && function != ENTRY_POINT {
            // Whether an invocation makes the call, or only comes for its barriers.
            let is_active =
                b.shader.new_local(Type::BOOL, Some("is_active".into()), Role::Constant);
            b.shader.functions[function].parameters.push(is_active);
            start = b.shader.local(is_active).select(start, END);
        }
        b.shader.functions[function].is_resumable = barriers == Barriers::Resumable;
        start = match barriers {
            Barriers::Resumable => resumable::waits().select(&resumed_block, start),
            // lavapipe takes exponential time over a run of guards if it can trace them all back to
            // constants and uniforms.
            _ => helper::UNTRACEABLE.map(b, &start),
        };
        b.assign(&next_block, start)?;
        let (constructs, guard, loops) = (Constructs::of(body), 0, Vec::new());
        let mut flat = Self {
            b,
            body,
            constructs,
            contents,
            barriers,
            next_block,
            resumed_block,
            returned,
            guard,
            has_jumped: false,
            nesting: 0,
            loops,
        };
        flat.open_guard(first);
        Ok(flat)
    }

    fn finish(self) {
        self.b.end();
        self.b.push(Statement::Return(self.returned));
    }

    fn is_dissolved(&self, opener: usize) -> bool {
        self.contents[opener].has_meeting || self.contents[opener].depth > DEEPEST_KEPT
    }

    fn add(&mut self, position: usize, is_meeting: bool) -> Result<()> {
        let (statement, constructs) = (&self.body[position], &self.constructs);
        let dissolved =
            |label| constructs.positions.get(label).copied().filter(|&it| self.is_dissolved(it));
        match statement {
            _ if is_meeting => return self.add_meeting(position),
            Statement::Return(value) => {
                self.returned
                    .iter()
                    .zip(value)
                    .try_for_each(|(returned, value)| self.b.assign(returned, value))?;
                self.jump(END.into());
            }
            Statement::Break(label) | Statement::Continue(label) => match dissolved(label) {
                Some(opener) if matches!(statement, Statement::Break(_)) => {
                    self.jump(block(constructs.end[opener]))
                }
                // A loop's `End` goes back to its header, so one without a continuing part does the same.
                Some(opener) if constructs.next[opener] == constructs.end[opener] => {
                    self.jump(block(opener))
                }
                Some(opener) => self.jump(block(constructs.next[opener])),
                None => self.b.push(statement.clone()),
            },
            Statement::BreakIf(condition) if self.nesting == 0 => {
                let header = self.loops.last().map_or(0, |it| it.header);
                self.jump(condition.select(block(constructs.end[header]), block(header)));
            }
            _ if self.nesting == 0
                && (statement.divides() || matches!(statement, Statement::End)) =>
            {
                self.divide(position)
            }
            _ if statement.opens().is_some() && self.is_dissolved(position) => {
                self.dissolve(position)
            }
            _ => {
                self.nesting += usize::from(statement.opens().is_some());
                self.nesting -= usize::from(matches!(statement, Statement::End));
                self.b.push(statement.clone());
            }
        }
        Ok(())
    }

    fn dissolve(&mut self, opener: usize) {
        match &self.body[opener] {
            Statement::If(_, condition) => {
                self.jump(condition.select(block(opener), block(self.constructs.next[opener])));
                self.close_guard(opener);
            }
            Statement::Switch(_, selector) => {
                self.b.open_switch(selector.clone());
                let mut case = self.constructs.next[opener];
                while case != self.constructs.end[opener] {
                    self.b.push(self.body[case].clone());
                    self.b.push(Statement::Assign(self.next_block.clone(), block(case)));
                    case = self.constructs.next[case];
                }
                self.b.end();
                self.has_jumped = true;
                return;
            }
            _ => {
                self.close_guard(opener);
                let votes = self.barriers == Barriers::Voted && self.contents[opener].has_meeting;
                let (label, votes) = match self.loops.get(MOST_NESTED_LOOPS - 1) {
                    Some(outer) => (outer.label, outer.votes),
                    None => (self.b.open(Statement::Loop), votes),
                };
                self.loops.push(Loop { header: opener, label, votes });
            }
        }
        self.open_guard(opener as u32);
    }

    /// Goes on to the next part of a dissolved construct, or to what follows it.
    fn divide(&mut self, position: usize) {
        let opener = self.constructs.opener[position];
        let ended =
            self.loops.pop_if(|it| it.header == opener && position == self.constructs.end[opener]);
        match ended {
            None if matches!(self.body[position], Statement::Continuing) => {
                self.close_guard(position)
            }
            None => self.close_guard(self.constructs.end[opener]),
            Some(Loop { header, label, votes }) => {
                self.close_guard(header);
                let repeats = self.next_block.compare("==", block(header));
                let repeats = if votes { memory::vote(self.b, repeats) } else { repeats };
                if self.loops.len() >= MOST_NESTED_LOOPS {
                    self.b.when(repeats, Statement::Continue(label));
                } else {
                    self.b.when(!repeats, Statement::Break(label));
                    self.b.end();
                }
            }
        }
        self.open_guard(position as u32);
    }

    /// Adds a barrier, or a call that leads to one.
    fn add_meeting(&mut self, position: usize) -> Result<()> {
        let mut statement = self.body[position].clone();
        self.close_guard(position);
        if self.barriers == Barriers::Resumable {
            let waits = resumable::waits();
            self.open_guard(position as u32);
            match statement {
                // An invocation comes here twice: to wait, and to go on.
                Statement::Barrier(_) => self.b.assign(&waits, !&waits)?,
                call => self.b.push(call),
            }
            self.b.open_if(waits);
            self.b.assign(&self.resumed_block, block(position))?;
            self.b.assign(&self.next_block, END)?;
            self.b.end();
            self.b.end();
            self.open_guard(position as u32);
            return Ok(());
        }
        statement.add_arguments(&[self.next_block.compare("==", block(position))]);
        // An invocation that has left a loop keeps the result of its own last call.
        let result = match statement {
            Statement::Let(local, call) => Some(Statement::Let(local, self.b.evaluate(call))),
            other => {
                self.b.push(other);
                None
            }
        };
        self.open_guard(position as u32);
        self.b.body.extend(result);
        Ok(())
    }

    fn jump(&mut self, target: Value) {
        self.b.push(Statement::Assign(self.next_block.clone(), target));
        match self.nesting {
            0 => self.has_jumped = true,
            _ => self.b.push(Statement::Break(self.guard)),
        }
    }

    fn open_guard(&mut self, block: u32) {
        self.guard = self.b.open_if(self.next_block.compare("==", block));
        self.has_jumped = false;
    }

    /// An invocation that gets to the guard's end goes on at `position`.
    fn close_guard(&mut self, position: usize) {
        if !self.has_jumped {
            self.jump(block(position));
        }
        self.b.end();
    }
}

fn block(position: usize) -> Value {
    (position as u32).into()
}
