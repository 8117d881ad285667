//! Adds the rest of a [run](crate::ir::Run) to the pass, changing only what its steps name.

use super::dirty::Dirty;
use super::emit::bind_whole_indices;
use super::fragment::trims_scissor;
use super::kept_run::{Keeper, Start};
use super::parts::{Counts, Part};
use super::programs::{Family, Program};
use super::resources::Resources;
use super::setup::{Geometry, RouteChooser, index_format};
use super::update::Routes;
use super::{Drawer, Request};
use crate::Result;
use crate::ir::{Cursor, Draw, DrawCounts, Step};
use crate::lower::bindings::{SetChanges, StageBinding};
use crate::lower::pass::Pass;
use crate::lower::{Batch, GpuSlice, Lowering};
use crate::object::{BufferRange, Shader};
use crate::shader::{Behaviour, Stage};
use std::rc::Rc;

const RECENT_FAMILIES: usize = 16;

/// What the steps since the last draw have changed.
#[derive(Default)]
struct Changes {
    shaders: bool,
    sets: SetChanges,
    vertices: bool,
    indices: bool,
    constants: bool,
    scissor: bool,
}

impl Changes {
    #[inline(always)]
    fn note(&mut self, step: &Step) {
        match *step {
            Step::Draw(_) => {}
            Step::Shaders(_) => self.shaders = true,
            Step::Set { number, .. } => self.sets.replaced |= 1 << number,
            Step::DynamicOffset { number, .. } => self.sets.moved |= 1 << number,
            Step::VertexMemory { .. } | Step::Vertices { .. } => self.vertices = true,
            Step::IndexMemory { .. } | Step::Indices { .. } => self.indices = true,
            Step::Push { .. } => self.constants = true,
            Step::Scissor(_) => self.scissor = true,
        }
    }
}

/// How far a run has been lowered.
struct Walk<'a> {
    /// That of the first draw.
    request: Request<'a>,
    cursor: Cursor<'a>,
    family: Rc<Family>,
    routes: Routes,
    chooser: RouteChooser,
    /// How often the pass had been flushed at the first draw.
    flushes: u32,
    skipped_indices: u32,
    reads_draw_parameters: bool,
    /// For each of [`Stage::HOST`], whether push constants pick any of its descriptors.
    has_pushed_indices: [bool; 2],
}

impl<'a> Drawer<'a> {
    /// Call it right after `first` was drawn. Returns the step from which the draws are left to
    /// [`Self::draw_unrolled`], if any are.
    pub fn continue_run(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        first: &'a Draw,
    ) -> Result<Option<usize>> {
        let Some(run) = &first.run else { return Ok(None) };
        let Some(mut walk) = self.begin_walk(lowering, pass, first) else { return Ok(Some(0)) };
        if Keeper::is_worthwhile(first, run)
            && !walk.routes.taken.is_assembled()
            && !pass.scope.has_writers()
            && !self.mapped_reads.follows_any()
        {
            let (family, skipped_indices) = (walk.family.clone(), walk.skipped_indices);
            let start = Start { family, groups: self.resources.groups(), skipped_indices };
            if let Some(kept) = lowering.kept_runs.get(&run.id).cloned() {
                let discards = walk.request.discards;
                if kept.starts_at(&start) && kept.repeat(lowering, pass, first, discards)? {
                    return Ok(None);
                }
                lowering.kept_runs.remove(&run.id);
                if pass.flushes() != walk.flushes {
                    return Ok(Some(0));
                }
            }
            self.keeper = Some(Keeper::new(start, &self.resources, pass));
        }
        let left = self.take_steps(lowering, pass, &mut walk, &run.steps);
        if let (Some(keeper), Ok(None)) = (self.keeper.take(), &left) {
            keeper.finish(&mut lowering.kept_runs, pass, run)?;
        }
        left
    }

    /// `None` unless the pass is as `first` left it, and another draw can simply follow.
    fn begin_walk(
        &mut self,
        lowering: &Lowering,
        pass: &Pass,
        first: &'a Draw,
    ) -> Option<Walk<'a>> {
        let ((request, flushes), routes) = (self.previous?, self.routes?);
        let is_untouched = std::ptr::eq(request.draw, first)
            && flushes == pass.flushes()
            && self.unemitted.is_empty()
            && self.emitted == pass.operations.len();
        if !is_untouched || !self.program().is_some_and(Program::is_plain) {
            return None;
        }
        // The set-up is about to stop being that of any one `Draw`.
        self.previous = None;
        self.recent_families.clear();
        let has_pushed_indices = |shader: &Shader| !shader.interface().pushed_indices.is_empty();
        Some(Walk {
            request,
            cursor: Cursor::new(first),
            family: self.family.clone()?,
            routes,
            chooser: RouteChooser::new(&lowering.batch.gpu.abilities, first, request.primitives),
            flushes,
            skipped_indices: self.geometry.as_ref()?.skipped_indices(),
            reads_draw_parameters: first.shaders.reads_draw_parameters(),
            has_pushed_indices: Stage::HOST
                .map(|stage| first.shaders.get(stage).is_some_and(has_pushed_indices)),
        })
    }

    fn take_steps(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        walk: &mut Walk<'a>,
        steps: &'a [Step],
    ) -> Result<Option<usize>> {
        let mut changes = Changes::default();
        for (index, step) in steps.iter().enumerate() {
            let Step::Draw(counts) = step else {
                walk.cursor.take(step);
                changes.note(step);
                continue;
            };
            let is_drawn = self.keeps_route(walk, &changes, counts)
                && (!changes.scissor || self.follow_scissor(&lowering.batch, pass, walk))
                && self.follow_bindings(lowering, pass, walk, &changes)?
                && match walk.routes.taken.is_assembled() {
                    true => self.draw_assembled(lowering, pass, walk, &changes, counts)?,
                    false => self.draw_fetched(lowering, pass, walk, &changes, counts)?,
                };
            if !is_drawn {
                return Ok(Some(index));
            }
            changes = Changes::default();
        }
        Ok(None)
    }

    #[inline(always)]
    fn keeps_route(&mut self, walk: &Walk, changes: &Changes, counts: &DrawCounts) -> bool {
        let (Routes { by_buffers, taken }, buffers) = (walk.routes, &walk.cursor.buffers);
        // Where the state has overruled the buffers, it does so for every draw.
        if taken != by_buffers {
            return true;
        }
        if changes.vertices {
            self.reach = walk.family.fetch.reach(buffers);
        }
        walk.chooser.route(buffers, self.reach, Some(counts)) == taken
    }

    /// Sets the cursor's scissor, unless a shader has to know of it or of the one before.
    fn follow_scissor(&mut self, batch: &Batch, pass: &mut Pass, walk: &Walk) -> bool {
        let (scissor, samples) = (pass.scissor(walk.cursor.scissor), pass.formats().pass.samples);
        if walk.request.discards
            || walk.family.circumstances.trims_scissor
            || trims_scissor(&batch.gpu.abilities, samples, scissor)
        {
            return false;
        }
        // The pass does not look for scissors in what was kept.
        self.keeper = None;
        self.raster.scissor = scissor;
        pass.operations.set_scissor(scissor);
        true
    }

    /// Binds the cursor's descriptors and pipeline, if the pass can go on with those.
    #[inline(always)]
    fn follow_bindings(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        walk: &mut Walk<'a>,
        changes: &Changes,
    ) -> Result<bool> {
        let are_picked = if changes.constants { walk.has_pushed_indices } else { [false; 2] };
        if !changes.shaders && changes.sets == SetChanges::default() && are_picked == [false; 2] {
            return Ok(true);
        }
        let cursor = &walk.cursor;
        let [vertex, fragment] =
            self.resources.follow(&mut lowering.batch, &cursor.sets, changes.sets);
        // A scope knows each writer by its shader.
        let writes = |it: &Shader| it.interface().behaviour.contains(Behaviour::SIDE_EFFECTS);
        let is_new_writer = changes.shaders && cursor.shaders.fragment().is_some_and(writes);
        let are_stale = [vertex | are_picked[0], fragment | are_picked[1] | is_new_writer];
        let (has_rebound, mut has_new_key) = (are_stale != [false; 2], false);
        if has_rebound {
            let discards = walk.request.discards;
            has_new_key =
                self.resources.bind(lowering, pass, &cursor.view(), discards, are_stale)?;
            if pass.flushes() != walk.flushes {
                return Ok(false);
            }
            if has_new_key {
                self.recent_families.clear();
            }
            if let Some(keeper) = &mut self.keeper {
                keeper.took_groups(cursor, are_stale, &self.resources);
            }
        }
        let may_differ = |stage: &StageBinding| has_rebound || stage.uses(changes.sets.moved);
        let Resources { vertex, fragment } = &self.resources;
        if let Some(group) = vertex.group.as_ref().filter(|_| may_differ(vertex)) {
            pass.operations.set_group(Stage::Vertex.resource_group(), group);
        }
        if let Some(group) = fragment.group.as_ref().filter(|_| may_differ(fragment)) {
            pass.operations.set_group(Stage::Fragment.resource_group(), group);
        }
        Ok(!(changes.shaders || has_new_key) || self.follow_shaders(lowering, pass, walk)?)
    }

    /// Binds the pipeline for the cursor's shaders, if it is known and is all that has to change.
    fn follow_shaders(
        &mut self,
        Lowering { batch, programs, .. }: &mut Lowering,
        pass: &mut Pass,
        walk: &mut Walk<'a>,
    ) -> Result<bool> {
        let (shaders, route) = (walk.cursor.shaders, walk.routes.taken);
        let known = self.recent_families.iter().position(|(known, _)| known.is_same_as(shaders));
        if known.is_none() {
            let found = programs.family(
                &batch.gpu,
                (shaders, &walk.request.draw.state),
                &self.resources,
                walk.family.circumstances,
            )?;
            self.recent_families.truncate(RECENT_FAMILIES - 1);
            self.recent_families.insert(0, (shaders, found));
        }
        let (_, next) = &self.recent_families[known.unwrap_or(0)];
        let (Some(before), Some(after)) = (walk.family.program(route), next.program(route)) else {
            return Ok(false);
        };
        if !after.is_plain() || after.forwards() != before.forwards() {
            return Ok(false);
        }
        pass.operations.set_pipeline(&after.subdraws[0].1);
        (walk.family, self.family) = (next.clone(), Some(next.clone()));
        Ok(true)
    }

    #[inline(always)]
    fn draw_fetched(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        walk: &mut Walk<'a>,
        changes: &Changes,
        counts: &DrawCounts,
    ) -> Result<bool> {
        let (draw, fetch) = (walk.cursor.view(), &walk.family.fetch);
        let batch = &mut lowering.batch;
        if (changes.vertices || changes.indices) && self.mapped_reads.update(batch, &draw, fetch) {
            // Each batch has to be told of these reads.
            self.keeper = None;
        }
        if changes.vertices {
            for (slot, range) in fetch.host_ranges(draw.buffers).enumerate() {
                let slice = self.slice(batch, pass, range)?;
                pass.operations.set_vertex_buffer(slot, slice);
            }
        }
        if let Some(bound) = draw.indices().filter(|_| changes.indices) {
            let slice = self.slice(batch, pass, &bound.range)?;
            walk.skipped_indices = bind_whole_indices(pass, &slice, index_format(bound));
        }
        self.mapped_reads.declare(batch, &draw, Some(counts));
        let has_new_bounds = changes.vertices && walk.routes.taken.is_checked();
        if changes.constants || has_new_bounds || walk.reads_draw_parameters {
            // Uniforms do not outlast their batch.
            self.keeper = None;
            let part = Part::whole(Counts::Known(*counts), 0);
            self.emitter(lowering, pass, walk.request, draw)?.bind_host_uniforms(&part)?;
        }
        pass.operations.draw(counts, draw.indexed, walk.skipped_indices);
        Ok(true)
    }

    #[inline(always)]
    fn slice(
        &mut self,
        batch: &mut Batch,
        pass: &mut Pass,
        range: &BufferRange,
    ) -> Result<GpuSlice> {
        let slice = pass.scope.slice(batch, range, range.size)?;
        if let Some(keeper) = &mut self.keeper {
            keeper.took_buffer(range, &slice);
        }
        Ok(slice)
    }

    /// Adds an assembled draw, unless it or the pass has to be cut.
    fn draw_assembled(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        walk: &Walk<'a>,
        changes: &Changes,
        counts: &DrawCounts,
    ) -> Result<bool> {
        let (draw, fetch) = (walk.cursor.view(), &walk.family.fetch);
        if changes.vertices || changes.indices {
            let batch = &mut lowering.batch;
            self.geometry = Some(Geometry::bind(batch, pass, &draw, fetch, walk.routes.taken)?);
            self.mapped_reads.update(batch, &draw, fetch);
            self.unemitted |= Dirty::BUFFERS;
        }
        if walk.request.primitives.count(counts.count) == 0 {
            return Ok(true);
        }
        let mut emitter = self.emitter(lowering, pass, walk.request, draw)?;
        if emitter.pass.is_heavy() || emitter.needs_steps(Some(counts)) {
            return Ok(false);
        }
        emitter.emit(&Part::whole(Counts::Known(*counts), 0))?;
        self.unemitted = Dirty::empty();
        self.mapped_reads.declare(&mut lowering.batch, &draw, Some(counts));
        Ok(true)
    }

    /// Draws the run of `first` from its step `start` on, by the ordinary path.
    pub async fn draw_unrolled(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        first: &Draw,
        start: usize,
    ) -> Result<()> {
        let (draws, mut drawer) = (first.unroll(start), Drawer::new(self.destination));
        for draw in &draws {
            if let Some(remainder) = drawer.draw(lowering, pass, draw)? {
                drawer.finish(lowering, pass, remainder, &[]).await?;
            }
        }
        Ok(())
    }
}
