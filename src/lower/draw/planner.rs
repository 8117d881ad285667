//! The compute work ahead of an assembled draw, which fills its plan.

use crate::Result;
use crate::host::{self, Gpu};
use crate::lower::bindings::BoundGroup;
use crate::lower::dispatch::set_groups;
use crate::lower::driver_groups::{GeometryUser, pipeline_layout};
use crate::lower::{Batch, Cache};
use crate::shader::entry::{DrawFlags, FixedKernel, Uniforms};

/// The words of a plan before its entries.
const HEADER: u64 = 4;
/// The most entries in a plan. One workgroup scans them all.
pub const MOST_PLANNED: u32 = 1 << 22;
const KERNEL_WORKGROUP: u64 = 64;

/// What a draw's plan has to hold.
#[derive(Clone, Copy, Debug)]
pub struct AssemblyPlan {
    arguments: bool,
    entries: Option<PlanEntries>,
    /// In entries.
    capacity: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum PlanEntries {
    StripStarts,
    StippleDistances,
}

impl AssemblyPlan {
    /// `primitives` counts those of all instances, and is `None` for an indirect draw.
    /// A stippled strip never is one.
    pub fn new(uniforms: &Uniforms, primitives: Option<u64>) -> Option<Self> {
        let (entries, capacity) = match primitives {
            Some(segments) if uniforms.flags.contains(DrawFlags::SUMMED_STIPPLE) => {
                (Some(PlanEntries::StippleDistances), segments)
            }
            _ if !Self::finds_strips(uniforms) => (None, 0),
            Some(_) => (Some(PlanEntries::StripStarts), uniforms.count.into()),
            None => (Some(PlanEntries::StripStarts), uniforms.index_limit.into()),
        };
        let plan = Self { arguments: primitives.is_none(), entries, capacity };
        (plan.arguments || entries.is_some()).then_some(plan)
    }

    /// Whether a draw's triangles depend on where it last restarted.
    pub fn finds_strips(uniforms: &Uniforms) -> bool {
        uniforms.flags.contains(DrawFlags::RESTART) && uniforms.primitive_vertices == 3
    }

    /// In bytes. Rounding up lets draws of similar sizes share a bind group.
    pub fn size(&self) -> u64 {
        ((HEADER + self.capacity) * 4).next_multiple_of(1024)
    }

    pub fn measures(&self) -> bool {
        self.entries == Some(PlanEntries::StippleDistances)
    }
}

/// Runs a kernel over about `items`. It strides over whatever more there is, so
/// an indirect draw needs no count.
pub fn run_vertex_kernel(
    batch: &mut Batch,
    kernel: &host::ComputePipeline,
    groups: [Option<&BoundGroup>; 4],
    items: u64,
) {
    let pass = batch.compute_pass();
    set_groups(pass, groups);
    pass.set_pipeline(kernel);
    pass.dispatch_workgroups(items.div_ceil(KERNEL_WORKGROUP).min(1024) as u32, 1, 1);
}

/// The kernels that need no shader of the application's.
#[derive(Default)]
pub struct Planner {
    kernels: Cache<FixedKernel, host::ComputePipeline, 32>,
}

impl Planner {
    /// `measure` is the vertex shader as a kernel, and `groups` are its four bind groups.
    pub fn fill(
        &mut self,
        batch: &mut Batch,
        plan: &AssemblyPlan,
        measure: Option<&host::ComputePipeline>,
        groups: [Option<&BoundGroup>; 4],
    ) -> Result<()> {
        let scan = plan.entries.map(|entries| match entries {
            PlanEntries::StripStarts => "find_strip_starts",
            PlanEntries::StippleDistances => "sum_lengths",
        });
        let names = plan.arguments.then_some("count_corners").into_iter().chain(scan);
        let kernels = names
            .map(|name| self.kernel(&batch.gpu, FixedKernel::Plan(name)))
            .collect::<Result<Vec<_>>>()?;

        if let Some(measure) = measure {
            run_vertex_kernel(batch, measure, groups, plan.capacity);
        }
        let pass = batch.compute_pass();
        set_groups(pass, [groups[0], None, None, groups[3]]);
        for kernel in kernels {
            pass.set_pipeline(&kernel);
            pass.dispatch_workgroups(1, 1, 1);
        }
        Ok(())
    }

    pub fn kernel(&mut self, gpu: &Gpu, kernel: FixedKernel) -> Result<host::ComputePipeline> {
        let name = kernel.name();
        self.kernels.get_or_create(&kernel, || {
            gpu.checked(|| {
                gpu.compute_pipeline(&wgpu::ComputePipelineDescriptor {
                    label: Some(name),
                    layout: Some(&pipeline_layout(
                        gpu,
                        true,
                        [None, None],
                        Some(GeometryUser::Kernel),
                        0,
                    )),
                    module: &gpu.shader_module(name, &kernel.wgsl()),
                    entry_point: Some(name),
                    compilation_options: Default::default(),
                    cache: None,
                })
            })
        })
    }
}
