//! Inputs and outputs.
//!
//! Each is a private variable of its own type. `vow_main` fills the inputs from their locations
//! and built-ins before it calls the entry point, and copies the outputs to theirs afterwards.

use rspirv::spirv::{BuiltIn, Capability, StorageClass};

use super::decoration::Decorations;
use super::leaves::{Leaf, all_decorations, leaves};
use super::module::Global;
use super::pointer::{Pointer, Root, select_part};
use super::translator::Translator;
use super::types::{Kind, Type};
use super::value::Value;
use super::{Id, invalid};
use crate::Result;
use crate::shader::{Behaviour, Interpolation, Sampling, Scalar, Stage, Varying};

impl Translator<'_> {
    /// Notes what the entry point's variables mean even if no instruction uses them.
    pub(super) fn note_declared_interface(&mut self) -> Result<()> {
        let module = self.module;
        for (id, global) in
            module.interface.iter().filter_map(|id| module.globals.get_key_value(id))
        {
            module.budget.spend(all_decorations(global).count())?;
            if let (StorageClass::Output, Some(value)) = (global.class, &global.initializer) {
                self.globals.entry(*id).or_default().whole = true;
                self.note_point_size(global, &[], value);
            }
            // A captured output takes room in its buffer even if it is never written.
            let is_captured = |it: &Decorations| it.xfb_buffer.is_some();
            if module.captures
                && global.class == StorageClass::Output
                && all_decorations(global).any(is_captured)
            {
                self.globals.entry(*id).or_default();
            }
            let is_per_sample = all_decorations(global).any(|decorations| {
                decorations.sampling == Some(Sampling::Sample)
                    || matches!(
                        decorations.built_in,
                        Some(BuiltIn::SampleId | BuiltIn::SamplePosition)
                    )
            });
            if is_per_sample
                && global.class == StorageClass::Input
                && module.stage == Stage::Fragment
            {
                self.interface.behaviour |= Behaviour::PER_SAMPLE;
            }
        }
        Ok(())
    }

    /// Notes a store that may set the point size to anything but 1.
    pub(super) fn note_point_size(&mut self, global: &Global, indices: &[Value], value: &Value) {
        let is_point_size =
            |decorations: &Decorations| decorations.built_in == Some(BuiltIn::PointSize);
        let size = match (&global.ty, indices) {
            _ if global.class != StorageClass::Output => return,
            (Type::Struct(block), []) => {
                let member = block.members.iter().position(|m| is_point_size(&m.decorations));
                member.and_then(|member| value.part(member as u32).ok())
            }
            (Type::Struct(block), [index]) => {
                let member = index.literal().and_then(|index| block.members.get(index as usize));
                member.filter(|member| is_point_size(&member.decorations)).map(|_| value.clone())
            }
            _ => is_point_size(&global.decorations).then(|| value.clone()),
        };
        if size.is_some_and(|size| size.literal() != Some(1.0_f32.to_bits())) {
            self.interface.behaviour |= Behaviour::SIZES_POINTS;
        }
    }

    pub(super) fn read_input(&mut self, id: Id) -> Result<()> {
        for leaf in self.used_leaves(id)? {
            if let Some(built_in) = leaf.decorations.built_in {
                self.read_built_in(built_in, &leaf.part)?;
            } else {
                let varying = *self.varying(StorageClass::Input, &leaf)?;
                self.read_location(&leaf, &varying, format!("vow_in{}", varying.location))?;
            }
        }
        Ok(())
    }

    pub(super) fn write_output(&mut self, id: Id) -> Result<()> {
        for leaf in self.used_leaves(id)? {
            let Leaf { part, decorations, .. } = &leaf;
            self.note_capture(&leaf)?;
            if let Some(built_in) = decorations.built_in {
                self.write_built_in(built_in, part, decorations.invariant)?;
                continue;
            }
            let (name, kind) = if decorations.index == Some(1) {
                self.interface.behaviour |= Behaviour::SECOND_BLEND_SOURCE;
                ("vow_out0_1".into(), Kind::Float)
            } else {
                let varying = self.varying(StorageClass::Output, &leaf)?;
                (format!("vow_out{}", varying.location), varying.scalar.into())
            };
            let (first, size) = leaf.components()?;
            let location = Value::text(Type::Vector(kind, 4), name);
            let value = self.bitcast(part, &Type::Vector(kind, size))?;
            // WGSL cannot assign to a swizzle.
            let step = if size == 4 { 4 } else { 1 };
            for index in (0..size).step_by(step as usize) {
                let target = location.components(first + index, step)?;
                self.body.assign(&target, &value.components(index, step)?)?;
            }
        }
        Ok(())
    }

    /// Reads an input at `offset` from the pixel's centre.
    pub(super) fn interpolate(&mut self, pointer: &Pointer, offset: Value) -> Result<Value> {
        self.note_derivatives()?;
        let global = match pointer.root {
            Root::Global(id) => self.module.global(id).ok(),
            _ => None,
        };
        let Some(global) = global.filter(|global| global.class == StorageClass::Input) else {
            invalid!("only an input can be interpolated");
        };
        global.ty.check_value()?;
        let offset = self.body.bind(offset)?;
        let copy = self.body.variable(&Value::zero(global.ty.clone()))?;
        for leaf in leaves(self.module, copy.clone(), global)? {
            if !leaf.may_lie_at(&pointer.indices) {
                continue;
            }
            let varying = self.varying(StorageClass::Input, &leaf)?;
            let mut source = format!("vow_in{}", varying.location);
            if varying.interpolation != Interpolation::Flat {
                varying.interpolated_at = true;
                source += &format!("_at({offset})");
            }
            let varying = *varying;
            self.read_location(&leaf, &varying, source)?;
        }
        select_part(&copy, &pointer.indices)
    }

    fn read_location(&mut self, leaf: &Leaf, varying: &Varying, source: String) -> Result<()> {
        let (first, size) = leaf.components()?;
        let source = Value::text(Type::Vector(varying.scalar.into(), 4), source);
        let value = self.bitcast(&source.components(first, size)?, &leaf.part.ty)?;
        self.body.assign(&leaf.part, &value)
    }

    /// A variable's leaves, without the built-ins that its block only declares.
    fn used_leaves(&self, id: Id) -> Result<Vec<Leaf>> {
        let (global, usage) = (self.module.global(id)?, &self.globals[&id]);
        let declares = |capability| self.module.capabilities.contains(&capability);
        let mut variable = Value::text(global.ty.clone(), global.name.as_str());
        if self.module.is_per_vertex(global) {
            let last = global.ty.count().unwrap_or(1) - 1;
            let own = Value::text(Type::UINT, format!("min(vow_invocation_id, {last}u)"));
            variable = select_part(&variable, &[own])?;
        }
        let mut leaves = leaves(self.module, variable, global)?;
        leaves.retain(|leaf| match (leaf.decorations.built_in, leaf.path.first()) {
            (None, _) | (_, None) => true,
            (_, Some(member)) if usage.members.contains(member) => true,
            (Some(BuiltIn::ClipDistance), _) => usage.whole && declares(Capability::ClipDistance),
            (Some(BuiltIn::CullDistance), _) => usage.whole && declares(Capability::CullDistance),
            _ => usage.whole,
        });
        Ok(leaves)
    }

    /// Lists a leaf's location in the interface.
    pub(super) fn varying(&mut self, class: StorageClass, leaf: &Leaf) -> Result<&mut Varying> {
        let Some(location) = leaf.decorations.location else {
            invalid!("{} has no location", leaf.part)
        };
        let location = match (leaf.decorations.patch, self.module.stage, class) {
            (true, Stage::TessellationControl, StorageClass::Output)
            | (true, Stage::TessellationEvaluation, StorageClass::Input) => {
                Varying::FIRST_PER_PATCH + location
            }
            _ => location,
        };
        let (kind, (first, size)) = (leaf.part.ty.vector()?.0, leaf.components()?);
        let list = match class {
            _ if self.module.stage == Stage::Compute => {
                invalid!("a compute shader has no locations")
            }
            StorageClass::Input => &mut self.interface.inputs,
            _ => &mut self.interface.outputs,
        };
        let index = list.partition_point(|varying| varying.location < location);
        if list.get(index).is_none_or(|varying| varying.location != location) {
            let interpolation = match kind {
                Kind::Float => leaf.decorations.interpolation.unwrap_or_default(),
                _ => Interpolation::Flat,
            };
            let (scalar, sampling) = (
                if kind.bits() == 64 { Scalar::Uint } else { kind.scalar()? },
                leaf.decorations.sampling.unwrap_or_default(),
            );
            let rest = Varying::default();
            list.insert(index, Varying { location, scalar, interpolation, sampling, ..rest });
        }
        let varying = &mut list[index];
        varying.components = varying.components.max(first + size);
        Ok(varying)
    }
}
