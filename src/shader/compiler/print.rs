//! Writes a shader as WGSL, once the passes have left nothing that WGSL lacks.
//!
//! A local that is used once, with no effect in between, is written where it is used.

use std::fmt::Write;
use std::rc::Rc;

use rspirv::spirv::{LoopControl, MemorySemantics as Semantics};
use rustc_hash::{FxHashMap, FxHashSet};

use super::ir::{DEVICE_MEMORY, Storage, Type, Value};
use super::ir::{Expression, Form, Function, Kind, Local, Operator, Role, Shader, Statement};
use super::unsupported;
use crate::Result;
use crate::shader::{ROLLED_MARK, UNINITIALIZED_MARK, UNROLLED_MARK};

/// Longer expressions get a name. This also bounds how deeply expressions nest.
const LONGEST_INLINED: usize = 72;

/// The function that spells infinities and NaNs, which WGSL's constant expressions cannot hold.
const NON_FINITE: &str = "non_finite";

#[derive(Clone)]
struct Text(String, Binding);

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq)]
enum Binding {
    /// It names a local that never changes.
    Name,
    /// It needs parentheses nowhere.
    Primary,
    Prefix,
    Infix(&'static str),
}

struct Printer<'s> {
    shader: &'s Shader,
    uses: Vec<u32>,
    /// What stands for each local of the current function.
    locals: FxHashMap<Local, Text>,
    unnamed_locals: usize,
    /// The structures and constants that have been met.
    declarations: String,
    structures: FxHashSet<String>,
    constants: FxHashMap<*const Value, String>,
    /// How often something has been written that is no constant expression, though it is constant.
    non_finite_values: usize,
}

pub fn print(shader: &Shader) -> Result<String> {
    let mut printer = Printer {
        shader,
        uses: shader.count_uses(),
        locals: FxHashMap::default(),
        unnamed_locals: 0,
        declarations: String::new(),
        structures: FxHashSet::default(),
        constants: FxHashMap::default(),
        non_finite_values: 0,
    };
    let (mut text, mut functions) = (String::new(), String::new());
    for declaration in &shader.declarations {
        let (name, ty) = (&declaration.name, printer.ty(&declaration.ty));
        let _ = match declaration.storage {
            Storage::Private => writeln!(text, "var<private> {name}: {ty};"),
            Storage::PerRound => writeln!(text, "var<private> {name}: array<{ty}, vow_rounds>;"),
            Storage::Workgroup => writeln!(text, "var<workgroup> {name}: {ty};"),
            Storage::Atomics(n) => {
                writeln!(text, "var<workgroup> {name}: array<atomic<u32>, {n}>;")
            }
        };
    }
    for function in &shader.functions {
        printer.function(function, &mut functions)?;
    }
    text += &printer.declarations;
    text.extend(shader.helpers.texts());
    shader.budget.spend(text.len())?;
    text += &functions;
    if printer.non_finite_values > 0 {
        let _ = writeln!(text, "\nfn {NON_FINITE}(a: u32) -> f32 {{ return bitcast<f32>(a); }}");
    }
    Ok(text)
}

/// The locals that are used after an effect, or after the edge of a block, that follows their `Let`.
fn used_later(body: &[Statement]) -> FxHashSet<Local> {
    let (mut recent, mut later) = (FxHashSet::default(), FxHashSet::default());
    for statement in body {
        statement.for_each_local(|local| later.extend((!recent.contains(&local)).then_some(local)));
        match statement {
            Statement::Let(local, _) if statement.is_pure() => _ = recent.insert(*local),
            _ => recent = FxHashSet::default(),
        }
    }
    later
}

impl Printer<'_> {
    fn function(&mut self, function: &Function, out: &mut String) -> Result<()> {
        (self.locals, self.unnamed_locals) = (FxHashMap::default(), 0);
        let parameters = Vec::from_iter(function.parameters.iter().map(|&it| self.declare(it)));
        let _ = write!(out, "\nfn {}({})", function.name, parameters.join(", "));
        if !matches!(function.result, Type::Void) {
            let _ = write!(out, " -> {}", self.ty(&function.result));
        }
        out.push_str(" {\n");
        for &variable in &function.variables {
            let _ = writeln!(out, "  var {};", self.declare(variable));
        }
        if function.variables.iter().any(|&it| self.shader.locals[it].role == Role::Uninitialized) {
            let _ = writeln!(out, "  var needs_no_zeros = {UNINITIALIZED_MARK:#x}u;");
        }
        let later = used_later(&function.body);
        // For each open construct, the blocks that its `End` closes.
        let (mut blocks, mut depth) = (Vec::new(), 1);
        for statement in &function.body {
            let start = out.len();
            let mut line =
                |depth: usize, text: &str| _ = writeln!(out, "{:1$}{text}", "", 2 * depth);
            if matches!(statement, Statement::Case(_) | Statement::End) {
                let own = blocks.pop().unwrap_or(0);
                let kept = usize::from(statement.divides());
                (kept..own).for_each(|closed| line(depth - 1 - (closed - kept), "}"));
                depth -= own - kept;
                blocks.extend(statement.divides().then_some(kept));
            }
            match (statement, self.statement(statement, &later)?) {
                (_, None) => {}
                (Statement::Else, Some(text)) => line(depth - 1, &text),
                (_, Some(text)) => text.lines().for_each(|text| line(depth, text)),
            }
            if statement.opens().is_some() {
                blocks.push(1);
                depth += 1;
            } else if let (Statement::Case(_) | Statement::Continuing, Some(own)) =
                (statement, blocks.last_mut())
            {
                (*own, depth) = (*own + 1, depth + 1);
            }
            self.shader.budget.spend(out.len() - start)?;
        }
        out.push_str("}\n");
        Ok(())
    }

    fn statement(
        &mut self,
        statement: &Statement,
        later: &FxHashSet<Local>,
    ) -> Result<Option<String>> {
        Ok(Some(match statement {
            Statement::Let(local, value) => return Ok(self.define(*local, value, later)),
            Statement::Assign(target, value) => {
                format!("{} = {};", self.value(target).0, self.value(value).0)
            }
            Statement::Evaluate(call) => self.value(call).0 + ";",
            Statement::Barrier(semantics) => {
                let storage = semantics.intersects(DEVICE_MEMORY).then_some("storageBarrier();\n");
                let images =
                    semantics.contains(Semantics::IMAGE_MEMORY).then_some("textureBarrier();\n");
                [storage, images, Some("workgroupBarrier();")].into_iter().flatten().collect()
            }
            Statement::Discard => "discard;".into(),
            Statement::If(_, condition) => format!("if {} {{", self.value(condition).0),
            Statement::Else => "} else {".into(),
            Statement::Switch(_, selector) => format!("switch {} {{", self.value(selector).0),
            Statement::Case(values) if values.is_empty() => "default: {".into(),
            Statement::Case(values) => format!("case {}: {{", self.list(values)),
            Statement::Loop(label) => match self.shader.loop_controls.get(label) {
                Some(it) if it.contains(LoopControl::UNROLL) => {
                    format!("loop {{ var is_unrolled = {UNROLLED_MARK:#x}u;")
                }
                Some(it) if it.contains(LoopControl::DONT_UNROLL) => {
                    format!("loop {{ var is_rolled = {ROLLED_MARK:#x}u;")
                }
                _ => "loop {".into(),
            },
            Statement::Continuing => "continuing {".into(),
            Statement::End => return Ok(None),
            Statement::Break(_) => "break;".into(),
            Statement::Continue(_) => "continue;".into(),
            Statement::BreakIf(condition) => format!("break if {};", self.value(condition).0),
            Statement::Return(None) => "return;".into(),
            Statement::Return(Some(value)) => format!("return {};", self.value(value).0),
            Statement::Operation(operation) => {
                let refuse = || unsupported!("this instruction with these operands");
                return refuse().map_err(|error| operation.origin.blame(error));
            }
        }))
    }

    /// The line that defines a local, unless its value is written where it is used.
    fn define(&mut self, local: Local, value: &Value, later: &FxHashSet<Local>) -> Option<String> {
        let (is_constant, text) =
            (self.shader.locals[local].role == Role::Constant, self.value(value));
        let can_move = self.uses[local] == 1
            && !later.contains(&local)
            && !value.is_constant()
            && !value.has_effect()
            && text.0.len() <= LONGEST_INLINED;
        if is_constant && (can_move || text.1 == Binding::Name) {
            self.locals.insert(local, text);
            return None;
        }
        Some(format!(
            "{} {} = {};",
            if is_constant { "let" } else { "var" },
            self.name(local),
            text.0
        ))
    }

    fn declare(&mut self, local: Local) -> String {
        let (info, name) = (&self.shader.locals[local], self.name(local));
        match info.role {
            Role::Reference => format!("{name}: ptr<function, {}>", self.ty(&info.ty)),
            _ => format!("{name}: {}", self.ty(&info.ty)),
        }
    }

    fn name(&mut self, local: Local) -> String {
        let info = &self.shader.locals[local];
        self.unnamed_locals += usize::from(info.name.is_none());
        let name =
            info.name.as_deref().map_or_else(|| format!("v{}", self.unnamed_locals), Into::into);
        let text = match info.role {
            Role::Constant => Text(name.clone(), Binding::Name),
            Role::Reference => Text(format!("(*{name})"), Binding::Primary),
            Role::Variable | Role::Uninitialized => Text(name.clone(), Binding::Primary),
        };
        self.locals.insert(local, text);
        name
    }

    /// Declares any structure in a type that is about to be written.
    fn ty<'t>(&mut self, ty: &'t Type) -> &'t Type {
        if let Type::Struct(structure) = ty.without_arrays()
            && self.structures.insert(structure.shape.name.clone())
        {
            let mut fields = String::new();
            for (name, ty) in &structure.shape.fields {
                let _ = writeln!(fields, "  {name}: {},", self.ty(ty));
            }
            let fields = if fields.is_empty() { "  empty: u32,\n" } else { &fields };
            let _ = writeln!(self.declarations, "struct {} {{\n{fields}}}", structure.shape.name);
        }
        ty
    }

    fn value(&mut self, value: &Value) -> Text {
        let text = match (&value.form, &value.ty) {
            (Form::Local(local), _) => return self.locals[local].clone(),
            (Form::Expression(expression), ty) => return self.expression(ty, expression),
            (Form::Global(name), _) => name.to_string(),
            (Form::Aggregate(parts), ty) => self.aggregate(ty, parts),
            (Form::Bits(bits), &Type::Vector(kind, 1)) => self.literal(kind, bits[0]),
            (Form::Bits(bits), &Type::Vector(kind, size)) => {
                let bits = &bits[..size as usize];
                let is_splat = kind != Kind::Int64 && bits.iter().all(|&it| it == bits[0]);
                let written = if is_splat { &bits[..1] } else { bits };
                let literals = Vec::from_iter(written.iter().map(|&it| self.literal(kind, it)));
                format!("{}({})", value.ty, literals.join(", "))
            }
            (_, ty) => format!("{}()", self.ty(ty)),
        };
        Text(text, Binding::Primary)
    }

    fn expression(&mut self, ty: &Type, Expression { operator, operands }: &Expression) -> Text {
        let primary = match operator {
            Operator::Prefix(symbol) => {
                return Text(
                    format!("{symbol}{}", self.operand(&operands[0], &[])),
                    Binding::Prefix,
                );
            }
            Operator::Infix(symbol) => {
                use Binding::{Infix, Prefix};
                // WGSL orders few of its operators.
                let tighter: [&[Binding]; 2] = match *symbol {
                    "+" | "-" => [&[Prefix, Infix("*"), Infix("+")], &[Infix("*")]],
                    _ => [&[Prefix], &[]],
                };
                let [a, b] = [0, 1].map(|side| self.operand(&operands[side], tighter[side]));
                return Text(format!("{a} {symbol} {b}"), Infix(symbol));
            }
            Operator::Construct => format!("{}({})", self.ty(ty), self.list(operands)),
            Operator::Bitcast => format!("bitcast<{ty}>({})", self.list(operands)),
            Operator::Part(index) => {
                let part = match &operands[0].ty {
                    Type::Struct(it) => format!(".{}", it.shape.fields[*index as usize].0),
                    Type::Vector(Kind::Int64, 2..) | Type::Matrix { .. } | Type::Array(_) => {
                        format!("[{index}]")
                    }
                    _ => swizzle(&[*index as u8]),
                };
                self.operand(&operands[0], &[]) + &part
            }
            Operator::Swizzle(indices) => {
                self.operand(&operands[0], &[])
                    + &swizzle(&indices[..ty.count().unwrap_or(1) as usize])
            }
            Operator::Field(name) => format!("{}.{name}", self.operand(&operands[0], &[])),
            Operator::Index => {
                format!("{}[{}]", self.operand(&operands[0], &[]), self.value(&operands[1]).0)
            }
            Operator::AddressOf => format!("&{}", self.list(operands)),
            Operator::Function(name, _) => format!("{name}({})", self.list(operands)),
            Operator::Call(index) => {
                format!("{}({})", self.shader.functions[*index].name, self.list(operands))
            }
        };
        Text(primary, Binding::Primary)
    }

    /// An operator's operand, in parentheses unless it binds as one of `tighter` does.
    fn operand(&mut self, value: &Value, tighter: &[Binding]) -> String {
        match self.value(value) {
            Text(text, Binding::Name | Binding::Primary) => text,
            Text(text, binding) if tighter.contains(&binding) => text,
            Text(text, _) => format!("({text})"),
        }
    }

    fn list(&mut self, values: &[Value]) -> String {
        let mut list = String::new();
        for (position, value) in (1..).zip(values) {
            match self.value(value) {
                Text(text, _) if position == values.len() => list += &text,
                // `f(a < b, c > d)` would be read as a template list.
                Text(text, Binding::Infix("<" | "<<" | "<=")) => list.extend(["(", &text, "), "]),
                Text(text, _) => list.extend([&text, ", "]),
            }
        }
        list
    }

    /// Declares a constant matrix, array or structure once, and returns how to name it.
    fn aggregate(&mut self, ty: &Type, parts: &Rc<[Value]>) -> String {
        if let Some(name) = self.constants.get(&parts.as_ptr()) {
            self.non_finite_values += usize::from(name.ends_with(')'));
            return name.clone();
        }
        let before = self.non_finite_values;
        let value = format!("{}({})", self.ty(ty), self.list(parts));
        let mut name = format!("constant{}", self.constants.len());
        if self.non_finite_values == before {
            let _ = writeln!(self.declarations, "const {name} = {value};");
        } else {
            name += "()";
            let _ = writeln!(self.declarations, "fn {name} -> {ty} {{ return {value}; }}");
        }
        self.constants.insert(parts.as_ptr(), name.clone());
        name
    }

    fn literal(&mut self, kind: Kind, bits: u64) -> String {
        let (low, high) = (bits as u32, bits >> 32);
        let (float, double) = (f32::from_bits(low), f64::from_bits(bits));
        match kind {
            Kind::Int8 | Kind::Int16 | Kind::Half | Kind::HostHalf => {
                self.literal(kind.register(), bits)
            }
            Kind::Int64 => format!("vec2u({low:#x}u, {high:#x}u)"),
            Kind::Double if double.is_finite() => format!("{double:e}lf"),
            Kind::Double => {
                self.non_finite_values += 1;
                format!("vow_i64_as_double({})", self.literal(Kind::Int64, bits))
            }
            Kind::Bool => format!("{}", low != 0),
            Kind::Uint if low > 0xffff => format!("{low:#x}u"),
            Kind::Uint => format!("{low}u"),
            Kind::Sint if low == 1 << 31 => format!("i32({})", i32::MIN),
            Kind::Sint => format!("{}i", low.cast_signed()),
            Kind::Float if !float.is_finite() => {
                self.non_finite_values += 1;
                format!("{NON_FINITE}({low:#x}u)")
            }
            // The shortest decimal for this float lies above it, which Tint takes for an overflow.
            Kind::Float if float.abs() == f32::MAX => format!("{:e}f", f64::from(float)),
            Kind::Float => format!("{float:?}f"),
        }
    }
}

fn swizzle(indices: &[u8]) -> String {
    ['.']
        .into_iter()
        .chain(indices.iter().map(|&it| char::from(b"xyzw"[usize::from(it)])))
        .collect()
}
