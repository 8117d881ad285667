//! Turns jumps to any construct into WGSL's, which leave only the innermost loop or switch.

use rustc_hash::FxHashSet;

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

#[derive(Clone, Copy, PartialEq)]
enum Jump {
    Break(Label),
    Continue(Label),
}

/// A loop or a switch that is open.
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

/// Where one statement cannot make a jump, the variable `leaving` names that while the constructs in
/// between are left.
pub fn lower(shader: &mut Shader) -> Result<()> {
    (0..shader.functions.len()).try_for_each(|function| {
        shader.rebuild(function, |b, body| {
            let (leaving, mut open) = (b.shader.named_variable(Type::UINT, "leaving"), Vec::new());
            body.into_iter()
                .try_for_each(|statement| lower_statement(b, &leaving, &mut open, statement))
        })
    })
}

fn lower_statement(
    b: &mut Builder,
    leaving: &Value,
    open: &mut Vec<Breakable>,
    statement: Statement,
) -> Result<()> {
    match (&statement, open.last_mut()) {
        (&Statement::Break(label), _) => return jump(b, leaving, open, Jump::Break(label)),
        (&Statement::Continue(label), _) => return jump(b, leaving, open, Jump::Continue(label)),
        (&Statement::Loop(label) | &Statement::Switch(label, _), _) => {
            let is_loop = matches!(statement, Statement::Loop(_));
            open.push(Breakable {
                label,
                is_loop,
                ifs: 0,
                is_left: false,
                has_continuing: false,
                passing: Vec::new(),
            });
        }
        (Statement::If(..), Some(innermost)) => innermost.ifs += 1,
        (Statement::End, Some(innermost)) if innermost.ifs > 0 => innermost.ifs -= 1,
        (Statement::End, Some(_)) => return close(b, leaving, open),
        (Statement::Continuing, Some(innermost)) => innermost.has_continuing = true,
        (Statement::BreakIf(_), Some(innermost)) => innermost.is_left = true,
        _ => {}
    }
    b.push(statement);
    Ok(())
}

fn close(b: &mut Builder, leaving: &Value, open: &mut Vec<Breakable>) -> Result<()> {
    let Some(closed) = open.pop() else { return Ok(()) };
    // WGSL refuses a loop that has no way out, even one that never runs.
    if closed.is_loop && !closed.is_left {
        b.body.extend((!closed.has_continuing).then_some(Statement::Continuing));
        b.push(Statement::BreakIf(false.into()));
    }
    b.end();
    for passing in closed.passing {
        b.open_if(leaving.compare("==", code(passing)));
        b.assign(leaving, 0)?;
        jump(b, leaving, open, passing)?;
        b.end();
    }
    Ok(())
}

fn jump(b: &mut Builder, leaving: &Value, open: &mut [Breakable], jump: Jump) -> Result<()> {
    let innermost_loop = open.iter().rfind(|it| it.is_loop).map(|it| it.label);
    match (jump, open.last_mut()) {
        (Jump::Continue(label), _) if innermost_loop == Some(label) => {
            b.push(Statement::Continue(label))
        }
        (_, None) => {}
        (_, Some(innermost)) => {
            if jump != Jump::Break(innermost.label) {
                super::position_or_push(&mut innermost.passing, jump);
                b.assign(leaving, code(jump))?;
            }
            innermost.is_left = true;
            b.push(Statement::Break(innermost.label));
        }
    }
    Ok(())
}

/// What `leaving` holds for a jump. No label is 0.
fn code(jump: Jump) -> u32 {
    match jump {
        Jump::Break(label) => 2 * label,
        Jump::Continue(label) => 2 * label + 1,
    }
}
