//! Dispatches. Each is a usage scope of its own to wgpu, but ours can serve several in a row.

use super::batch::Lease;
use super::bindings::{BoundGroup, Scope, StageBinding, StageInputs};
use super::driver_groups::{UNIFORMS_GROUP, append_uniforms};
use super::gate::Arguments;
use super::query::Counter;
use super::uploads::UniformSlot;
use super::{Batch, Caches, GpuRange, Lowering, variants};
use crate::Result;
use crate::digest::Digest;
use crate::host::{self, Dirtying, DispatchEncoder, Gpu, compile_ahead};
use crate::ir::{Cursor, Dispatch, DispatchExtent, Run, Work};
use crate::object::{Id, Shader};
use crate::shader::Stage;
use crate::shader::entry::{ComputeKey, PushSource, Uniforms};
use crate::shader::resource::BindingKey;
use crate::state::Dirty;
use ash::vk::{self, QueryPipelineStatisticFlags as Statistic};
use std::rc::Rc;

const INVOCATIONS: Counter = Counter::Statistic(Statistic::COMPUTE_SHADER_INVOCATIONS);

/// Compiles the variant that ordinary descriptors will need.
pub fn precompile_compute(gpu: &Gpu, shader: &Shader) -> Result<()> {
    if !BindingKey::can_guess(&gpu.abilities, shader.interface()) {
        return Ok(());
    }
    let key = ComputeKey::guess(&gpu.abilities, shader.interface());
    compile_ahead(|| variants::compute_pipeline(gpu, shader, &key).map(drop))
}

/// Lowers dispatches that follow each other.
#[derive(Default)]
pub(super) struct Dispatcher {
    dirty: Dirty,
    scope: Option<Scope>,
    binding: StageBinding,
    kernel: Option<BoundKernel>,
    uniforms: Option<BoundGroup>,
    /// The first workgroup of the last dispatch.
    base: [u32; 3],
    /// That of the host's pass, as the last dispatch left it.
    pass: Option<u64>,
}

struct BoundKernel {
    pipeline: host::ComputePipeline,
    /// The shader, its binding key, and whether it has a base workgroup.
    made_for: (Id, Digest, bool),
    immediate_size: u32,
}

impl Lowering {
    pub(super) async fn dispatch_run<'a>(
        &mut self,
        cursor: &mut Cursor<'a>,
        run: &'a Run,
    ) -> Result<()> {
        let (mut dispatcher, mut variant) = (Dispatcher::default(), None);
        let (mut dirty, always_dirty) = (Dirty::all(), self.always_dirty());
        let counts_invocations = self.active.queries.counts(INVOCATIONS);
        for step in &run.steps {
            let Some(Work::Dispatch(extent)) = cursor.take(step, run) else { continue };
            dirty |= cursor.take_dirty() | always_dirty;
            if self.active.condition.fails() {
                continue;
            }
            self.origin = step.origin().unwrap_or_default();
            let dispatch = cursor.dispatch(extent);
            self.adapt_dispatch(&dispatch, &mut variant, dirty);
            let dispatch =
                Dispatch { shader: variant.as_ref().unwrap_or(dispatch.shader), ..dispatch };
            dispatcher.dirty |= std::mem::take(&mut dirty);
            if counts_invocations || dispatch.shader.is_on_demand() || self.batch.is_full() {
                Box::pin(self.dispatch_slowly(&mut dispatcher, &dispatch)).await?;
            } else {
                dispatcher.dispatch(self, &dispatch, None)?;
            }
        }
        dispatcher.end_scope(&mut self.batch)
    }

    /// Lowers a dispatch that may have to wait for the device.
    async fn dispatch_slowly(
        &mut self,
        dispatcher: &mut Dispatcher,
        dispatch: &Dispatch<'_>,
    ) -> Result<()> {
        dispatcher.end_scope(&mut self.batch)?;
        if self.batch.is_full() {
            self.submit().await?;
        }
        let (counts, is_on_demand) =
            (self.active.queries.counts(INVOCATIONS), dispatch.shader.is_on_demand());
        if (counts || is_on_demand) && !self.resolve_condition().await? {
            return Ok(());
        }
        if counts {
            let [_, groups] = self.workgroups(dispatch).await?;
            let each = dispatch.shader.interface().workgroup_invocations();
            let invocations = groups.map(u64::from).into_iter().fold(each, u64::saturating_mul);
            self.active.queries.add(INVOCATIONS, invocations);
        }
        match is_on_demand {
            true => self.dispatch_on_demand(dispatch).await,
            false => dispatcher.dispatch(self, dispatch, None),
        }
    }

    /// The first workgroup, and how many there are along each axis.
    pub(super) async fn workgroups(&mut self, dispatch: &Dispatch<'_>) -> Result<[[u32; 3]; 2]> {
        Ok(match dispatch.extent {
            &DispatchExtent::Direct(groups) => [[0; 3], groups],
            DispatchExtent::Based(extent) => **extent,
            DispatchExtent::Indirect(arguments) => [
                [0; 3],
                self.read_words(arguments).await?.first_chunk().copied().unwrap_or_default(),
            ],
        })
    }

    /// What every draw and dispatch takes as changed.
    pub(super) fn always_dirty(&self) -> Dirty {
        match self.batch.gpu.dirtying {
            Dirtying::Changes => Dirty::empty(),
            Dirtying::Everything => Dirty::all(),
        }
    }
}

impl Dispatcher {
    /// A dispatch that is only a part of the application's has the workgroups of that as its `whole`.
    #[inline]
    pub fn dispatch(
        &mut self,
        lowering: &mut Lowering,
        dispatch: &Dispatch<'_>,
        whole: Option<[u32; 3]>,
    ) -> Result<()> {
        let (base, groups) = match dispatch.extent {
            DispatchExtent::Direct(groups) => ([0; 3], *groups),
            DispatchExtent::Based(extent) => (extent[0], extent[1]),
            DispatchExtent::Indirect(_) => ([0; 3], [1; 3]),
        };
        if groups.contains(&0) {
            return Ok(());
        }
        self.bind_resources(lowering, dispatch)?;
        let shader = dispatch.shader;
        let made_for = (shader.id, self.binding.key_digest(), base != [0; 3]);
        if self.kernel.as_ref().is_none_or(|kernel| kernel.made_for != made_for) {
            self.kernel = Some(self.find_kernel(&lowering.batch.gpu, shader, made_for)?);
            self.dirty |= Dirty::PROGRAM | Dirty::UNIFORMS;
        }
        let immediate_size = self.kernel.as_ref().map_or(0, |kernel| kernel.immediate_size);
        let pushed = dispatch.push_constants.of(Stage::Compute);
        let uploaded = if immediate_size == 0 { shader.interface().push_constant_size } else { 0 };
        if self.dirty.contains(Dirty::UNIFORMS)
            || base != self.base
            || uploaded > 0 && self.dirty.contains(Dirty::PUSH_CONSTANTS)
        {
            self.upload_uniforms(
                lowering,
                [base, whole.unwrap_or_default()],
                &pushed[..uploaded as usize],
            )?;
        }
        let (arguments, _lease) = self.arguments(lowering, dispatch, groups)?.unzip();

        let batch = &mut lowering.batch;
        if self.pass.is_none() || self.pass != batch.compute_pass_id() {
            self.dirty = Dirty::all();
        }
        let (pass, dirty) = (batch.compute_pass(), std::mem::take(&mut self.dirty));
        if let Some(kernel) = self.kernel.as_ref().filter(|_| dirty.contains(Dirty::PROGRAM)) {
            pass.set_pipeline(&kernel.pipeline);
        }
        if let Some(bound) = self.uniforms.as_ref().filter(|_| dirty.contains(Dirty::UNIFORMS)) {
            pass.set_bind_group(UNIFORMS_GROUP, &bound.group.host, &bound.offsets);
        }
        if let Some(bound) = self.binding.group.as_ref().filter(|_| self.binding.depends_on(dirty))
        {
            pass.set_bind_group(Stage::Compute.resource_group(), &bound.group.host, &bound.offsets);
        }
        if immediate_size > 0 && dirty.intersects(Dirty::PUSH_CONSTANTS | Dirty::PROGRAM) {
            pass.set_immediates(&pushed[..immediate_size as usize]);
        }
        match arguments {
            Some(GpuRange { buffer, offset, .. }) => {
                pass.dispatch_workgroups_indirect(&buffer, offset)
            }
            None => pass.dispatch_workgroups(groups[0], groups[1], groups[2]),
        }
        self.pass = batch.compute_pass_id();
        Ok(())
    }

    #[inline]
    fn bind_resources(&mut self, lowering: &mut Lowering, dispatch: &Dispatch<'_>) -> Result<()> {
        let Lowering { batch, caches, addresses, .. } = lowering;
        if let Some(scope) = self.scope.as_mut().filter(|scope| scope.is_reusable())
            && self.binding.suits(Some(dispatch.shader))
            && self.binding.follow(batch, scope, dispatch.sets, self.dirty)?
        {
            return Ok(());
        }
        if let Some(scope) = self.scope.take() {
            scope.finish(batch)?;
        }
        let (scope, stage) =
            (self.scope.insert(Scope::default()), StageInputs::of_dispatch(dispatch, addresses));
        self.dirty |= Dirty::SCOPE;
        caches.binder.admit(&batch.gpu, scope, &[stage]);
        caches.binder.bind(batch, scope, stage, &mut self.binding)
    }

    fn find_kernel(
        &self,
        gpu: &Gpu,
        shader: &Shader,
        made_for: (Id, Digest, bool),
    ) -> Result<BoundKernel> {
        let push_source = PushSource::choose(&gpu.abilities, &[shader.interface()]);
        let key = ComputeKey {
            binding_key: self.binding.key().clone(),
            has_base: made_for.2,
            push_source,
        };
        let immediate_size = push_source.immediate_size(shader.interface());
        Ok(BoundKernel {
            pipeline: variants::compute_pipeline(gpu, shader, &key)?,
            made_for,
            immediate_size,
        })
    }

    fn upload_uniforms(
        &mut self,
        lowering: &mut Lowering,
        [base, whole]: [[u32; 3]; 2],
        pushed: &[u8],
    ) -> Result<()> {
        let Lowering { batch, caches: Caches { groups, uploads, .. }, .. } = lowering;
        let [count, instances, first] = whole;
        let uniforms =
            Uniforms { base_workgroup: base, count, instances, first, ..Uniforms::default() };
        uploads.set(batch, UniformSlot::VertexOrCompute, |bytes| {
            append_uniforms(bytes, &uniforms, pushed)
        })?;
        self.uniforms = Some(uploads.bind(&batch.gpu, groups, false)?.clone());
        (self.base, self.dirty) = (base, self.dirty | Dirty::UNIFORMS);
        Ok(())
    }

    /// Where the host finds the workgroups, with what keeps them there, unless they are `groups`.
    #[inline]
    fn arguments(
        &mut self,
        lowering: &mut Lowering,
        dispatch: &Dispatch<'_>,
        groups: [u32; 3],
    ) -> Result<Option<(GpuRange, Option<Rc<Lease>>)>> {
        const SIZE: u32 = size_of::<vk::DispatchIndirectCommand>() as u32;
        let arguments =
            match (dispatch.extent, &mut self.scope, lowering.active.condition.on_device()) {
                (DispatchExtent::Indirect(range), Some(scope), None) => {
                    return Ok(Some((scope.read(&mut lowering.batch, range)?, None)));
                }
                (DispatchExtent::Indirect(range), ..) => Arguments::Application(range, SIZE),
                (.., None) => return Ok(None),
                _ => Arguments::Given(groups[..].into()),
            };
        Ok(lowering.gate_by_condition(&arguments, 1, SIZE)?.map(|it| (it.range.clone(), Some(it))))
    }

    /// Call it after the last dispatch, and before the batch is submitted.
    pub fn end_scope(&mut self, batch: &mut Batch) -> Result<()> {
        self.dirty = Dirty::all();
        self.scope.take().map_or(Ok(()), |scope| scope.finish(batch))
    }
}

/// Binds each group at its position.
pub(super) fn set_groups<'a>(
    pass: &mut DispatchEncoder,
    groups: impl IntoIterator<Item = Option<&'a BoundGroup>>,
) {
    for (index, bound) in (0..).zip(groups) {
        if let Some(bound) = bound {
            pass.set_bind_group(index, &bound.group.host, &bound.offsets);
        }
    }
}
