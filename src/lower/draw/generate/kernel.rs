//! Compiles and dispatches the chain's kernels.

use super::Chain;
use crate::Result;
use crate::host::{self, Gpu};
use crate::lower::Caches;
use crate::lower::bindings::{BoundGroup, StageBinding, StageInputs};
use crate::lower::dispatch::set_groups;
use crate::lower::driver_groups::{GeometryRanges, GeometryUser, kernel_groups};
use crate::lower::{GpuRange, Lowering, variants};
use crate::object::{GraphicsShaders, Memory, Shader};
use crate::shader::entry::{FixedKernel, Job, StageKey, Tessellator};
use crate::shader::resource::BindingKey;
use crate::shader::{Modes, Record, Stage};
use std::sync::Arc;

/// Compiles the control, evaluation and geometry kernels that ordinary descriptors will need.
pub fn precompile(gpu: &Gpu, shaders: &GraphicsShaders) -> Result<()> {
    for (stage, shader) in shaders.iter().filter(|it| it.0.takes_primitives()) {
        variants::stage_kernel(
            gpu,
            shader,
            &key(shaders, stage, BindingKey::guess(shader.interface())),
        )?;
    }
    Ok(())
}

pub(super) fn tessellation_modes(shaders: &GraphicsShaders) -> Modes {
    let modes = |stage| shaders.get(stage).map(|it| it.interface().modes).unwrap_or_default();
    let modes = Modes::of_tessellation(
        modes(Stage::TessellationControl),
        modes(Stage::TessellationEvaluation),
    );
    Modes { output_vertices: modes.output_vertices.max(1), ..modes }
}

fn key(shaders: &GraphicsShaders, stage: Stage, binding_key: BindingKey) -> StageKey {
    let before = shaders.iter().take_while(|it| it.0 != stage).last();
    let before = before.map_or(shaders.vertex(), |it| it.1).interface();
    StageKey {
        binding_key,
        input: Record::of_vertex(before),
        patch_input: match stage {
            Stage::TessellationEvaluation => Record::of_patch(before),
            _ => Record::default(),
        },
        output_vertices: match stage {
            Stage::TessellationControl => tessellation_modes(shaders).output_vertices,
            _ => 0,
        },
        tessellator: (stage == Stage::TessellationEvaluation)
            .then(|| Tessellator::new(tessellation_modes(shaders))),
    }
}

/// A kernel's buffers.
#[derive(Clone, Copy, Default)]
pub struct Buffers<'a> {
    pub source: Option<&'a GpuRange>,
    pub table: Option<&'a GpuRange>,
    pub destination: Option<&'a GpuRange>,
    /// The application's, if the destination lies in it.
    pub memory: Option<&'a Arc<Memory>>,
    /// The word of the table at which it has the workgroups, in place of the job's count.
    pub workgroups: Option<u32>,
}

impl Chain<'_> {
    /// Binds a stage's descriptors in the pass's scope, whose copies its stores have to go through.
    /// This may end the pass.
    pub(super) fn bind_stage(
        &mut self,
        shader: &Shader,
    ) -> Result<(BindingKey, Option<BoundGroup>)> {
        let Lowering { batch, caches: Caches { binder, .. }, addresses, .. } = self.lowering;
        let stage = StageInputs::of_draw(self.draw, shader, addresses);
        if !binder.admit(&batch.gpu, &mut self.pass.scope, &[stage]) {
            self.pass.flush(batch)?;
            binder.admit(&batch.gpu, &mut self.pass.scope, &[stage]);
        }
        let mut bound = StageBinding::default();
        binder.bind(batch, &mut self.pass.scope, stage, &mut bound)?;
        Ok((BindingKey::clone(bound.key()), bound.group))
    }

    /// Runs a control, evaluation or geometry shader for `job.count` items.
    pub(super) fn run_stage(&mut self, shader: &Shader, job: Job, buffers: &Buffers) -> Result<()> {
        let stage = shader.interface().stage;
        let (binding_key, resources) = self.bind_stage(shader)?;
        let key = key(self.draw.shaders, stage, binding_key);
        let kernel = variants::stage_kernel(&self.lowering.batch.gpu, shader, &key)?;
        let job = Job {
            view_index: if self.destination.multiview { self.destination.layer } else { 0 },
            ..job
        };
        let pushed =
            &self.draw.push_constants.of(stage)[..shader.interface().push_constant_size as usize];
        let bytes = [bytemuck::bytes_of(&job), pushed].concat();
        let in_workgroup = if stage == Stage::TessellationControl { 1 } else { Job::WORKGROUP };
        self.dispatch(
            &kernel,
            &bytes,
            resources.as_ref(),
            buffers,
            job.count.div_ceil(in_workgroup),
        )
    }

    pub(super) fn run_fixed(
        &mut self,
        kernel: FixedKernel,
        job: Job,
        buffers: &Buffers,
    ) -> Result<()> {
        let Lowering { batch, caches: Caches { planner, .. }, .. } = self.lowering;
        let kernel = planner.kernel(&batch.gpu, kernel)?;
        self.dispatch(
            &kernel,
            bytemuck::bytes_of(&job),
            None,
            buffers,
            job.count.div_ceil(Job::WORKGROUP),
        )
    }

    pub(super) fn table(&mut self, words: &[u32]) -> Result<GpuRange> {
        self.lowering.batch.constants(bytemuck::cast_slice(words))
    }

    fn dispatch(
        &mut self,
        kernel: &host::ComputePipeline,
        job: &[u8],
        resources: Option<&BoundGroup>,
        buffers: &Buffers,
        workgroups: u32,
    ) -> Result<()> {
        let Lowering { batch, caches: Caches { groups, .. }, .. } = self.lowering;
        let uniforms = groups.kernel_uniforms(batch, job)?;
        let ranges = GeometryRanges {
            vertices: buffers.source.cloned(),
            indices: buffers.table.cloned(),
            plan: buffers.destination.cloned(),
            ..Default::default()
        };
        let geometry =
            groups.geometry(batch, GeometryUser::Kernel, &ranges, buffers.memory.into_iter())?;
        let pass = batch.compute_pass();
        pass.set_pipeline(kernel);
        set_groups(pass, kernel_groups(Some(&uniforms), resources, &geometry));
        match buffers.table.zip(buffers.workgroups) {
            Some((table, word)) => {
                pass.dispatch_workgroups_indirect(
                    &table.buffer,
                    table.offset + 4 * u64::from(word),
                );
            }
            None => pass.dispatch_workgroups(workgroups, 1, 1),
        }
        Ok(())
    }
}
