//! Dispatches, each a usage scope of its own.

use super::bindings::{BoundGroup, Scope, StageInputs};
use super::driver_groups::uniform_bytes;
use super::query::Counter;
use super::{Lowering, variants};
use crate::Result;
use crate::host::{Abilities, Gpu};
use crate::ir::{BoundSets, Dispatch, DispatchExtent};
use crate::object::Shader;
use crate::shader::Interface;
use crate::shader::entry::{ComputeKey, Uniforms};
use crate::shader::resource::BindingKey;
use ash::vk::QueryPipelineStatisticFlags as Statistic;

/// Compiles the variant that ordinary descriptors will need.
pub fn precompile_compute(gpu: &Gpu, shader: &Shader) -> Result<()> {
    variants::compute_pipeline(gpu, shader, &ComputeKey::guess(shader.interface())).map(drop)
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
        let (mut scope, push) = (Scope::default(), &**push_constants);
        let stage =
            StageInputs { interface, sets, push_constants: push, addresses: &self.addresses };
        scope.admit(&self.batch.gpu, &[stage]);
        let (binding_key, resources) = self.bind_resources(&mut scope, shader, sets, push)?;
        let merged = workgroups_to_merge(&self.batch.gpu.abilities, interface, extent);
        let key = ComputeKey { binding_key, has_base: uniforms.base_workgroup != [0; 3], merged };
        let pipeline = variants::compute_pipeline(&self.batch.gpu, shader, &key)?;

        let mut bytes = Vec::new();
        uniform_bytes(&mut bytes, &uniforms, push, interface.push_constant_size);
        let constants = self.batch.constants(&bytes)?;
        let uniforms = self.groups.uniforms(&self.batch.gpu, &constants, None)?;
        let arguments = match extent {
            DispatchExtent::Indirect(range) => Some(scope.read(&mut self.batch, range)?),
            DispatchExtent::Direct { .. } => None,
        };

        let pass = self.batch.compute_pass();
        pass.set_pipeline(&pipeline);
        set_groups(pass, [Some(&uniforms), resources.as_ref()]);
        if let Some(arguments) = arguments {
            pass.dispatch_workgroups_indirect(&arguments.buffer, arguments.offset);
        } else if let &DispatchExtent::Direct { groups: [x, y, z], .. } = extent {
            pass.dispatch_workgroups(x.div_ceil(merged), y, z);
        }

        scope.finish(&mut self.batch)
    }

    /// The key of a shader's descriptors, and their bind group unless it has none.
    pub(super) fn bind_resources(
        &mut self,
        scope: &mut Scope,
        shader: &Shader,
        sets: &BoundSets,
        push_constants: &[u8],
    ) -> Result<(BindingKey, Option<BoundGroup>)> {
        let gpu = self.batch.gpu.clone();
        let stage = StageInputs {
            interface: shader.interface(),
            sets,
            push_constants,
            addresses: &self.addresses,
        };
        let layout =
            |binding_key: &BindingKey| variants::resource_layout(&gpu, shader, binding_key);
        self.binder.bind(&mut self.batch, scope, stage, layout)
    }
}

/// Binds each group at its position.
pub(super) fn set_groups<'a>(
    pass: &mut wgpu::ComputePass,
    groups: impl IntoIterator<Item = Option<&'a BoundGroup>>,
) {
    for (index, bound) in (0..).zip(groups) {
        if let Some(bound) = bound {
            pass.set_bind_group(index, &bound.group, &bound.offsets);
        }
    }
}
