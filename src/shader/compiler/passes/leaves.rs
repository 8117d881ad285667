//! Splits an input or output variable into the parts that each have one location.

use std::rc::Rc;

use rspirv::spirv::{BuiltIn, StorageClass};

use super::{bits, narrow};
use crate::Result;
use crate::shader::compiler::ir::{Builder, Decorations, Global, Kind, Type, Value, numbers};
use crate::shader::compiler::{invalid, limits, unsupported};
use crate::shader::{Interpolation, Scalar, Stage, Varying};

/// A built-in, or a scalar or vector that lies within one location.
pub struct Leaf {
    pub global: Rc<Global>,
    pub part: Value,
    /// The indices that lead to it.
    pub path: Vec<u32>,
    /// Its own decorations, completed by those of what contains it. It has an offset if transform
    /// feedback captures it.
    pub decorations: Decorations,
}

impl Leaf {
    /// The first component that it takes in its location, and how many it takes.
    pub fn components(&self) -> Result<(u32, u32)> {
        self.part.ty.vector()?;
        let (first, size) = (self.decorations.component.unwrap_or(0), words(&self.part.ty));
        if first > 4 - size {
            invalid!("SPIR-V OpVariable {} does not fit in its location", self.global.name);
        }
        Ok((first, size))
    }

    /// Lists its location in the interface.
    pub fn varying<'b>(&self, b: &'b mut Builder) -> Result<&'b mut Varying> {
        let (own, class) = (self.decorations, self.global.class);
        let Some(location) = own.location else { invalid!("{} has no location", self.global.name) };
        let location = match (own.patch, b.stage(), class) {
            (_, Stage::Compute, _) => invalid!("a compute shader has no locations"),
            (true, Stage::TessellationControl, StorageClass::Output)
            | (true, Stage::TessellationEvaluation, StorageClass::Input) => {
                Varying::FIRST_PER_PATCH + location
            }
            _ => location,
        };
        let scalar = match self.part.ty.vector()?.0 {
            Kind::Int16 if self.global.is_signed => Scalar::Sint,
            Kind::Int16 | Kind::Int64 | Kind::Double => Scalar::Uint,
            Kind::Half => Scalar::Float,
            kind => kind.scalar()?,
        };
        let (interface, (first, size)) = (&mut b.shader.interface, self.components()?);
        let list = if class == StorageClass::Input {
            &mut interface.inputs
        } else {
            &mut interface.outputs
        };
        let index = list.partition_point(|varying| varying.location < location);
        if list.get(index).is_none_or(|varying| varying.location != location) {
            let interpolation = match scalar {
                Scalar::Float => own.interpolation.unwrap_or_default(),
                _ => Interpolation::Flat,
            };
            let (sampling, rest) = (own.sampling.unwrap_or_default(), Varying::default());
            list.insert(index, Varying { location, scalar, interpolation, sampling, ..rest });
        }
        list[index].components = list[index].components.max(first + size);
        Ok(&mut list[index])
    }

    /// Fills it from the `vec4` of its location.
    pub fn read(&self, b: &mut Builder, location: &Value) -> Result<()> {
        let (first, size) = self.components()?;
        assign_words(b, &self.part, &location.components(first, size)?)
    }

    /// Copies it to the `vec4` of its location.
    pub fn write(&self, b: &mut Builder, location: &Value) -> Result<()> {
        let (first, size) = self.components()?;
        let words = Type::Vector(location.ty.vector()?.0, size);
        let value = bits::bitcast(b, &numbers::widen(&self.part, self.global.is_signed), &words)?;
        // WGSL cannot assign to a swizzle.
        let step = if size == 4 { 4 } else { 1 };
        for index in (0..size).step_by(step as usize) {
            b.assign(&location.components(first + index, step)?, value.components(index, step)?)?;
        }
        Ok(())
    }

    /// Whether it can be within the part of its variable that `indices` select.
    pub fn may_lie_at(&self, indices: &[Value]) -> bool {
        self.path
            .iter()
            .zip(indices)
            .all(|(&step, index)| index.literal().is_none_or(|it| it == step))
    }
}

/// Gives a variable the value that some words of a location hold. A 16-bit scalar takes a whole one.
pub fn assign_words(b: &mut Builder, target: &Value, words: &Value) -> Result<()> {
    let kind = target.ty.vector()?.0;
    let held = bits::bitcast(b, words, &target.ty.with_kind(kind.register()))?;
    let value = narrow::narrow(b, &held, kind)?;
    b.assign(target, value)
}

/// The words that a leaf of this type takes.
pub fn words(ty: &Type) -> u32 {
    ty.scalars().unwrap_or(0).saturating_mul(if has_wide_scalars(ty) { 2 } else { 1 })
}

fn has_wide_scalars(ty: &Type) -> bool {
    ty.holds(|kind| kind.bits() == 64)
}

/// Whether a variable is an array with an element for each vertex of the primitive.
pub fn is_per_vertex(stage: Stage, global: &Global) -> bool {
    use BuiltIn::*;
    let is_input = global.class == StorageClass::Input && stage.takes_primitives();
    (is_input || is_shared_output(stage, global))
        && matches!(global.ty, Type::Array(_))
        && matches!(
            global.decorations.built_in,
            None | Some(Position | PointSize | ClipDistance | CullDistance)
        )
        && !global.all_decorations().any(|decorations| decorations.patch)
}

/// A control shader's outputs are workgroup variables, since its invocations read each other's.
pub fn is_shared_output(stage: Stage, global: &Global) -> bool {
    global.class == StorageClass::Output && stage == Stage::TessellationControl
}

/// The leaves of `variable`, which is `global` or one vertex of it.
pub fn leaves(b: &Builder, variable: &Value, global: &Rc<Global>) -> Result<Vec<Leaf>> {
    let mut flattener = Flattener {
        budget: &b.shader.budget,
        global,
        leaves: Vec::new(),
        path: Vec::new(),
        location: None,
        offset: None,
        blocks: 0,
        is_in_structure: false,
    };
    flattener.visit(variable.clone(), global.decorations)?;
    Ok(flattener.leaves)
}

/// Hands out consecutive locations, and consecutive offsets for transform feedback.
struct Flattener<'t> {
    budget: &'t limits::Budget,
    global: &'t Rc<Global>,
    leaves: Vec<Leaf>,
    path: Vec<u32>,
    location: Option<u32>,
    offset: Option<u32>,
    /// Each block of an array is captured in a buffer of its own.
    blocks: u32,
    is_in_structure: bool,
}

impl Flattener<'_> {
    fn visit(&mut self, part: Value, mut decorations: Decorations) -> Result<()> {
        self.budget.spend(size_of::<Leaf>())?;
        self.offset = decorations.offset.take().or(self.offset);
        self.align_offset(&part.ty);
        if decorations.built_in.is_none() {
            self.location = decorations.location.take().or(self.location);
            if !matches!(part.ty, Type::Vector(..)) {
                return self.visit_parts(&part, decorations).map(|()| self.align_offset(&part.ty));
            }
            match self.location {
                Some(location @ ..limits::LOCATIONS) => self.location = Some(location + 1),
                Some(location) => unsupported!("location {location}"),
                None => invalid!("SPIR-V OpVariable {} has no location", self.global.name),
            }
            decorations.location = self.location.map(|next| next - 1);
            if let Type::Vector(Kind::Int64 | Kind::Double, size) = part.ty {
                return self.visit_wide(&part, size, decorations);
            }
        }
        self.add(part, decorations);
        Ok(())
    }

    fn align_offset(&mut self, ty: &Type) {
        if self.offset.is_some() && has_wide_scalars(ty) {
            self.offset = self.offset.map(|offset| offset.saturating_add(7) & !7);
        }
    }

    fn add(&mut self, part: Value, mut decorations: Decorations) {
        decorations.offset = self.offset;
        decorations.xfb_buffer = decorations.xfb_buffer.map(|it| it.saturating_add(self.blocks));
        self.offset = self.offset.map(|it| it.saturating_add(words(&part.ty).saturating_mul(4)));
        self.leaves.push(Leaf {
            global: self.global.clone(),
            part,
            path: self.path.clone(),
            decorations,
        });
    }

    /// A 64-bit scalar takes two components, so a vector may run on into the next location.
    fn visit_wide(&mut self, whole: &Value, size: u32, outer: Decorations) -> Result<()> {
        for index in 0..size {
            let component = outer.component.unwrap_or(0).min(4) + 2 * index;
            let location = outer.location.map(|first| first + component / 4);
            self.location = location.map(|last| last + 1);
            let decorations = Decorations { location, component: Some(component % 4), ..outer };
            self.add(whole.components(index, 1)?, decorations);
        }
        Ok(())
    }

    fn visit_parts(&mut self, whole: &Value, outer: Decorations) -> Result<()> {
        let is_structure = matches!(whole.ty, Type::Struct(_));
        let was_in_structure = self.is_in_structure;
        // A block captures only those members that have an offset of their own.
        let is_block = is_structure && !was_in_structure && self.offset.is_none();
        self.is_in_structure |= is_structure;
        for index in 0..whole.ty.count().unwrap_or(0) {
            let decorations = match &whole.ty {
                Type::Struct(structure) => {
                    let own = structure.members[index as usize].decorations;
                    Decorations {
                        interpolation: own.interpolation.or(outer.interpolation),
                        sampling: own.sampling.or(outer.sampling),
                        invariant: own.invariant || outer.invariant,
                        patch: own.patch || outer.patch,
                        xfb_buffer: own.xfb_buffer.or(outer.xfb_buffer),
                        xfb_stride: own.xfb_stride.or(outer.xfb_stride),
                        stream: own.stream.or(outer.stream),
                        offset: own.offset.filter(|_| !was_in_structure),
                        ..own
                    }
                }
                _ => outer,
            };
            self.path.push(index);
            self.visit(whole.part(index)?, decorations)?;
            self.path.pop();
            self.offset = self.offset.filter(|_| !is_block);
        }
        self.blocks += u32::from(is_block);
        self.is_in_structure = was_in_structure;
        Ok(())
    }
}
