//! What a dispatch has bound, which can serve the next if only barriers lie between the two.

use super::bindings::{BoundGroup, DynamicUse, Scope, SetChanges, StageInputs};
use super::{Batch, Lowering, variants};
use crate::Result;
use crate::ir::{BoundSets, Dispatch};
use crate::object::Id;
use crate::shader::entry::ComputeKey;
use crate::shader::resource::BindingKey;
use std::sync::Arc;

pub(super) struct DispatchSetup {
    pub pipeline: wgpu::ComputePipeline,
    pub group: Option<BoundGroup>,
    pub scope: Scope,
    shader: Id,
    sets: Arc<BoundSets>,
    has_base: bool,
    dynamic_uses: Option<Vec<DynamicUse>>,
}

impl Lowering {
    /// The last dispatch's set-up if it can be made to fit, or else a new one.
    #[inline]
    pub(super) fn take_setup(
        &mut self,
        dispatch: &Dispatch,
        has_base: bool,
    ) -> Result<Box<DispatchSetup>> {
        if let Some(mut last) = self.last_dispatch.take() {
            if last.has_base == has_base && last.follow(&mut self.batch, dispatch)? {
                return Ok(last);
            }
            last.scope.finish(&mut self.batch)?;
        }
        self.set_up(dispatch, has_base)
    }

    /// Keeps `setup` after its dispatch, or ends its scope if no other could use it.
    #[inline]
    pub(super) fn leave_setup(
        &mut self,
        mut setup: Box<DispatchSetup>,
        dispatch: &Dispatch,
    ) -> Result<()> {
        if setup.dynamic_uses.is_some() && setup.is_intact(&self.batch) {
            setup.sets.clone_from(&dispatch.sets);
            self.last_dispatch = Some(setup);
            return Ok(());
        }
        self.batch.release_outdated_shadows();
        setup.scope.finish(&mut self.batch)
    }

    fn set_up(&mut self, dispatch: &Dispatch, has_base: bool) -> Result<Box<DispatchSetup>> {
        let Dispatch { shader, sets, .. } = dispatch;
        let (stage, mut scope) =
            (StageInputs::of_dispatch(dispatch, &self.addresses), Scope::default());
        scope.admit(&self.batch.gpu, &[stage]);
        let (resources, dynamic_uses) =
            self.binder.bind_kernel(&mut self.batch, &mut scope, shader, stage)?;
        let key = ComputeKey { binding_key: BindingKey::clone(resources.key()), has_base };
        Ok(Box::new(DispatchSetup {
            shader: shader.id,
            sets: sets.clone(),
            has_base,
            pipeline: variants::compute_pipeline(&self.batch.gpu, shader, &key)?,
            group: resources.group,
            dynamic_uses,
            scope,
        }))
    }
}

impl DispatchSetup {
    /// Makes this fit `next`, if that takes no more than new offsets.
    fn follow(&mut self, batch: &mut Batch, next: &Dispatch) -> Result<bool> {
        let is_alike = self.shader == next.shader.id
            && SetChanges::between(&self.sets, &next.sets).replaced == 0;
        let (true, Some(uses), Some(group)) = (is_alike, &self.dynamic_uses, &mut self.group)
        else {
            return Ok(false);
        };
        for used in uses {
            if !used.follow(batch, &mut self.scope, [&self.sets, &next.sets], group)? {
                return Ok(false);
            }
        }
        Ok(self.is_intact(batch))
    }

    /// Whether every copy that it reads is still up to date.
    fn is_intact(&self, batch: &Batch) -> bool {
        self.scope.is_reusable() && !batch.has_outdated_shadows()
    }
}
