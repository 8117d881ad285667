//! The descriptors of a draw's two host stages.

use crate::Result;
use crate::host::Gpu;
use crate::ir::{BoundSets, Draw, DrawView};
use crate::lower::bindings::{BoundGroup, Scope, SetChanges, StageBinding, StageInputs};
use crate::lower::pass::Pass;
use crate::lower::{Batch, Lowering};
use crate::object::Shader;
use crate::shader::{Behaviour, Stage};
use smallvec::SmallVec;
use std::sync::Arc;

/// They are bound in the current scope.
#[derive(Default)]
pub struct Resources {
    pub vertex: StageBinding,
    pub fragment: StageBinding,
}

impl Resources {
    /// Makes these fit `draw`, and says whether a stage's key may have changed.
    ///
    /// `last` is the draw that they are for, if that was in the same scope and discarded likewise.
    pub fn update(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        last: Option<&Draw>,
        draw: &Draw,
        discards: bool,
    ) -> Result<bool> {
        let (view, sets) = (&draw.view(), &draw.sets);
        let Some(last) = last else { return self.bind(lowering, pass, view, discards, [true; 2]) };
        let changes = match Arc::ptr_eq(&last.sets, sets) {
            true => SetChanges::default(),
            false => SetChanges::between(&last.sets, sets),
        };
        let [vertex, fragment] = self.follow(&mut lowering.batch, sets, changes);
        let are_stale = [
            vertex || !picks_alike(Stage::Vertex, last, draw),
            fragment || !(discards || picks_alike(Stage::Fragment, last, draw)),
        ];
        self.bind(lowering, pass, view, discards, are_stale)
    }

    pub fn groups(&self) -> [Option<BoundGroup>; 2] {
        [self.vertex.group.clone(), self.fragment.group.clone()]
    }

    pub fn moves_in_mirror(&self) -> bool {
        self.vertex.moves_in_mirror() || self.fragment.moves_in_mirror()
    }

    /// Says which of the stages has to be bound anew.
    #[inline(always)]
    pub fn follow(
        &mut self,
        batch: &mut Batch,
        sets: &BoundSets,
        changes: SetChanges,
    ) -> [bool; 2] {
        [!self.vertex.follow(batch, sets, changes), !self.fragment.follow(batch, sets, changes)]
    }

    /// Binds the stages that are stale, and says whether a key may have changed. This ends the pass
    /// first if the draw cannot share its scope. One that `discards` has no fragment stage.
    pub fn bind(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        draw: &DrawView,
        discards: bool,
        mut are_stale: [bool; 2],
    ) -> Result<bool> {
        if are_stale == [false; 2] {
            return Ok(false);
        }
        let Lowering { batch, binder, addresses, .. } = lowering;
        let shaders = [Some(draw.shaders.vertex()), draw.shaders.fragment().filter(|_| !discards)];
        let bindings = [&mut self.vertex, &mut self.fragment];
        let inputs = [0, 1].map(|index| {
            shaders[index].map(Shader::interface).map(|interface| StageInputs {
                interface,
                sets: draw.sets,
                push_constants: draw.pushed[index],
                addresses,
            })
        });
        let stale = || (0..2).filter(|&index| are_stale[index]).filter_map(|index| inputs[index]);
        let reads_clears =
            pass.holds_clears() && stale().any(|it| it.interface.has_input_attachments());
        if reads_clears
            || stale().any(|it| it.interface.behaviour.contains(Behaviour::SIDE_EFFECTS))
        {
            let stages = SmallVec::<[_; 2]>::from_iter(inputs.into_iter().flatten());
            let admit = |scope: &mut Scope, gpu: &Gpu| {
                let indices = draw.buffers.index.iter().map(|it| &it.range);
                scope.expect_reads(draw.buffers.vertex.iter().flatten().chain(indices));
                scope.admit(gpu, &stages)
            };
            if reads_clears || !admit(&mut pass.scope, &batch.gpu) {
                pass.flush(batch)?;
                admit(&mut pass.scope, &batch.gpu);
            }
            are_stale = [true; 2];
        }

        let mut has_new_key = false;
        for index in (0..2).filter(|&index| are_stale[index]) {
            let bound = &mut *bindings[index];
            // The new key exists before the old one goes, so it cannot have its address.
            let old_key = Arc::as_ptr(bound.key());
            match shaders[index].zip(inputs[index]) {
                Some((shader, stage)) => {
                    binder.bind(batch, &mut pass.scope, shader, stage, bound)?
                }
                None => *bound = StageBinding::default(),
            }
            has_new_key |= Arc::as_ptr(bound.key()) != old_key;
        }
        Ok(has_new_key)
    }
}

/// Whether a stage of both draws would take the same descriptors from the same sets.
fn picks_alike(stage: Stage, last: &Draw, draw: &Draw) -> bool {
    let Some(shader) = draw.shaders.get(stage) else { return last.shaders.get(stage).is_none() };
    let (interface, [before, after]) =
        (shader.interface(), [last, draw].map(|it| &it.push_constants[stage]));
    let is_same = || last.shaders.get(stage).is_some_and(|other| std::ptr::eq(other, shader));
    // A scope knows each writer by its shader.
    let writes = interface.behaviour.contains(Behaviour::SIDE_EFFECTS);
    last.shaders.has_interface_of(&draw.shaders, stage)
        && (!writes || is_same())
        && interface.pushed_indices.iter().all(|it| it.evaluate(before) == it.evaluate(after))
}
