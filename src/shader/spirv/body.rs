//! Collects one function's statements, and decides where each intermediate value lives.
//!
//! Text refers to a temporary as `$index`. Once all uses are known, a temporary is dropped if it
//! has none, written in place if its one use follows with no effect in between, and made a
//! variable of the whole function if it is used outside the WGSL block that defines it (SPIR-V
//! only asks that a definition dominate its uses). The rest become `let`s.

use std::fmt::Write;

use super::limits::{self, Budget};
use super::types::Type;
use super::unsupported;
use super::value::Value;
use crate::Result;

/// Longer expressions get a name. This also bounds how deeply expressions nest.
const LONGEST_INLINED: usize = 72;

#[derive(Clone, Copy, PartialEq)]
enum Binding {
    /// Has no effect, though it may read memory.
    Pure,
    /// A constant that must not be part of a constant expression.
    Pinned,
    /// Has an effect, so stays where it is.
    Effect,
    Variable,
}

struct Temporary {
    ty: Type,
    binding: Binding,
    scope: usize,
    epoch: usize,
    uses: usize,
    /// An effect or the edge of a block lies between the definition and a use.
    used_later: bool,
    used_out_of_scope: bool,
}

struct Line {
    depth: usize,
    /// A statement, or the expression of the temporary that this line defines.
    text: String,
    defines: Option<usize>,
}

/// Where a [resumable](super::resumable) function keeps its variables between calls.
struct Frame {
    function: String,
    /// The line before which they are saved.
    line: usize,
    /// Variables of the module to keep with the function's own.
    globals: Vec<(String, Type)>,
}

pub struct Body<'a> {
    budget: &'a Budget,
    variables: Vec<(String, Type)>,
    frame: Option<Frame>,
    lines: Vec<Line>,
    temporaries: Vec<Temporary>,
    /// Whether each scope so far is still open.
    scopes: Vec<bool>,
    open_scopes: Vec<usize>,
    /// Counts effects and the edges of blocks.
    epoch: usize,
    too_deep: bool,
}

impl<'a> Body<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self {
            budget,
            variables: Vec::new(),
            frame: None,
            lines: Vec::new(),
            temporaries: Vec::new(),
            scopes: vec![true],
            open_scopes: vec![0],
            epoch: 0,
            too_deep: false,
        }
    }

    /// How many blocks are open, the function's own included.
    pub fn depth(&self) -> usize {
        self.open_scopes.len()
    }

    /// Whether a block was refused for its depth.
    pub fn is_too_deep(&self) -> bool {
        self.too_deep
    }

    /// Declares a variable of the whole function.
    pub fn declare(&mut self, name: &str, ty: &Type) -> Result<()> {
        self.variables.push((name.into(), ty.clone()));
        self.budget.spend(format!("  var {name}: {ty};\n").len())
    }

    /// Saves the function's variables and `globals` here, and restores them at its start.
    pub fn save_variables(
        &mut self,
        function: &str,
        globals: impl IntoIterator<Item = (String, Type)>,
    ) {
        let (function, globals) = (function.into(), Vec::from_iter(globals));
        self.frame = Some(Frame { function, line: self.lines.len(), globals });
    }

    pub fn statement(&mut self, text: impl Into<String>) -> Result<()> {
        self.push(text.into(), None)?;
        self.epoch += 1;
        Ok(())
    }

    pub fn assign(&mut self, target: &Value, value: &Value) -> Result<()> {
        self.statement(format!("{target} = {};", value.cast(&target.ty)?))
    }

    /// Evaluates an expression here, and returns an operand that stands for the result.
    pub fn bind(&mut self, value: Value) -> Result<Value> {
        if value.is_constant() { Ok(value) } else { self.define(&value, Binding::Pure) }
    }

    /// Hides a constant from WGSL's constant evaluation, which refuses overflow and the like.
    pub fn pin(&mut self, value: &Value) -> Result<Value> {
        if value.is_constant() { self.define(value, Binding::Pinned) } else { Ok(value.clone()) }
    }

    /// Like [`Self::bind`], for an expression with side effects.
    pub fn effect(&mut self, value: &Value) -> Result<Value> {
        let result = self.define(value, Binding::Effect)?;
        self.epoch += 1;
        Ok(result)
    }

    /// A fresh variable. It serves as an operand once nothing assigns to it any more.
    pub fn variable(&mut self, initial: &Value) -> Result<Value> {
        self.define(initial, Binding::Variable)
    }

    /// Starts the block of a statement such as `if x`.
    pub fn open(&mut self, header: impl Into<String>) -> Result<()> {
        if self.depth() >= limits::BLOCK_DEPTH {
            self.too_deep = true;
            unsupported!("nesting blocks over {} deep", limits::BLOCK_DEPTH);
        }
        self.statement(header.into() + " {")?;
        self.enter_scope();
        Ok(())
    }

    /// Goes from the block of an `if` to its `else`.
    pub fn otherwise(&mut self) -> Result<()> {
        self.leave_scope();
        self.open("} else")
    }

    pub fn close(&mut self) {
        self.leave_scope();
        self.drop_last("} else {");
        self.lines.push(Line { depth: self.depth(), text: "}".into(), defines: None });
    }

    /// Ends a block, or takes it back if nothing follows its `header` line.
    pub fn close_or_drop(&mut self, header: &str) {
        self.close();
        if let [.., opening, _] = &self.lines[..]
            && opening.text.strip_suffix(" {") == Some(header)
        {
            self.lines.truncate(self.lines.len() - 2);
        }
    }

    /// Puts the current block's temporaries out of scope without ending it.
    pub fn forget_scope(&mut self) {
        self.leave_scope();
        self.enter_scope();
    }

    /// Removes the last line if it is `statement`, at this depth.
    pub fn drop_last(&mut self, statement: &str) -> bool {
        let depth = self.depth();
        self.lines.pop_if(|line| line.depth == depth && line.text == statement).is_some()
    }

    /// Whether the last line is a `return` at this depth.
    pub fn has_returned(&self) -> bool {
        let last = self.lines.last();
        last.is_some_and(|line| line.depth == self.depth() && line.text.starts_with("return "))
    }

    /// Writes the function.
    pub fn write(mut self, signature: &str, out: &mut String) {
        self.drop_unused();
        for (index, temporary) in self.temporaries.iter().enumerate() {
            if temporary.used_out_of_scope && temporary.uses > 0 {
                self.variables.push((format!("v{index}"), temporary.ty.clone()));
            }
        }
        let mut restoring = String::new();
        if let Some(Frame { function, line, globals }) = self.frame {
            let mut saving = Vec::new();
            for (name, ty) in self.variables.iter().chain(&globals) {
                let saved = format!("saved_{function}_{name}");
                let _ = writeln!(out, "var<private> {saved}: array<{ty}, vow_rounds>;");
                let _ = writeln!(restoring, "  {name} = {saved}[vow_round];");
                let text = format!("{saved}[vow_round] = {name};");
                saving.push(Line { depth: 1, text, defines: None });
            }
            self.lines.splice(line..line, saving);
        }
        let _ = writeln!(out, "\nfn {signature} {{");
        for (name, ty) in &self.variables {
            let _ = writeln!(out, "  var {name}: {ty};");
        }
        out.push_str(&restoring);
        let mut inlined = vec![None; self.temporaries.len()];
        for line in &self.lines {
            let text = substitute(&line.text, &mut inlined);
            let indent = 2 * line.depth;
            let Some(index) = line.defines else {
                let _ = writeln!(out, "{:indent$}{text}", "");
                continue;
            };
            let temporary = &self.temporaries[index];
            let keyword = match temporary.binding {
                Binding::Pure | Binding::Pinned if temporary.uses == 0 => continue,
                _ if temporary.used_out_of_scope && temporary.uses > 0 => "",
                Binding::Pure
                    if temporary.uses == 1
                        && !temporary.used_later
                        && text.len() <= LONGEST_INLINED =>
                {
                    inlined[index] = Some(text);
                    continue;
                }
                Binding::Variable => "var ",
                _ => "let ",
            };
            let _ = writeln!(out, "{:indent$}{keyword}v{index} = {text};", "");
        }
        out.push_str("}\n");
    }

    fn define(&mut self, value: &Value, binding: Binding) -> Result<Value> {
        let text = value.to_string();
        if binding == Binding::Pure
            && text.strip_prefix('$').is_some_and(|n| split_index(n).1.is_empty())
        {
            return Ok(value.clone());
        }
        let index = self.temporaries.len();
        self.push(text, Some(index))?;
        self.temporaries.push(Temporary {
            ty: value.ty.clone(),
            binding,
            scope: self.open_scopes.last().copied().unwrap_or(0),
            epoch: self.epoch,
            uses: 0,
            used_later: false,
            used_out_of_scope: false,
        });
        Ok(Value::text(value.ty.clone(), format!("${index}")))
    }

    fn push(&mut self, text: String, defines: Option<usize>) -> Result<()> {
        self.budget.spend(text.len() + 2 * self.depth() + size_of::<Line>())?;
        for index in references(&text) {
            let temporary = &mut self.temporaries[index];
            temporary.uses += 1;
            temporary.used_later |= temporary.epoch != self.epoch;
            temporary.used_out_of_scope |= !self.scopes[temporary.scope];
        }
        self.lines.push(Line { depth: self.depth(), text, defines });
        Ok(())
    }

    fn enter_scope(&mut self) {
        self.open_scopes.push(self.scopes.len());
        self.scopes.push(true);
    }

    fn leave_scope(&mut self) {
        self.epoch += 1;
        if let Some(scope) = self.open_scopes.pop() {
            self.scopes[scope] = false;
        }
    }

    /// Takes back the uses made by temporaries that are themselves unused.
    fn drop_unused(&mut self) {
        for line in self.lines.iter_mut().rev() {
            let temporary = line.defines.map(|index| &self.temporaries[index]);
            if temporary.is_some_and(|t| t.binding == Binding::Pure && t.uses == 0) {
                for index in references(&std::mem::take(&mut line.text)) {
                    self.temporaries[index].uses -= 1;
                }
            }
        }
    }
}

/// Splits the text after a `$` into the temporary's index and what follows.
fn split_index(text: &str) -> (usize, &str) {
    let digits = text.bytes().take_while(u8::is_ascii_digit);
    let (index, length) = digits.fold((0, 0), |(index, length), digit| {
        (index * 10 + usize::from(digit - b'0'), length + 1)
    });
    (index, &text[length..])
}

fn references(text: &str) -> impl Iterator<Item = usize> {
    text.split('$').skip(1).map(|piece| split_index(piece).0)
}

/// Replaces each `$index` with the temporary's name, or with its expression if that is inlined.
fn substitute(text: &str, inlined: &mut [Option<String>]) -> String {
    let mut pieces = text.split('$');
    let mut out = String::with_capacity(2 * text.len());
    out.push_str(pieces.next().unwrap_or_default());
    for piece in pieces {
        let (index, after) = split_index(piece);
        match inlined[index].take() {
            Some(expression) if needs_parentheses(&out, &expression, after) => {
                out.extend(["(", &expression, ")", after]);
            }
            Some(expression) => out.extend([&expression, after]),
            None => out.extend(["v", piece]),
        }
    }
    out
}

fn needs_parentheses(before: &str, expression: &str, after: &str) -> bool {
    let mut depth = 0;
    let has_operator = expression.bytes().any(|byte| {
        depth += i32::from(matches!(byte, b'(' | b'[')) - i32::from(matches!(byte, b')' | b']'));
        depth == 0 && matches!(byte, b' ' | b'-' | b'!' | b'~')
    });
    let starts_expression = before.is_empty()
        || ["(", "[", ", ", " = ", "return ", "if "].iter().any(|start| before.ends_with(start));
    let ends_expression = after.starts_with([')', ']', ',', ';']) || after == " {";
    // `f(a < b, c > d)` would be read as a template list.
    let looks_like_template = after.starts_with(',') && expression.contains(" <");
    has_operator && (!starts_expression || !ends_expression || looks_like_template)
}
