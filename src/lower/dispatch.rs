//! Dispatches, each a usage scope of its own.

use super::bindings::{BoundGroup, DynamicUse, Scope, SetChanges, StageInputs};
use super::driver_groups::append_uniforms;
use super::query::Counter;
use super::uploads::UniformSlot;
use super::{Batch, Lowering, variants};
use crate::Result;
use crate::host::{Abilities, Gpu, with_deep_stack};
use crate::ir::{BoundSets, Dispatch, DispatchExtent};
use crate::object::Id;
use crate::object::Shader;
use crate::shader::Interface;
use crate::shader::entry::{ComputeKey, Uniforms};
use crate::shader::resource::BindingKey;
use ash::vk::QueryPipelineStatisticFlags as Statistic;
use std::sync::Arc;

/// Compiles the variant that ordinary descriptors will need.
pub fn precompile_compute(gpu: &Gpu, shader: &Shader) -> Result<()> {
    let key = ComputeKey::guess(shader.interface());
    with_deep_stack(|| variants::compute_pipeline(gpu, shader, &key).map(drop))
}

/// How many workgroups of a dispatch to run as one of the host's.
fn workgroups_to_merge(abilities: &Abilities, shader: &Interface, extent: &DispatchExtent) -> u32 {
    /// Enough to keep a host's threads evenly busy, and to be worth another variant.
    const LEAST_LEFT: u64 = 512;
    /// More would save little.
    const MOST: u32 = 16;
    let &DispatchExtent::Direct { groups: [x, y, z], .. } = extent else { return 1 };
    if !abilities.allocates_each_workgroup() {
        return 1;
    }
    let merged = ComputeKey::most_merged(shader, abilities).min(MOST);
    // In a short row too many invocations would fall beyond the end.
    let across = u64::from(x / merged);
    if across >= 8 && (across * u64::from(y)).saturating_mul(z.into()) >= LEAST_LEFT {
        merged
    } else {
        1
    }
}

impl Lowering {
    pub(super) async fn count_invocations(&mut self, dispatch: &Dispatch) -> Result<()> {
        let counter = Counter::Statistic(Statistic::COMPUTE_SHADER_INVOCATIONS);
        if self.queries.counts(counter) {
            let groups = match &dispatch.extent {
                DispatchExtent::Direct { groups, .. } => groups.to_vec(),
                DispatchExtent::Indirect(arguments) => self.read_words(arguments).await?,
            };
            let sizes = groups.into_iter().chain(dispatch.shader.interface().workgroup_size);
            self.queries.add(counter, sizes.map(u64::from).fold(1, u64::saturating_mul));
        }
        Ok(())
    }

    pub(super) fn dispatch(&mut self, dispatch: &Dispatch) -> Result<()> {
        let Dispatch { shader, sets, push_constants, extent } = dispatch;
        let mut uniforms = Uniforms::default();
        if let DispatchExtent::Direct { base, groups } = extent {
            if groups.contains(&0) {
                return Ok(());
            }
            (uniforms.base_workgroup, uniforms.count) = (*base, groups[0]);
        }

        let interface = shader.interface();
        let merged = workgroups_to_merge(&self.batch.gpu.abilities, interface, extent);
        let variant = (uniforms.base_workgroup != [0; 3], merged);
        let mut last = self.last_dispatch.take();
        let is_repeat = match &mut last {
            Some(last) => last.variant == variant && last.follow(&mut self.batch, dispatch)?,
            None => false,
        };
        let mut setup = match last {
            Some(last) if is_repeat => last,
            last => {
                last.map_or(Ok(()), |last| last.scope.finish(&mut self.batch))?;
                self.set_up(dispatch, variant)?
            }
        };

        let Self { batch, groups, uploads, .. } = self;
        uploads.set(batch, UniformSlot::VertexOrCompute, |bytes| {
            append_uniforms(bytes, &uniforms, push_constants, interface.push_constant_size);
        })?;
        let uniforms = uploads.bind(&batch.gpu, groups, false)?;
        let arguments = match extent {
            DispatchExtent::Indirect(range) => Some(setup.scope.read(batch, range)?),
            DispatchExtent::Direct { .. } => None,
        };

        let pass = batch.compute_pass();
        pass.set_pipeline(&setup.pipeline);
        set_groups(pass, [Some(uniforms), setup.group.as_ref()]);
        if let Some(arguments) = arguments {
            pass.dispatch_workgroups_indirect(&arguments.buffer, arguments.offset);
        } else if let &DispatchExtent::Direct { groups: [x, y, z], .. } = extent {
            pass.dispatch_workgroups(x.div_ceil(merged), y, z);
        }

        if setup.dynamic_uses.is_some() && setup.is_intact(batch) {
            setup.sets.clone_from(sets);
            self.last_dispatch = Some(setup);
            return Ok(());
        }
        batch.release_outdated_shadows();
        setup.scope.finish(batch)
    }

    fn set_up(
        &mut self,
        dispatch: &Dispatch,
        variant @ (has_base, merged): (bool, u32),
    ) -> Result<Box<DispatchSetup>> {
        let Dispatch { shader, sets, push_constants, .. } = dispatch;
        let (interface, mut scope) = (shader.interface(), Scope::default());
        let stage = StageInputs { interface, sets, push_constants, addresses: &self.addresses };
        scope.admit(&self.batch.gpu, &[stage]);
        let (resources, dynamic_uses) =
            self.binder.bind_kernel(&mut self.batch, &mut scope, shader, stage)?;
        let key = ComputeKey { binding_key: BindingKey::clone(resources.key()), has_base, merged };
        Ok(Box::new(DispatchSetup {
            shader: shader.id,
            sets: sets.clone(),
            variant,
            pipeline: variants::compute_pipeline(&self.batch.gpu, shader, &key)?,
            group: resources.group,
            dynamic_uses,
            scope,
        }))
    }
}

/// What a dispatch has bound. It can serve the next, if only barriers lie between the two.
pub(super) struct DispatchSetup {
    shader: Id,
    sets: Arc<BoundSets>,
    /// Whether there is a base workgroup, and how many workgroups are merged.
    variant: (bool, u32),
    pipeline: wgpu::ComputePipeline,
    group: Option<BoundGroup>,
    dynamic_uses: Option<Vec<DynamicUse>>,
    scope: Scope,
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

/// Binds each group at its position.
pub(super) fn set_groups<'a>(
    pass: &mut wgpu::ComputePass,
    groups: impl IntoIterator<Item = Option<&'a BoundGroup>>,
) {
    for (index, bound) in (0..).zip(groups) {
        if let Some(bound) = bound {
            pass.set_bind_group(index, &*bound.group, &bound.offsets);
        }
    }
}
