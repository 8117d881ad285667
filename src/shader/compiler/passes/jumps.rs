//! Turns jumps to any construct into WGSL's, which leave only the innermost loop or switch.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Result;
use crate::shader::compiler::ir::{Builder, Constructs, Label, Shader, Statement, Type, Value};

/// Drops the jumps that lead where control would go anyway. An `if` that one still leaves is put into
/// a `switch`, which takes its label.
pub fn simplify(shader: &mut Shader) -> Result<()> {
    (0..shader.functions.len()).try_for_each(|function| {
        shader.rebuild(function, |b, body| {
            let is_needed = needed_statements(&body);
            let body =
                Vec::from_iter(body.into_iter().zip(is_needed).filter(|it| it.1).map(|it| it.0));
            let left = FxHashSet::from_iter(body.iter().filter_map(|statement| match statement {
                Statement::Break(label) => Some(*label),
                _ => None,
            }));
            let mut is_wrapped = Vec::new();
            for statement in body {
                match statement {
                    Statement::If(label, condition) if left.contains(&label) => {
                        b.body.extend([
                            Statement::Switch(label, 0.into()),
                            Statement::Case(Vec::new()),
                        ]);
                        b.open_if(condition);
                        is_wrapped.push(true);
                    }
                    Statement::End if is_wrapped.pop() == Some(true) => {
                        b.body.extend([Statement::End, Statement::End])
                    }
                    other => {
                        is_wrapped.extend(other.opens().map(|_| false));
                        b.push(other);
                    }
                }
            }
            Ok(())
        })
    })
}

fn needed_statements(body: &[Statement]) -> Vec<bool> {
    let Constructs { opener, next, end, positions } = Constructs::of(body);
    // For each position, that of the first statement from there on that does anything.
    let mut arrival = Vec::from_iter(0..=body.len());
    let mut is_needed = vec![true; body.len()];
    for (position, statement) in body.iter().enumerate().rev() {
        let (is_jump, target) = match statement {
            Statement::Break(label) => (true, end[positions[label]] + 1),
            Statement::Continue(label) => (true, next[positions[label]]),
            Statement::Return(None) => (true, body.len()),
            Statement::Else | Statement::Case(_) => (false, end[opener[position]] + 1),
            Statement::End if !matches!(body[opener[position]], Statement::Loop(_)) => {
                (false, position + 1)
            }
            _ => continue,
        };
        arrival[position] = arrival[target];
        is_needed[position] = !is_jump || arrival[target] != arrival[position + 1];
    }
    is_needed
}

/// In WGSL a `continue` that only some invocations take makes all later turns of its loop non-uniform,
/// and a `break` out of a `switch` does not. So a loop with barriers gets a `switch` around the end of
/// its body, from the first `continue` on.
pub fn reconverge_after_continues(shader: &mut Shader) -> Result<()> {
    let has_barriers = shader.functions_with_barriers();
    for function in (0..has_barriers.len()).filter(|&it| has_barriers[it]) {
        shader.rebuild(function, |b, mut body| {
            let meets = |it: &Statement| {
                it.call().map_or(matches!(it, Statement::Barrier(_)), |it| has_barriers[it.0])
            };
            let meetings = Vec::from_iter((0..body.len()).filter(|&it| meets(&body[it])));
            let Constructs { next, end, positions, .. } = Constructs::of(&body);
            // For each loop that has one, the label of its switch. And where those open and end.
            let (mut switches, mut opened, mut ended) =
                (FxHashMap::default(), FxHashMap::default(), FxHashSet::default());
            for (position, statement) in body.iter_mut().enumerate() {
                let Statement::Continue(label) = *statement else { continue };
                let header = positions[&label];
                if meetings
                    .get(meetings.partition_point(|&it| it < header))
                    .is_none_or(|&it| it > end[header])
                {
                    continue;
                }
                *statement = Statement::Break(*switches.entry(label).or_insert_with(|| {
                    let mut start = header + 1;
                    while end[start].max(start) < position {
                        start = end[start].max(start) + 1;
                    }
                    ended.insert(next[header]);
                    *opened.entry(start).or_insert(b.shader.new_label())
                }));
            }
            for (position, statement) in body.into_iter().enumerate() {
                if let Some(&label) = opened.get(&position) {
                    b.body
                        .extend([Statement::Switch(label, 0.into()), Statement::Case(Vec::new())]);
                }
                b.body.extend(ended.contains(&position).then_some(Statement::End));
                b.push(statement);
            }
            Ok(())
        })?;
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Jump {
    Break(Label),
    Continue(Label),
}

/// A loop or a switch that is open.
#[derive(Default)]
struct Breakable {
    label: Label,
    is_loop: bool,
    /// How many `if`s are open directly within it.
    ifs: usize,
    is_left: bool,
    has_continuing: bool,
    /// The jumps that go on once it has been left.
    passing: Vec<Jump>,
}

/// Where one statement cannot make a jump, a flag says that it is under way while the constructs in
/// between are left.
pub fn lower(shader: &mut Shader) -> Result<()> {
    let mut jumps = Jumps::default();
    shader.rewrite(|b, statement| jumps.add(b, statement))
}

#[derive(Default)]
struct Jumps {
    open: Vec<Breakable>,
    flags: FxHashMap<Jump, Value>,
}

impl Jumps {
    fn add(&mut self, b: &mut Builder, statement: Statement) -> Result<()> {
        match (&statement, self.open.last_mut()) {
            (&Statement::Break(label), _) => return self.jump(b, Jump::Break(label)),
            (&Statement::Continue(label), _) => return self.jump(b, Jump::Continue(label)),
            (&Statement::Loop(label) | &Statement::Switch(label, _), _) => {
                let is_loop = matches!(statement, Statement::Loop(_));
                self.open.push(Breakable { label, is_loop, ..Breakable::default() });
            }
            (Statement::If(..), Some(innermost)) => innermost.ifs += 1,
            (Statement::End, Some(innermost)) if innermost.ifs > 0 => innermost.ifs -= 1,
            (Statement::End, Some(_)) => return self.close(b),
            (Statement::Continuing, Some(innermost)) => innermost.has_continuing = true,
            (Statement::BreakIf(_), Some(innermost)) => innermost.is_left = true,
            _ => {}
        }
        b.push(statement);
        Ok(())
    }

    fn close(&mut self, b: &mut Builder) -> Result<()> {
        let Some(closed) = self.open.pop() else { return Ok(()) };
        // WGSL refuses a loop that has no way out, even one that never runs.
        if closed.is_loop && !closed.is_left {
            b.body.extend((!closed.has_continuing).then_some(Statement::Continuing));
            b.push(Statement::BreakIf(false.into()));
        }
        b.end();
        for jump in closed.passing {
            b.spend(128)?;
            b.open_if(self.flags[&jump].clone());
            b.assign(&self.flags[&jump], false)?;
            self.jump(b, jump)?;
            b.end();
        }
        Ok(())
    }

    fn jump(&mut self, b: &mut Builder, jump: Jump) -> Result<()> {
        let innermost_loop = self.open.iter().rfind(|it| it.is_loop).map(|it| it.label);
        match (jump, self.open.last_mut()) {
            (Jump::Continue(label), _) if innermost_loop == Some(label) => {
                b.push(Statement::Continue(label))
            }
            (_, None) => {}
            (_, Some(innermost)) => {
                if jump != Jump::Break(innermost.label) {
                    super::position_or_push(&mut innermost.passing, jump);
                    let name = format!("leaving{}", self.flags.len());
                    let flag = self
                        .flags
                        .entry(jump)
                        .or_insert_with(|| b.shader.named_variable(Type::BOOL, name));
                    b.assign(flag, true)?;
                }
                innermost.is_left = true;
                b.push(Statement::Break(innermost.label));
            }
        }
        Ok(())
    }
}
