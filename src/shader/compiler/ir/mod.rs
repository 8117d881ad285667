//! The compiler's intermediate representation.
//!
//! A function is one list of [`Statement`]s. Its control flow is structured, as WebAssembly's is: a
//! construct runs from the statement that opens it to its `End`, and a jump names the construct that
//! it leaves. Passes therefore need no recursion, however deeply a shader nests.
//!
//! Statements work on typed [`Value`]s. Most are locals that one statement defines, and that may be
//! used wherever that statement has run. What WGSL cannot say directly is an [`Operation`], which a
//! pass replaces.

mod builder;
mod decorations;
mod expression;
mod float_rules;
pub mod fold;
pub mod helper;
pub mod numbers;
mod operation;
mod pointer;
mod statement;
mod types;
mod value;

pub use builder::Builder;
pub use decorations::Decorations;
pub use expression::{Expression, Operator, Purity};
pub use float_rules::FloatRules;
pub use operation::{ACQUIRING, DEVICE_MEMORY, Intrinsic, Operation, Origin, RELEASING};
pub use pointer::{Address, Chosen, Global, Pointer, Root};
pub use statement::{Constructs, Label, Statement};
pub use types::{Kind, MatrixLayout, Struct, StructDeclaration, Type};
pub use value::{Form, Value};

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rspirv::spirv::LoopControl;

use super::Id;
use super::limits::Budget;
use crate::shader::Interface;

/// The position of the application's entry point among a shader's functions.
pub const ENTRY_POINT: usize = 0;

/// The function that copies a geometry shader's outputs to the entry point's variables.
pub const WRITE_OUTPUTS: &str = "write_outputs";

/// One entry point, and all that it reaches.
#[derive(Clone, Default)]
pub struct Shader {
    /// Each pass adds what the code that it makes needs from the text around the body.
    pub interface: Interface,
    pub properties: Properties,
    pub functions: Vec<Function>,
    /// Those of all functions.
    pub locals: Vec<LocalInfo>,
    /// The private, input and output variables in use.
    pub globals: BTreeMap<Id, (Rc<Global>, Usage)>,
    pub declarations: Vec<Declaration>,
    /// What the application asks for each of its loops.
    pub loop_controls: BTreeMap<Label, LoopControl>,
    pub helpers: helper::Helpers,
    pub budget: Rc<Budget>,
    labels: Label,
}

/// What the module declares, apart from its code.
#[derive(Clone, Default)]
pub struct Properties {
    /// The variables that the entry point lists.
    pub variables: Vec<Rc<Global>>,
    /// It has outputs for transform feedback.
    pub captures: bool,
    pub has_coherent_memory: bool,
    pub has_clip_distances: bool,
    pub has_cull_distances: bool,
}

/// Which parts of a variable at module scope are accessed.
#[derive(Clone, Default)]
pub struct Usage {
    pub whole: bool,
    pub members: BTreeSet<u32>,
}

#[derive(Clone)]
pub struct Function {
    pub name: String,
    pub parameters: Vec<Local>,
    pub result: Type,
    /// The locals that are declared at its start.
    pub variables: Vec<Local>,
    pub body: Vec<Statement>,
    /// The text around the body calls it, and so relies on its signature.
    pub is_exported: bool,
    /// It may return at a barrier, and go on from there when it is called again.
    pub is_resumable: bool,
}

impl Function {
    pub fn new(name: impl Into<String>, parameters: Vec<Local>, result: Type) -> Self {
        let (name, variables, body) = (name.into(), Vec::new(), Vec::new());
        Self { name, parameters, result, variables, body, is_exported: false, is_resumable: false }
    }
}

/// An index into [`Shader::locals`].
pub type Local = usize;

#[derive(Clone)]
pub struct LocalInfo {
    pub ty: Type,
    pub name: Option<Rc<str>>,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// It is a parameter, or one statement defines it.
    Constant,
    /// Statements assign to it. Without a `Let` it starts as zeros.
    Variable,
    /// The same, but it may start as anything.
    Uninitialized,
    /// A parameter that stands for its caller's variable.
    Reference,
}

/// A variable at module scope, as WGSL declares it.
#[derive(Clone)]
pub struct Declaration {
    pub name: Rc<str>,
    pub ty: Type,
    pub storage: Storage,
}

#[derive(Clone, Copy)]
pub enum Storage {
    Private,
    /// A private array with an element for each [round](super::passes::Barriers::Resumable).
    PerRound,
    Workgroup,
    /// A workgroup array of so many atomic words.
    Atomics(u32),
}

impl Shader {
    pub fn new(interface: Interface, properties: Properties, budget: Rc<Budget>) -> Self {
        Self { interface, properties, budget, ..Self::default() }
    }

    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.functions.iter().flat_map(|function| &function.body)
    }

    pub fn operations(&self) -> impl Iterator<Item = &Operation> {
        self.statements().filter_map(Statement::operation)
    }

    /// How often each local is read, or assigned to after its definition.
    pub fn count_uses(&self) -> Vec<u32> {
        let mut uses = vec![0; self.locals.len()];
        self.statements().for_each(|it| it.for_each_local(|local| uses[local] += 1));
        uses
    }

    /// For each function, whether the workgroup may wait at a barrier within a call of it.
    pub fn functions_with_barriers(&self) -> Vec<bool> {
        let (mut pending, mut callers) = (Vec::new(), vec![Vec::new(); self.functions.len()]);
        for (index, function) in self.functions.iter().enumerate() {
            for statement in &function.body {
                pending.extend(matches!(statement, Statement::Barrier(_)).then_some(index));
                statement.call().inspect(|&(callee, _)| callers[callee].push(index));
            }
        }
        let mut found = vec![false; self.functions.len()];
        while let Some(index) = pending.pop() {
            found[index] = true;
            pending.append(&mut callers[index]);
        }
        found
    }

    /// Puts a private, input or output variable in use.
    pub fn usage(&mut self, global: &Rc<Global>) -> &mut Usage {
        &mut self.globals.entry(global.id).or_insert_with(|| (global.clone(), Usage::default())).1
    }

    /// Declares a variable at module scope.
    pub fn declare(&mut self, name: impl Into<Rc<str>>, ty: Type, storage: Storage) -> Value {
        let name = name.into();
        self.declarations.push(Declaration { name: name.clone(), ty: ty.clone(), storage });
        Value::global(ty, name)
    }

    pub fn new_local(&mut self, ty: Type, name: Option<String>, role: Role) -> Local {
        self.locals.push(LocalInfo { ty, name: name.map(Rc::from), role });
        self.locals.len() - 1
    }

    pub fn local(&self, local: Local) -> Value {
        Value { ty: self.locals[local].ty.clone(), form: Form::Local(local) }
    }

    /// A variable that lives as long as a call of the function that uses it.
    pub fn named_variable(&mut self, ty: Type, name: impl Into<String>) -> Value {
        let local = self.new_local(ty, Some(name.into()), Role::Variable);
        self.local(local)
    }

    pub fn new_label(&mut self) -> Label {
        self.labels += 1;
        self.labels
    }
}
