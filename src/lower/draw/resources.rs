//! The descriptors of a draw's two host stages.

use crate::Result;
use crate::ir::Draw;
use crate::lower::Lowering;
use crate::lower::bindings::{StageBinding, StageInputs};
use crate::lower::pass::{Operations, Pass};
use crate::shader::entry::VertexKey;
use crate::shader::{Behaviour, Stage};
use crate::state::Dirty;
use smallvec::SmallVec;

/// All that can change what is bound, or what the pass has of it.
pub const DEPENDENCIES: Dirty = Dirty::FAMILY
    .union(Dirty::SETS)
    .union(Dirty::OFFSETS)
    .union(Dirty::PUSH_CONSTANTS)
    .union(Dirty::SCOPE)
    .union(Dirty::PASS_STATE);

/// They are bound in the current scope.
#[derive(Default)]
pub struct Resources {
    pub vertex: StageBinding,
    pub fragment: StageBinding,
}

impl Resources {
    /// Makes these fit `draw`. One that `discards` has no fragment stage.
    #[inline(always)]
    pub fn update(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        discards: bool,
        dirty: &mut Dirty,
    ) -> Result<()> {
        let (batch, scope, has_new_family) =
            (&mut lowering.batch, &mut pass.scope, dirty.contains(Dirty::FAMILY));
        let shader =
            |stage| draw.shaders.get(stage).filter(|_| stage == Stage::Vertex || !discards);
        let are_stale = [
            has_new_family && !self.vertex.suits(shader(Stage::Vertex))
                || !self.vertex.follow(batch, scope, draw.sets, *dirty)?,
            has_new_family && !self.fragment.suits(shader(Stage::Fragment))
                || !self.fragment.follow(batch, scope, draw.sets, *dirty)?,
        ];
        if are_stale == [false; 2] {
            return Ok(());
        }
        self.bind(lowering, pass, draw, (discards, are_stale), dirty)
    }

    /// Binds the stages that are stale. This ends the pass first if the draw cannot share its scope.
    fn bind(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &Draw<'_>,
        (discards, mut are_stale): (bool, [bool; 2]),
        dirty: &mut Dirty,
    ) -> Result<()> {
        let Lowering { batch, caches, addresses, .. } = lowering;
        let shaders = [Some(draw.shaders.vertex()), draw.shaders.fragment().filter(|_| !discards)];
        let stale =
            || (0..2).filter(|&at| are_stale[at]).filter_map(|at| Some(shaders[at]?.interface()));
        let reads_clears = pass.holds_clears() && stale().any(|it| it.has_input_attachments());
        if reads_clears || stale().any(|it| it.behaviour.contains(Behaviour::SIDE_EFFECTS)) {
            let stages =
                shaders.into_iter().flatten().map(|it| StageInputs::of_draw(draw, it, addresses));
            let stages = SmallVec::<[_; 2]>::from_iter(stages);
            let indices = draw.buffers.index.iter().map(|it| &it.range);
            let geometry = draw.buffers.vertex.iter().flatten().chain(indices);
            pass.scope.expect_reads(geometry.clone());
            if reads_clears || !caches.binder.admit(&batch.gpu, &mut pass.scope, &stages) {
                pass.flush(batch)?;
                pass.scope.expect_reads(geometry);
                caches.binder.admit(&batch.gpu, &mut pass.scope, &stages);
                *dirty |= Dirty::SCOPE;
            }
            (are_stale, *dirty) = ([true; 2], *dirty | Dirty::SETS);
        }
        for (at, bound) in [&mut self.vertex, &mut self.fragment].into_iter().enumerate() {
            if are_stale[at] {
                let key = bound.key_digest();
                match shaders[at] {
                    Some(shader) => {
                        let stage = StageInputs::of_draw(draw, shader, addresses);
                        caches.binder.bind(batch, &mut pass.scope, stage, bound)?;
                    }
                    None => *bound = StageBinding::default(),
                }
                dirty.set(
                    Dirty::BINDING_KEYS,
                    dirty.contains(Dirty::BINDING_KEYS) || bound.key_digest() != key,
                );
            }
        }
        Ok(())
    }

    /// Gives the pass the groups that what is `dirty` may have changed.
    #[inline(always)]
    pub fn set_groups(&self, operations: &mut Operations, vertex_key: &VertexKey, dirty: Dirty) {
        let may_differ =
            |stage: &StageBinding| dirty.contains(Dirty::PROGRAM) || stage.depends_on(dirty);
        if let Some(group) = self.fragment.group.as_ref().filter(|_| may_differ(&self.fragment)) {
            operations.set_group(Stage::Fragment.resource_group(), group);
        }
        // A vertex shader that runs ahead of the pass takes its group along.
        if let Some(group) = self
            .vertex
            .group
            .as_ref()
            .filter(|_| may_differ(&self.vertex) && !vertex_key.has_prepass())
        {
            operations.set_group(Stage::Vertex.resource_group(), group);
        }
    }
}
