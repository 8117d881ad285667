//! Joins loads of neighbouring words into one, which then finds its buffer and checks its bounds once.
//!
//! Two loads are neighbours if their indices differ by a small constant, and no jump, store or other
//! effect lies between them. To tell that, each value is numbered, and each integer is taken for a
//! sum of multiples of such numbers.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::Result;
use crate::shader::compiler::ir::{
    Form, Intrinsic, Kind, Local, Operation, Operator, Purity, Role, Shader, Statement, Type, Value,
};
use crate::shader::{Behaviour, BufferAccess, BufferOperation, Cell, ResourceKind};

/// A longer sum is taken for one number.
const MOST_TERMS: usize = 8;
/// A load looks for its neighbours among so many earlier ones from the same base.
const MOST_CANDIDATES: usize = 8;

pub fn join(shader: &mut Shader) -> Result<()> {
    // There, each load may see another invocation's store.
    if shader.interface.behaviour.contains(Behaviour::COHERENT_BUFFERS) {
        return Ok(());
    }
    for function in 0..shader.functions.len() {
        let body = &shader.functions[function].body;
        if body.iter().filter_map(load).nth(1).is_none() {
            continue;
        }
        let Neighbours { mut groups, loads, .. } = Neighbours::find(shader, body);
        shader.rebuild(function, |b, body| {
            for (position, statement) in body.into_iter().enumerate() {
                let (Some((number, own)), Statement::Operation(load)) =
                    (loads.get(&position), &statement)
                else {
                    b.push(statement);
                    continue;
                };
                let (Intrinsic::Buffer(listed, _), Form::Local(result)) =
                    (load.intrinsic, &load.result.form)
                else {
                    continue;
                };
                let Group { words, cell, loaded } = &mut groups[*number];
                let (count, skipped) = (words.len() as u32, own.start - words.start);
                let is_whole = *own == *words;
                let loaded = loaded.get_or_insert_with(|| {
                    let mut operands = load.operands.clone();
                    let index = operands.pop().map(|index| index - skipped);
                    operands.extend(index);
                    let ty = if is_whole {
                        load.result.ty.clone()
                    } else {
                        Type::Vector(Kind::Uint, count)
                    };
                    let joined = BufferOperation { access: BufferAccess::Load(count), ..listed };
                    b.operation(Intrinsic::Buffer(joined, *cell), &ty, Vec::new(), operands)
                });
                let part = if is_whole {
                    loaded.clone()
                } else {
                    loaded.components(skipped, own.len() as u32)?
                };
                b.push(Statement::Let(*result, part));
            }
            Ok(())
        })?;
    }
    Ok(())
}

struct Load<'s> {
    operation: &'s Operation,
    listed: BufferOperation,
    cell: Cell,
}

fn load(statement: &Statement) -> Option<Load<'_>> {
    let operation = statement.operation()?;
    let Intrinsic::Buffer(listed, cell) = operation.intrinsic else { return None };
    matches!(listed.access, BufferAccess::Load(_)).then_some(Load { operation, listed, cell })
}

/// Loads that become one, where the first of them stands.
struct Group {
    /// Counted from the base that their indices have in common. A uniform buffer counts in quads.
    words: Range<u32>,
    cell: Cell,
    loaded: Option<Value>,
}

/// A constant, and a factor for each of some numbered values. It wraps at 32 bits.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Sum {
    terms: BTreeMap<usize, u32>,
    constant: u32,
}

impl Sum {
    fn plus(mut self, other: &Self, factor: u32) -> Self {
        for (&number, own) in &other.terms {
            let term = self.terms.entry(number).or_default();
            *term = term.wrapping_add(own.wrapping_mul(factor));
        }
        self.terms.retain(|_, factor| *factor != 0);
        self.constant = self.constant.wrapping_add(other.constant.wrapping_mul(factor));
        self
    }
}

/// What makes two values the same.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Constant([u64; 4]),
    Expression(Operator, Option<Kind>, Option<u32>, Vec<(Sum, Option<Kind>)>),
    Load(BufferOperation, Vec<Sum>),
}

#[derive(PartialEq, Eq, Hash)]
enum Variable {
    Local(Local),
    Global(Rc<str>),
}

struct Neighbours<'s> {
    shader: &'s Shader,
    groups: Vec<Group>,
    /// By position, the group of each load and its own words.
    loads: FxHashMap<usize, (usize, Range<u32>)>,
    numbers: usize,
    constants: FxHashMap<Local, Sum>,
    /// What holds only until the next jump or effect.
    variables: FxHashMap<Variable, Sum>,
    known: FxHashMap<Key, Sum>,
    /// The groups for each buffer and base.
    open: FxHashMap<(usize, Option<u32>, Vec<Sum>), Vec<usize>>,
}

impl<'s> Neighbours<'s> {
    fn find(shader: &'s Shader, body: &[Statement]) -> Self {
        let (groups, loads, constants, variables, known, open) = Default::default();
        let mut found =
            Self { shader, groups, loads, numbers: 0, constants, variables, known, open };
        for (position, statement) in body.iter().enumerate() {
            match (statement, load(statement)) {
                (_, Some(load)) => found.add_load(position, load),
                (Statement::Let(local, value), _) if statement.is_pure() => {
                    found.set(&shader.local(*local), value)
                }
                (Statement::Assign(target, value), _) => found.set(target, value),
                // Workgroup memory is neither a variable nor a buffer yet.
                (Statement::Operation(it), _) if !it.pointers.is_empty() => {}
                _ => {
                    found.variables = FxHashMap::default();
                    found.open = FxHashMap::default();
                    found.known = FxHashMap::default();
                }
            }
        }
        found
    }

    fn add_load(&mut self, position: usize, Load { operation, listed, cell }: Load) {
        let mut operands = Vec::from_iter(operation.operands.iter().map(|it| self.sum(it)));
        let result = self.numbered(Key::Load(listed, operands.clone()));
        if let Form::Local(local) = operation.result.form {
            self.constants.insert(local, result);
        }
        let Some(index) = operands.last_mut() else { return };
        // A word before the buffer, which some shaders load and then ignore, would take its neighbours along.
        let Ok(start) = i32::try_from(std::mem::take(&mut index.constant)).map(i32::cast_unsigned)
        else {
            return;
        };
        let (own, is_aligned) = (
            start..start + listed.access.words(),
            index.terms.values().all(|factor| factor % 4 == 0),
        );
        let is_uniform = matches!(
            self.shader.interface.resources[listed.buffer].kind,
            ResourceKind::UniformBuffer { .. }
        );
        let joined = |group: &Group| {
            let words = group.words.start.min(own.start)..group.words.end.max(own.end);
            let fits = match is_aligned {
                _ if is_uniform => words.len() == 1,
                true => words.start / 4 == (words.end - 1) / 4,
                false => words.len() <= 4,
            };
            (fits || words == group.words).then_some(words)
        };
        let candidates = self.open.entry((listed.buffer, listed.element, operands)).or_default();
        let recent = candidates.iter().rev().take(MOST_CANDIDATES);
        let (number, words) =
            match recent.copied().find_map(|it| Some((it, joined(&self.groups[it])?))) {
                Some(found) => found,
                None => {
                    candidates.push(self.groups.len());
                    self.groups.push(Group { words: own.clone(), cell, loaded: None });
                    (self.groups.len() - 1, own.clone())
                }
            };
        let group = &mut self.groups[number];
        group.cell = match group.cell.and(cell) {
            Cell::Word if is_aligned && words.start % 4 == 0 && words.len() == 4 => Cell::Quad,
            cell => cell,
        };
        group.words = words;
        self.loads.insert(position, (number, own));
    }

    fn set(&mut self, target: &Value, value: &Value) {
        let sum = if target.expression().is_some() { self.unknown() } else { self.sum(value) };
        if let Some(slot) = self.slot(target.root()) {
            *slot = sum;
        }
    }

    /// What a local or a global holds.
    fn slot(&mut self, name: &Value) -> Option<&mut Sum> {
        let unknown = self.unknown();
        Some(match &name.form {
            &Form::Local(local) if self.shader.locals[local].role == Role::Constant => {
                self.constants.entry(local).or_insert(unknown)
            }
            &Form::Local(local) => self.variables.entry(Variable::Local(local)).or_insert(unknown),
            Form::Global(name) => {
                self.variables.entry(Variable::Global(name.clone())).or_insert(unknown)
            }
            _ => return None,
        })
    }

    fn sum(&mut self, value: &Value) -> Sum {
        let is_integer = |it: &Value| matches!(it.ty, Type::Vector(Kind::Sint | Kind::Uint, 1));
        let expression = match (&value.form, value.literal()) {
            (_, Some(constant)) => return Sum { constant, ..Sum::default() },
            (Form::Bits(bits), _) => return self.numbered(Key::Constant(*bits)),
            (Form::Expression(expression), _) => expression,
            _ => return self.slot(value).cloned().unwrap_or_else(|| self.unknown()),
        };
        let operands =
            Vec::from_iter(expression.operands.iter().map(|it| (self.sum(it), it.ty.kind())));
        let constant = |sum: &Sum| sum.terms.is_empty().then_some(sum.constant);
        let times = |sum: &Sum, factor: u32| Sum::default().plus(sum, factor);
        let linear = match (&expression.operator, &operands[..]) {
            (Operator::Function(_, Purity::Reads | Purity::Writes) | Operator::Call(_), _) => {
                return self.unknown();
            }
            _ if !is_integer(value) => None,
            (Operator::Bitcast, [(x, _)]) => Some(x.clone()),
            (Operator::Infix("+"), [(x, _), (y, _)]) => Some(x.clone().plus(y, 1)),
            (Operator::Infix("-"), [(x, _), (y, _)]) => Some(x.clone().plus(y, u32::MAX)),
            (Operator::Infix("*"), [(x, _), (y, _)]) => {
                constant(y).map(|y| times(x, y)).or(constant(x).map(|x| times(y, x)))
            }
            (Operator::Infix("<<"), [(x, _), (y, _)]) => {
                constant(y).map(|bits| times(x, 1 << (bits % 32)))
            }
            _ => None,
        };
        linear.filter(|sum| sum.terms.len() <= MOST_TERMS).unwrap_or_else(|| {
            self.numbered(Key::Expression(
                expression.operator.clone(),
                value.ty.kind(),
                value.ty.count(),
                operands,
            ))
        })
    }

    fn numbered(&mut self, key: Key) -> Sum {
        let unknown = self.unknown();
        self.known.entry(key).or_insert(unknown).clone()
    }

    fn unknown(&mut self) -> Sum {
        self.numbers += 1;
        Sum { terms: BTreeMap::from([(self.numbers, 1)]), constant: 0 }
    }
}
