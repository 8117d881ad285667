//! What is bound for one stage, and whether that serves the next draw or dispatch too.

use super::binding::{Binding, MovableUniform, Uniform};
use super::fingerprint::{Dependencies, UniformStart};
use super::{BoundGroup, Scope};
use crate::Result;
use crate::digest::Digest;
use crate::ir::BoundSets;
use crate::lower::Batch;
use crate::object::Shader;
use crate::shader::resource::BindingKey;
use crate::state::Dirty;
use smallvec::SmallVec;
use std::rc::Rc;
use std::sync::LazyLock;

/// It is only good within the scope that it was bound in.
#[derive(Default)]
pub struct StageBinding {
    binding: Option<Rc<Binding>>,
    pub group: Option<BoundGroup>,
    /// The host's dynamic offsets, between [`Self::adopt`] and [`Self::take_group`].
    offsets: SmallVec<[u32; 4]>,
    pub(super) dependencies: Dependencies,
    pub(super) uniforms: SmallVec<[UniformStart; 2]>,
}

impl StageBinding {
    /// What the stage's declarations must be.
    pub fn key(&self) -> &BindingKey {
        static NO_RESOURCES: LazyLock<BindingKey> = LazyLock::new(BindingKey::default);
        self.binding.as_ref().map_or_else(|| &*NO_RESOURCES, |binding| &binding.layout.key)
    }

    #[inline]
    pub fn key_digest(&self) -> Digest {
        self.binding.as_ref().map_or_else(Digest::default, |binding| binding.layout.digest)
    }

    /// Whether it was made for a shader that is bound as `shader` is.
    #[inline]
    pub fn suits(&self, shader: Option<&Shader>) -> bool {
        let shader = shader.filter(|shader| !shader.interface().resources.is_empty());
        self.binding.as_ref().map(|binding| binding.signature) == shader.map(Shader::signature)
    }

    #[inline(always)]
    pub fn depends_on(&self, dirty: Dirty) -> bool {
        dirty.intersects(self.dependencies.replaced_by | self.dependencies.moved_by)
    }

    /// Makes it fit `sets`, if the host takes all that is `dirty` at bind time. Otherwise it must
    /// be bound anew.
    #[inline(always)]
    pub fn follow(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        sets: &BoundSets,
        dirty: Dirty,
    ) -> Result<bool> {
        let Dependencies { replaced_by, moved_by } = self.dependencies;
        match (&self.binding, &mut self.group) {
            _ if dirty.intersects(replaced_by) => Ok(false),
            (Some(binding), Some(group)) if dirty.intersects(moved_by) => {
                place(batch, scope, sets, (binding, &self.uniforms), &mut group.offsets)
            }
            _ => Ok(true),
        }
    }

    /// Says whether the group of `binding` can reach the uniforms where they now are.
    #[inline]
    pub(super) fn adopt(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        sets: &BoundSets,
        binding: &Binding,
    ) -> Result<bool> {
        self.take_offsets(binding);
        place(batch, scope, sets, (binding, &self.uniforms), &mut self.offsets)
    }

    #[inline]
    pub(super) fn take_offsets(&mut self, binding: &Binding) {
        self.offsets.clear();
        binding.offsets.iter().for_each(|&offset| self.offsets.push(offset));
    }

    #[inline]
    pub(super) fn take_group(&mut self, binding: Rc<Binding>) {
        let offsets = std::mem::take(&mut self.offsets);
        self.group = Some(BoundGroup { group: binding.group(), offsets });
        self.binding = Some(binding);
    }

    pub(super) fn starts(&self, sets: &BoundSets) -> impl Iterator<Item = u64> {
        self.uniforms.iter().map(|start| start.in_memory(sets))
    }
}

impl UniformStart {
    #[inline(always)]
    fn in_memory(self, sets: &BoundSets) -> u64 {
        let offset_in = |(set, index): (u8, u16)| {
            Some(sets[usize::from(set)].as_ref()?.dynamic_offsets[usize::from(index)])
        };
        self.offset + u64::from(self.dynamic.and_then(offset_in).unwrap_or(0))
    }
}

/// Sets the `offsets` of a binding's uniforms, unless any lies beyond its group's reach.
#[inline(always)]
fn place(
    batch: &mut Batch,
    scope: &mut Scope,
    sets: &BoundSets,
    (binding, starts): (&Binding, &[UniformStart]),
    offsets: &mut [u32],
) -> Result<bool> {
    for (uniform, start) in binding.uniforms.iter().zip(starts) {
        let start = start.in_memory(sets);
        match uniform {
            Uniform::Movable(MovableUniform { range, buffer, position }) => {
                let bytes = start..start + range.size;
                let window = scope.window(batch, &range.memory, bytes.clone())?;
                offsets[*position] = (start - window.origin) as u32;
                if window.buffer != *buffer {
                    return Ok(false);
                }
                batch.will_read_bytes(&range.memory, bytes);
            }
            &Uniform::Fixed(fixed) if fixed != start => return Ok(false),
            Uniform::Fixed(_) => {}
        }
    }
    Ok(true)
}
