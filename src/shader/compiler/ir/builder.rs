//! Makes the statements of a function, and rewrites those of a shader.

use rspirv::spirv::{GlslStd450Op, Op};

use super::fold::fold;
use super::{FloatRules, Form, Intrinsic, Label, Operation, Origin, Pointer, Purity, Role};
use super::{Function, Shader, Statement, Type, Value};
use crate::Result;
use crate::shader::compiler::invalid;
use crate::shader::{Behaviour, BuiltIns, Stage};

/// What a statement counts towards the budget.
const STATEMENT_COST: usize = 32;

/// Adds statements to the end of a function's body.
pub struct Builder<'s> {
    pub shader: &'s mut Shader,
    pub body: Vec<Statement>,
    /// What the operations that are made from now on get.
    pub origin: Origin,
    pub rules: FloatRules,
}

impl Shader {
    /// Gives a function the body that `build` makes from its old one.
    pub fn rebuild(
        &mut self,
        function: usize,
        build: impl FnOnce(&mut Builder, Vec<Statement>) -> Result<()>,
    ) -> Result<()> {
        let old = std::mem::take(&mut self.functions[function].body);
        let mut builder = Builder::new(self);
        builder.body.reserve(old.len());
        build(&mut builder, old)?;
        self.functions[function].body = builder.body;
        Ok(())
    }

    /// Adds a function that the text around the body calls.
    pub fn export(
        &mut self,
        function: Function,
        build: impl FnOnce(&mut Builder) -> Result<()>,
    ) -> Result<()> {
        self.functions.push(Function { is_exported: true, ..function });
        self.rebuild(self.functions.len() - 1, |b, _| build(b))
    }

    /// Replaces each statement with whatever `replace` builds for it.
    pub fn rewrite(
        &mut self,
        mut replace: impl FnMut(&mut Builder, Statement) -> Result<()>,
    ) -> Result<()> {
        (0..self.functions.len()).try_for_each(|function| {
            self.rebuild(function, |b, body| body.into_iter().try_for_each(|it| replace(b, it)))
        })
    }

    /// Replaces each operation for which `lower` gives a result, which may differ from the
    /// operation's own in signedness.
    pub fn lower(
        &mut self,
        mut lower: impl FnMut(&mut Builder, &Operation) -> Result<Option<Value>>,
    ) -> Result<()> {
        self.rewrite(|b, statement| match statement {
            Statement::Operation(operation) => b.work_for(operation.origin, |b| {
                match (lower(b, &operation)?, &operation.result) {
                    (None, _) => b.push(Statement::Operation(operation)),
                    (Some(value), &Value { form: Form::Local(local), ref ty }) => {
                        b.push(Statement::Let(local, value.cast(ty)?));
                    }
                    (Some(_), _) => {}
                }
                Ok(())
            }),
            other => {
                b.push(other);
                Ok(())
            }
        })
    }
}

impl<'s> Builder<'s> {
    pub fn new(shader: &'s mut Shader) -> Self {
        let origin = Origin { op: Op::Nop, position: 0 };
        Self { shader, body: Vec::new(), origin, rules: FloatRules::default() }
    }

    /// Runs `build`, counts what it adds towards the budget, and blames `origin` for an error.
    fn work_for(
        &mut self,
        origin: Origin,
        build: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let before = self.body.len();
        self.origin = origin;
        let built = build(self);
        let added = self.body.len().saturating_sub(before + 1);
        built.and_then(|()| self.spend(STATEMENT_COST * added)).map_err(|it| origin.blame(it))
    }

    pub fn spend(&self, work: usize) -> Result<()> {
        self.shader.budget.spend(work)
    }

    pub fn stage(&self) -> Stage {
        self.shader.interface.stage
    }

    pub fn note(&mut self, behaviour: Behaviour) {
        self.shader.interface.behaviour |= behaviour;
    }

    pub fn require_fragment_stage(&self) -> Result<()> {
        if self.stage() != Stage::Fragment {
            invalid!("only a fragment shader may do this");
        }
        Ok(())
    }

    pub fn note_derivatives(&mut self) -> Result<()> {
        self.note(Behaviour::DERIVATIVES);
        self.require_fragment_stage()
    }

    /// One of the variables that the entry point provides for `flag`.
    pub fn built_in(&mut self, flag: BuiltIns, ty: Type, name: &str) -> Value {
        self.shader.interface.built_ins |= flag;
        Value::global(ty, name)
    }

    pub fn helper_invocation(&mut self) -> Result<Value> {
        self.require_fragment_stage()?;
        Ok(self.built_in(BuiltIns::HELPER_INVOCATION, Type::BOOL, "vow_helper_invocation"))
    }

    pub fn push(&mut self, statement: Statement) {
        self.body.push(statement);
    }

    fn define(&mut self, value: Value, role: Role) -> Value {
        let local = self.shader.new_local(value.ty.clone(), None, role);
        self.push(Statement::Let(local, value));
        self.shader.local(local)
    }

    /// Evaluates an expression here, and returns an operand that stands for the result.
    pub fn bind(&mut self, value: impl Into<Value>) -> Value {
        let value = value.into();
        match value.form {
            Form::Local(local) if self.shader.locals[local].role == Role::Constant => value,
            _ if value.is_constant() => value,
            _ => self.define(value, Role::Constant),
        }
    }

    /// Hides a constant from WGSL's constant evaluation, which refuses overflow and the like.
    pub fn pin(&mut self, value: &Value) -> Value {
        if value.is_constant() { self.define(value.clone(), Role::Constant) } else { value.clone() }
    }

    pub fn variable(&mut self, initial: impl Into<Value>) -> Value {
        let mut initial = initial.into();
        // Zeros that a declaration holds are lost along with those of an uninitialised array.
        if matches!(initial.form, Form::Zero) {
            initial = self.pin(&initial);
        }
        self.define(initial, Role::Variable)
    }

    /// A variable whose parts are assigned to before they are read.
    pub fn scratch(&mut self, ty: &Type, name: Option<String>) -> Value {
        let role = if matches!(ty, Type::Array(_) | Type::Struct(_)) {
            Role::Uninitialized
        } else {
            Role::Variable
        };
        let local = self.shader.new_local(ty.clone(), name, role);
        self.shader.local(local)
    }

    pub fn assign(&mut self, target: &Value, value: impl Into<Value>) -> Result<()> {
        self.push(Statement::Assign(target.clone(), value.into().cast(&target.ty)?));
        Ok(())
    }

    /// Makes a call here, which may have an effect, and returns its result.
    pub fn evaluate(&mut self, call: Value) -> Value {
        if !matches!(call.ty, Type::Void) {
            return self.bind(call);
        }
        self.push(Statement::Evaluate(call));
        Value::VOID
    }

    /// Calls a function that has an effect, and is not one of the shader's.
    pub fn effect(&mut self, ty: Type, name: &str, arguments: &[Value]) -> Value {
        self.evaluate(Value::impure(ty, name, Purity::Writes, arguments))
    }

    /// Adds an operation, and returns its result.
    pub fn operation(
        &mut self,
        intrinsic: Intrinsic,
        ty: &Type,
        pointers: Vec<Pointer>,
        operands: Vec<Value>,
    ) -> Value {
        let result = match ty {
            Type::Void => Value::VOID,
            _ => {
                let local = self.shader.new_local(ty.clone(), None, Role::Constant);
                self.shader.local(local)
            }
        };
        let (rules, origin) = (self.rules, self.origin);
        let operation =
            Operation { intrinsic, pointers, operands, result: result.clone(), rules, origin };
        self.push(Statement::Operation(Box::new(operation)));
        result
    }

    /// An instruction on numbers, or its result if that is constant.
    pub fn arithmetic(&mut self, op: Op, ty: &Type, operands: &[Value]) -> Value {
        fold(op, ty, operands)
            .unwrap_or_else(|| self.compute(Intrinsic::Arithmetic(op), ty, operands))
    }

    pub fn extended(&mut self, op: GlslStd450Op, ty: &Type, operands: &[Value]) -> Value {
        self.compute(Intrinsic::Extended(op), ty, operands)
    }

    /// An operation on numbers, which WGSL will not evaluate even if they are all constants.
    pub fn compute(&mut self, intrinsic: Intrinsic, ty: &Type, operands: &[Value]) -> Value {
        let mut operands = operands.to_vec();
        if operands.iter().all(Value::is_constant)
            && let Some(first) = operands.first_mut()
        {
            *first = self.pin(first);
        }
        self.operation(intrinsic, ty, Vec::new(), operands)
    }

    /// Opens a construct, whose label `statement` takes.
    pub fn open(&mut self, statement: impl FnOnce(Label) -> Statement) -> Label {
        let label = self.shader.new_label();
        self.push(statement(label));
        label
    }

    pub fn open_if(&mut self, condition: Value) -> Label {
        self.open(|label| Statement::If(label, condition))
    }

    pub fn open_switch(&mut self, selector: Value) -> Label {
        self.open(|label| Statement::Switch(label, selector))
    }

    pub fn end(&mut self) {
        self.push(Statement::End);
    }

    /// Runs one statement if `condition` holds.
    pub fn when(&mut self, condition: Value, statement: Statement) {
        self.open_if(condition);
        self.push(statement);
        self.end();
    }

    /// Applies `scalar` to each component of the operands, of which a scalar counts for all.
    pub fn each_component(
        &mut self,
        ty: &Type,
        operands: &[Value],
        mut scalar: impl FnMut(&mut Self, &Type, &[Value]) -> Result<Value>,
    ) -> Result<Value> {
        let (kind, size) = ty.vector()?;
        let operands = Vec::from_iter(operands.iter().map(|operand| self.bind(operand)));
        let parts = (0..size).map(|index| {
            let part =
                |it: &Value| if it.ty.count().is_some() { it.part(index) } else { Ok(it.clone()) };
            let parts = operands.iter().map(part).collect::<Result<Vec<_>>>()?;
            let ty = Type::Vector(kind, 1);
            let result = scalar(self, &ty, &parts)?.cast(&ty)?;
            Ok(self.bind(result))
        });
        Value::vector(kind, size, &parts.collect::<Result<Vec<_>>>()?)
    }
}
