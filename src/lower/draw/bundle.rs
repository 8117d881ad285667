//! Keeps what a run was lowered to as a render bundle, for when the same commands come again,
//! whether or not they were recorded again.
//!
//! Descriptors and images can change between submissions. So a bundle lists what it [used](Uses),
//! and serves only if its sets are unchanged and asking for all that again gives the same.

use super::{Destination, Drawer};
use crate::Result;
use crate::digest::Digest;
use crate::host::{DrawEncoder, Gpu, Owned};
use crate::ir::{BindPoint, Cursor, Run, Step};
use crate::lower::batch::ConstantsMark;
use crate::lower::bindings::{Group, JournalMark, Uses};
use crate::lower::condition::Predicate;
use crate::lower::driver_groups::{UNIFORMS_GROUP, uniforms_group};
use crate::lower::pass::{Operation, Pass};
use crate::lower::pipeline_key::PipelineKey;
use crate::lower::{Batch, Lowering, ResourceCache};
use crate::object::{DescriptorSet, DrawTraits, GraphicsShaders, Id};
use crate::shader::entry::Uniforms;
use crate::state::Dirty;
use ash::vk;
use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

/// How often a run comes before it is bundled, which costs as much as lowering it.
const SIGHTINGS: u8 = 3;
/// The same once a bundle of it has gone out of date, or could not be made.
const LATER_SIGHTINGS: u8 = 64;

/// The most bytes of uniforms that new push constants take, for both stages.
const PUSHED_UNIFORMS: u64 = 1024;

/// They weigh as much as their runs have steps.
pub type Bundles = ResourceCache<BundleKey, Rc<KnownRun>, 4096, { 1 << 21 }>;

pub enum KnownRun {
    /// It has to come so many more times.
    Awaited(Cell<u8>),
    Bundled(Bundle),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct BundleKey {
    steps: Digest,
    /// What is bound before them.
    start: Digest,
    formats: Id,
    area: vk::Rect2D,
    size: [u32; 2],
    destination: Destination,
}

pub struct Bundle {
    /// The viewport and the like, which a bundle cannot hold, and then the bundle.
    operations: Vec<Operation>,
    sets: Vec<(Arc<DescriptorSet>, u64)>,
    uses: Uses,
    writes_tests: bool,
    lasting_steps: Box<[u32]>,
    /// What the bundle's groups need to stay alive.
    _groups: Vec<Rc<Group>>,
    _uniforms: Owned<wgpu::Buffer>,
}

/// Marks where the lowering of a run began.
pub struct Bundler {
    key: BundleKey,
    /// Each with its version.
    sets: Vec<(Arc<DescriptorSet>, u64)>,
    /// Those that are bound at its start.
    shaders: Option<GraphicsShaders>,
    first_operation: usize,
    flushes: u32,
    constants: ConstantsMark,
    journal: JournalMark,
}

/// What is to be done with a run.
pub enum Bundling {
    Lower,
    /// The bundler wants to be told of its end.
    LowerAndKeep(Box<Bundler>),
    /// The pass has been given its bundle, and the cursor is beyond it.
    Skip,
}

fn await_run(bundles: &mut Bundles, key: &BundleKey, sightings: u8) -> Result<Rc<KnownRun>> {
    bundles.get_or_create(key, [], || Ok(Rc::new(KnownRun::Awaited(sightings.into()))))
}

impl Bundler {
    pub fn abandon(self, pass: &mut Pass) {
        pass.scope.close_journal(self.journal);
    }
}

impl Drawer {
    /// `None` if no bundle can serve here.
    fn bundle_key(
        &self,
        lowering: &mut Lowering,
        pass: &Pass,
        cursor: &Cursor<'_>,
        run: &Run,
    ) -> Result<Option<BundleKey>> {
        // These are followed draw by draw, or make the host's pass depend on each draw.
        let is_eventful = run
            .summary
            .traits
            .intersects(DrawTraits::ADDRESSES | DrawTraits::OPEN_ARRAYS | DrawTraits::LOGIC_OP)
            || !lowering.active.queries.active.is_empty()
            || !matches!(lowering.active.condition, Predicate::Passes)
            || !lowering.always_dirty().is_empty()
            || !pass.is_uneventful();
        if is_eventful {
            return Ok(None);
        }
        let formats = lowering.caches.programs.identify(pass.formats())?;
        Ok(Some(BundleKey {
            steps: run.summary.digest,
            start: cursor.digest_for(run),
            formats,
            area: pass.area(),
            size: pass.size(),
            destination: self.destination,
        }))
    }

    /// Adds the bundle of `run` to the pass, if it has one that still holds.
    pub fn choose_bundling<'a>(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        cursor: &mut Cursor<'a>,
        run: &'a Run,
    ) -> Result<Bundling> {
        let Some(key) = self.bundle_key(lowering, pass, cursor, run)? else {
            return Ok(Bundling::Lower);
        };
        let bundles = &mut lowering.caches.bundles;
        match &*await_run(bundles, &key, SIGHTINGS)? {
            KnownRun::Awaited(left) if left.get() > 1 => left.set(left.get() - 1),
            KnownRun::Awaited(left) => {
                left.set(LATER_SIGHTINGS);
                let bundler = self.begin_bundle(lowering, pass, cursor, run, key)?;
                return Ok(Bundling::LowerAndKeep(Box::new(bundler)));
            }
            KnownRun::Bundled(bundle) if bundle.repeat(&mut lowering.batch, pass)? => {
                self.dirty = Dirty::all();
                cursor.skip_run(run, &bundle.lasting_steps);
                return Ok(Bundling::Skip);
            }
            KnownRun::Bundled(_) => {
                bundles.remove(&key);
                await_run(bundles, &key, LATER_SIGHTINGS)?;
            }
        }
        Ok(Bundling::Lower)
    }

    /// Makes the draws that follow bind all that they need.
    fn begin_bundle(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        cursor: &Cursor<'_>,
        run: &Run,
        key: BundleKey,
    ) -> Result<Bundler> {
        let later = run
            .steps
            .iter()
            .filter_map(|it| if let Step::Set { set, .. } = it { Some(set) } else { None });
        let mut sets = Vec::from_iter(
            cursor.sets(BindPoint::Graphics).iter().flatten().map(|it| it.set).chain(later),
        );
        sets.sort_unstable_by_key(|set| set.id);
        sets.dedup_by_key(|set| set.id);
        self.dirty = Dirty::all();
        self.are_all_plain = true;
        pass.operations.forget_state();
        pass.scope.forget_bindings();
        lowering.caches.uploads.forget();
        Ok(Bundler {
            key,
            shaders: cursor.shaders().cloned(),
            sets: sets.into_iter().map(|set| (set.clone(), set.version())).collect(),
            first_operation: pass.operations.len(),
            flushes: pass.flushes(),
            constants: lowering
                .batch
                .constants_mark(PUSHED_UNIFORMS * run.summary.pushes as u64)?,
            journal: pass.scope.open_journal(),
        })
    }

    /// Keeps what has been drawn since `bundler` was made, if a bundle can hold it.
    pub fn end_bundle(
        &self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        bundler: Bundler,
        run: &Run,
    ) -> Result<()> {
        let Bundler { key, sets, shaders, first_operation, flushes, constants, journal } = bundler;
        let Lowering { batch, caches, .. } = lowering;
        let is_simple = self.are_all_plain && pass.flushes() == flushes && pass.is_uneventful();
        let mut bundle = None;
        if let Some(uses) = pass.scope.close_journal(journal).filter(|_| is_simple)
            && let Some((uniforms, program)) =
                batch.constants_since(constants).zip(self.program.as_ref())
        {
            let recorded = (&*pass, first_operation, run);
            bundle = Bundle::new(
                &batch.gpu,
                recorded,
                uniforms,
                &program.subdraws[0].0.key,
                (sets, uses),
            )?;
        }
        let Some(bundle) = bundle else { return Ok(()) };
        let later = run.steps.iter().filter_map(|step| match step {
            Step::Pipeline(pipeline) => Some(&pipeline.shaders),
            Step::Shaders(shaders) => Some(shaders),
            _ => None,
        });
        let mut shaders =
            Vec::from_iter(shaders.iter().chain(later).flat_map(|it| it.iter().map(|it| it.1)));
        shaders.sort_unstable_by_key(|shader| shader.id);
        shaders.dedup_by_key(|shader| shader.id);
        let (uses, known) = (bundle.uses.clone(), Rc::new(KnownRun::Bundled(bundle)));
        let owners = uses.owners().chain(shaders.into_iter().map(|shader| &shader.lifetime));
        caches.bundles.remove(&key);
        caches
            .bundles
            .get_or_create_weighing(&key, owners, run.steps.len() as u64, || Ok(known))
            .map(drop)
    }
}

impl Bundle {
    /// Adds it to the pass, and says whether it still holds.
    fn repeat(&self, batch: &mut Batch, pass: &mut Pass) -> Result<bool> {
        if self.writes_tests {
            pass.write_tests(batch)?;
        }
        let holds = self.sets.iter().all(|(set, version)| set.version() == *version)
            && self.uses.repeat(batch, &mut pass.scope)?;
        if holds {
            self.operations.iter().for_each(|operation| pass.operations.push(operation.clone()));
            pass.operations.forget_state();
        }
        Ok(holds)
    }

    /// Holds the operations from the `first` on, whose uniforms are these `constants` from a byte
    /// `start` of their buffer on. Any of their pipelines has a `key` that suits.
    fn new(
        gpu: &Gpu,
        (pass, first, run): (&Pass, usize, &Run),
        (start, constants): (u64, &[u8]),
        key: &PipelineKey,
        (sets, uses): (Vec<(Arc<DescriptorSet>, u64)>, Uses),
    ) -> Result<Option<Self>> {
        let (operations, writes_tests) = (&pass.operations, pass.writes_tests());
        let is_draw =
            |it: &Operation| matches!(it, Operation::Draw { .. } | Operation::DrawIndexed { .. });
        let is_of_pass = |it: &&Operation| {
            matches!(
                it,
                Operation::Viewport(_)
                    | Operation::Scissor(_)
                    | Operation::BlendConstant(_)
                    | Operation::StencilReference(_)
            )
        };
        let list = operations.since(first);
        let Some(first_draw) = list.iter().position(is_draw) else { return Ok(None) };
        if list[first_draw..].iter().any(|it| is_of_pass(&it)) {
            return Ok(None);
        }
        let size = (constants.len() + Uniforms::BINDING_SIZE) as u64;
        let uniforms =
            gpu.buffer("bundle", size, wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST)?;
        gpu.queue.write_buffer(&uniforms, 0, constants);
        let own_group = uniforms_group(gpu, &[uniforms.handle(), uniforms.handle()]);

        let color_formats = &Vec::from_iter(key.targets.iter().map(|it| Some(it.as_ref()?.format)));
        let encoder =
            gpu.device.create_render_bundle_encoder(&wgpu::RenderBundleEncoderDescriptor {
                color_formats,
                depth_stencil: key.depth_stencil.as_ref().map(|state| {
                    wgpu::RenderBundleDepthStencil {
                        format: state.format,
                        depth_read_only: !(writes_tests && state.format.has_depth_aspect()),
                        stencil_read_only: !(writes_tests && state.format.has_stencil_aspect()),
                    }
                }),
                sample_count: key.fragment.samples,
                ..Default::default()
            });
        let (mut encoder, mut groups) = (DrawEncoder::new(encoder), Vec::new());
        for operation in list {
            match operation {
                Operation::Group(UNIFORMS_GROUP, bound) => {
                    let offsets =
                        Vec::from_iter(bound.offsets.iter().map(|offset| offset - start as u32));
                    encoder.set_bind_group(UNIFORMS_GROUP, &own_group.host, &offsets);
                    continue;
                }
                Operation::Group(_, bound) if !bound.group.buffers.is_empty() => {
                    groups.push(bound.group.clone());
                }
                _ => {}
            }
            operations.encode_bundlable(operation, &mut encoder)?;
        }
        let encoder = encoder.into_host();
        let bundle = Operation::Bundle(gpu.checked(|| encoder.finish(&Default::default()))?);
        let operations = list.iter().filter(is_of_pass).cloned().chain([bundle]).collect();
        Ok(Some(Self {
            operations,
            sets,
            uses,
            writes_tests,
            lasting_steps: run.lasting_steps(),
            _groups: groups,
            _uniforms: uniforms,
        }))
    }
}
