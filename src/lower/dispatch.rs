//! Dispatches, each a usage scope of its own.

use super::bindings::BoundGroup;
use super::driver_groups::append_uniforms;
use super::query::Counter;
use super::uploads::UniformSlot;
use super::{Lowering, variants};
use crate::Result;
use crate::host::{Gpu, with_deep_stack};
use crate::ir::{Dispatch, DispatchExtent};
use crate::object::Shader;
use crate::shader::entry::{ComputeKey, Uniforms};
use ash::vk::QueryPipelineStatisticFlags as Statistic;

/// Compiles the variant that ordinary descriptors will need.
pub fn precompile_compute(gpu: &Gpu, shader: &Shader) -> Result<()> {
    let key = ComputeKey::guess(shader.interface());
    with_deep_stack(|| variants::compute_pipeline(gpu, shader, &key).map(drop))
}

impl Lowering {
    /// The first workgroup, and how many there are along each axis.
    pub(super) async fn workgroups(&mut self, dispatch: &Dispatch) -> Result<([u32; 3], [u32; 3])> {
        match &dispatch.extent {
            &DispatchExtent::Direct { base, groups } => Ok((base, groups)),
            DispatchExtent::Indirect(arguments) => {
                let words = self.read_words(arguments).await?;
                Ok(([0; 3], words.first_chunk().copied().unwrap_or_default()))
            }
        }
    }

    pub(super) async fn count_invocations(&mut self, dispatch: &Dispatch) -> Result<()> {
        let counter = Counter::Statistic(Statistic::COMPUTE_SHADER_INVOCATIONS);
        if self.queries.counts(counter) {
            let (_, groups) = self.workgroups(dispatch).await?;
            let sizes = groups.into_iter().chain(dispatch.shader.interface().workgroup_size);
            self.queries.add(counter, sizes.map(u64::from).fold(1, u64::saturating_mul));
        }
        Ok(())
    }

    pub(super) fn dispatch(&mut self, dispatch: &Dispatch) -> Result<()> {
        let whole = match dispatch.extent {
            DispatchExtent::Direct { groups, .. } => groups,
            DispatchExtent::Indirect(_) => [0; 3],
        };
        self.dispatch_part(dispatch, whole)
    }

    /// Runs `dispatch` as part of one that has a `whole` of so many workgroups.
    #[inline]
    pub(super) fn dispatch_part(&mut self, dispatch: &Dispatch, whole: [u32; 3]) -> Result<()> {
        let Dispatch { shader, push_constants, extent, .. } = dispatch;
        let mut uniforms = Uniforms::default();
        [uniforms.count, uniforms.instances, uniforms.first] = whole;
        if let DispatchExtent::Direct { base, groups } = extent {
            if groups.contains(&0) {
                return Ok(());
            }
            uniforms.base_workgroup = *base;
        }

        let interface = shader.interface();
        let mut setup = self.take_setup(dispatch, uniforms.base_workgroup != [0; 3])?;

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
            pass.dispatch_workgroups(x, y, z);
        }
        self.leave_setup(setup, dispatch)
    }
}

/// Binds each group at its position.
pub(super) fn set_groups<'a>(
    pass: &mut wgpu::ComputePass,
    groups: impl IntoIterator<Item = Option<&'a BoundGroup>>,
) {
    for (index, bound) in (0..).zip(groups) {
        if let Some(bound) = bound {
            pass.set_bind_group(index, &bound.group.host, &bound.offsets);
        }
    }
}
