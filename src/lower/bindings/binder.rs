//! Finds or makes the binding of a stage's descriptors, for draws and dispatches alike.

use super::binding::{Binding, GroupSource};
use super::fingerprint::Fingerprint;
use super::group::{GroupCache, Groups};
use super::image::Views;
use super::layouts::layouts_of;
use super::lookup::Lookup;
use super::sampler::Samplers;
use super::table::{TextureCopies, TextureTable};
use super::writes::Writes;
use super::{Scope, StageBinding, StageInputs};
use crate::Result;
use crate::host::Gpu;
use crate::lower::Batch;
use crate::shader::Behaviour;
use smallvec::SmallVec;
use std::cell::RefCell;
use std::rc::{Rc, Weak};

/// Bindings, and the host's objects that they are made of.
#[derive(Default)]
pub struct Binder {
    bindings: GroupCache<Fingerprint, Rc<Binding>>,
    /// The one that was taken last.
    fingerprint: Fingerprint,
    tables: Vec<Weak<RefCell<TextureTable>>>,
    pub(super) groups: Groups,
    pub(super) views: Views,
    pub(super) samplers: Samplers,
    pub(super) copies: TextureCopies,
}

impl Binder {
    /// Notes what a draw or dispatch writes. False means that it needs a new scope, because this
    /// one already uses those objects in another way.
    pub fn admit(&mut self, gpu: &Gpu, scope: &mut Scope, stages: &[StageInputs<'_>]) -> bool {
        let writers =
            stages.iter().filter(|it| it.interface.behaviour.contains(Behaviour::SIDE_EFFECTS));
        let writes = SmallVec::<[_; 2]>::from_iter(writers.map(|&stage| self.writes(gpu, stage)));
        writes.is_empty() || scope.admit(gpu, stages, &writes)
    }

    fn writes(&mut self, gpu: &Gpu, stage: StageInputs<'_>) -> Rc<Writes> {
        let fingerprinter = layouts_of(stage.shader).fingerprinter(stage.shader);
        fingerprinter.take(stage, &mut self.fingerprint, &mut SmallVec::new());
        let create = || Rc::new(Writes::of(gpu, stage));
        match self.bindings.get(&self.fingerprint).filter(|it| it.arrays.are_current(stage)) {
            Some(binding) => binding.writes.borrow_mut().get_or_insert_with(create).clone(),
            None => create(),
        }
    }

    /// Makes `bound` fit the descriptors of a stage that has been admitted.
    #[inline]
    pub fn bind(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        stage: StageInputs<'_>,
        bound: &mut StageBinding,
    ) -> Result<()> {
        if stage.interface.resources.is_empty() {
            *bound = StageBinding::default();
            return Ok(());
        }
        let fingerprinter = layouts_of(stage.shader).fingerprinter(stage.shader);
        bound.dependencies = fingerprinter.take(stage, &mut self.fingerprint, &mut bound.uniforms);
        let length = self.fingerprint.len();
        while let Some(binding) = self.bindings.get(&self.fingerprint).cloned() {
            if !bound.adopt(batch, scope, stage.sets, &binding)? {
                // Equal descriptors have several bindings if their uniforms lie in different buffers.
                if self.fingerprint.len() == length {
                    binding.tell_apart(
                        batch,
                        scope,
                        bound.starts(stage.sets),
                        &mut self.fingerprint,
                    )?;
                    continue;
                }
            } else if self.enter(batch, scope, stage, &binding)? {
                bound.take_group(binding);
                return Ok(());
            }
            self.bindings.remove(&self.fingerprint);
        }
        self.bind_anew(batch, scope, stage, bound, length)
    }

    /// Repeats in `scope` what gathering did in an earlier one, and says whether it still holds.
    #[inline]
    fn enter(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        stage: StageInputs<'_>,
        binding: &Binding,
    ) -> Result<bool> {
        if binding.scope.get() == scope.id() {
            return Ok(true);
        }
        let Some(uses) = &binding.uses else { return Ok(false) };
        if !uses.repeat(batch, scope)? || !self.follow_arrays(batch, scope, stage, binding)? {
            return Ok(false);
        }
        if let GroupSource::Table(table) = &binding.source {
            self.enter_table(batch, scope, table)?;
        }
        binding.scope.set(scope.id());
        Ok(true)
    }

    /// Takes in what was written to the stage's long arrays, if a table can.
    fn follow_arrays(
        &mut self,
        batch: &mut Batch,
        scope: &Scope,
        stage: StageInputs<'_>,
        binding: &Binding,
    ) -> Result<bool> {
        if binding.arrays.are_current(stage) {
            return Ok(true);
        }
        let lookup = Lookup::new(stage);
        let Some(changed) = binding.arrays.take_changes(&lookup) else { return Ok(false) };
        match &binding.source {
            GroupSource::Table(table) => {
                self.patch_table(batch, scope, stage, &mut table.borrow_mut(), &changed)
            }
            GroupSource::Listed(_) => Ok(changed.is_empty()),
        }
    }

    /// The first `length` words of the fingerprint are those of the descriptors.
    #[inline(never)]
    fn bind_anew(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        stage: StageInputs<'_>,
        bound: &mut StageBinding,
        length: usize,
    ) -> Result<()> {
        let fingerprinter = layouts_of(stage.shader).fingerprinter(stage.shader);
        // The application may have changed a descriptor that no invocation uses. Now it cannot.
        let (lookup, mut locked) = (Lookup::new(stage), Fingerprint::new());
        bound.dependencies = fingerprinter.take(stage, &mut locked, &mut bound.uniforms);
        let starts = bound.starts(stage.sets);
        let (binding, owners) =
            self.gather(batch, scope, (stage, &lookup), fingerprinter, starts)?;
        let binding = Rc::new(binding);
        // Gathering the later slots may have moved a uniform to a longer shadow. Its first still holds.
        if !bound.adopt(batch, scope, stage.sets, &binding)? {
            bound.take_offsets(&binding);
            scope.note_transient();
        }
        if let GroupSource::Table(table) = &binding.source {
            self.enter_table(batch, scope, table)?;
            self.tables.push(Rc::downgrade(table));
        }
        let may_recur = binding.uses.is_some() || scope.is_pass();
        if may_recur && self.fingerprint[..length] == *locked {
            let (weight, create) = (binding.weight(), || Ok(binding.clone()));
            self.bindings.get_or_create_weighing(&self.fingerprint, &owners, weight, create)?;
        }
        bound.take_group(binding);
        Ok(())
    }

    /// Lets go of what the application has destroyed. Call it before each command buffer.
    pub fn forget_destroyed(&mut self) {
        self.bindings.drop_ownerless();
        self.tables
            .retain(|it| it.upgrade().map(|it| it.borrow_mut().forget_destroyed()).is_some());
    }

    /// Also lets go of what is idle. Call it after the submission with this `serial`.
    pub fn trim(&mut self, serial: u64) {
        self.copies.trim(serial);
        self.bindings.trim();
        self.forget_destroyed();
        self.groups.trim();
        self.views.trim();
    }
}
