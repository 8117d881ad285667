//! Adds the rest of a [run](crate::ir::Run) to the pass, changing only what its steps name.

use super::emit::direct_draw;
use super::kept_run::{Keeper, Start};
use super::key::Route;
use super::programs::{Family, Program};
use super::resources::Bound;
use super::setup::{RouteChooser, index_format};
use super::uploads::DrawUniforms;
use super::{Drawer, Request};
use crate::Result;
use crate::ir::{Cursor, Draw, Step};
use crate::lower::bindings::SetChanges;
use crate::lower::pass::Pass;
use crate::lower::{Batch, GpuSlice, Lowering};
use crate::object::BufferRange;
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
}

impl Changes {
    fn note(&mut self, step: &Step) {
        match *step {
            Step::Draw(_) => {}
            Step::Shaders(_) => self.shaders = true,
            Step::Set(number, _) => self.sets.replaced |= 1 << number,
            Step::DynamicOffsets(number, _) => self.sets.moved |= 1 << number,
            Step::Vertices(..) | Step::MoveVertices(..) => self.vertices = true,
            Step::Indices(_) | Step::MoveIndices(..) => self.indices = true,
        }
    }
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
        let was_emitted = self.unemitted.is_empty() && self.emitted == pass.operations.len();
        let (Some((request, flushes)), Some(family), Some(routes)) =
            (self.previous, &self.family, self.routes)
        else {
            return Ok(Some(0));
        };
        let is_plain = family.program(routes.taken).is_some_and(|program| program.is_plain());
        if !(std::ptr::eq(request.draw, first)
            && flushes == pass.flushes()
            && was_emitted
            && is_plain)
            || routes.taken.is_assembled()
        {
            return Ok(Some(0));
        }
        let family = family.clone();
        // The set-up is about to stop being that of any one `Draw`.
        self.previous = None;
        if Keeper::is_worthwhile(run)
            && !pass.scope.has_writers()
            && !self.mapped_reads.follows_any()
        {
            let (groups, skipped_indices) = (self.resources.groups(), self.skipped_indices());
            let start = Start { family: family.clone(), groups, skipped_indices };
            if let Some(kept) = lowering.kept_runs.get(&run.id).cloned() {
                if kept.starts_at(&start) && kept.repeat(lowering, pass, first, request.discards)? {
                    return Ok(None);
                }
                lowering.kept_runs.remove(&run.id);
                if pass.flushes() != flushes {
                    return Ok(Some(0));
                }
            }
            self.keeper = Some(Keeper::new(start, &self.resources, pass));
        }
        let left = self.take_steps(lowering, pass, request, &run.steps, family, routes.taken);
        if let (Some(keeper), Ok(None)) = (self.keeper.take(), &left) {
            keeper.finish(&mut lowering.kept_runs, pass, run)?;
        }
        left
    }

    fn skipped_indices(&self) -> u32 {
        self.geometry.as_ref().map_or(0, |geometry| geometry.skipped_indices())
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

    fn take_steps(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        request: Request<'a>,
        steps: &'a [Step],
        mut family: Rc<Family>,
        route: Route,
    ) -> Result<Option<usize>> {
        let (first, flushes) = (request.draw, pass.flushes());
        let chooser = RouteChooser::new(&lowering.batch.gpu.abilities, first, request.primitives);
        self.recent_families.clear();
        let (mut cursor, mut changes) = (Cursor::new(first), Changes::default());
        let mut skipped = self.skipped_indices();
        for (index, step) in steps.iter().enumerate() {
            let Step::Draw(counts) = step else {
                cursor.take(step);
                changes.note(step);
                continue;
            };
            let Changes { shaders, sets, vertices, indices } = std::mem::take(&mut changes);
            if vertices {
                self.reach = family.fetch.reach(&cursor.buffers);
            }
            if chooser.route(&cursor.buffers, self.reach, Some(counts)) != route {
                return Ok(Some(index));
            }
            if shaders || sets != SetChanges::default() {
                let has_new_key =
                    self.follow_sets(lowering, pass, request, &cursor, shaders, sets)?;
                if pass.flushes() != flushes
                    || (shaders || has_new_key)
                        && !self.follow_shaders(
                            lowering,
                            pass,
                            first,
                            &cursor,
                            &mut family,
                            route,
                        )?
                {
                    return Ok(Some(index));
                }
            }
            if vertices || indices {
                // What draws read of mirrored memory is followed only from a whole `Draw`.
                let is_mirrored = |range: &BufferRange| range.memory.mirror().is_some();
                if self.mapped_reads.follows_any() {
                    return Ok(Some(index));
                }
                let bindings = family.fetch.host.iter().flatten().filter(|_| vertices);
                for (slot, (binding, _)) in bindings.enumerate() {
                    let bound = cursor.buffers.vertex[*binding].as_ref();
                    let Some(range) = bound.filter(|it| !is_mirrored(it)) else {
                        return Ok(Some(index));
                    };
                    let slice = self.slice(&mut lowering.batch, pass, range)?;
                    pass.operations.set_vertex_buffer(slot, &slice);
                }
                if let Some(bound) =
                    cursor.buffers.index.as_ref().filter(|_| indices && first.indexed)
                {
                    if is_mirrored(&bound.range) {
                        return Ok(Some(index));
                    }
                    let slice = self.slice(&mut lowering.batch, pass, &bound.range)?;
                    pass.operations.set_whole_index_buffer(&slice.buffer, index_format(bound));
                    skipped = (slice.offset >> bound.width.trailing_zeros()) as u32;
                }
            }
            if vertices && route.is_checked() {
                self.follow_bounds(lowering, pass, first, &cursor, &family, route)?;
            }
            self.mapped_reads.declare(&mut lowering.batch, first, Some(counts));
            pass.operations.push(direct_draw(counts, first.indexed, skipped));
        }
        Ok(None)
    }

    /// Tells a vertex shader that checks its attributes where the cursor's buffers end.
    fn follow_bounds(
        &mut self,
        Lowering { batch, groups, .. }: &mut Lowering,
        pass: &mut Pass,
        first: &Draw,
        cursor: &Cursor<'_>,
        family: &Family,
        route: Route,
    ) -> Result<()> {
        // Uniforms do not outlast their batch.
        self.keeper = None;
        let uniforms = DrawUniforms {
            values: &self.raster.uniforms,
            windows: &family.fetch.windows(&cursor.buffers),
            arguments: None,
            forwarded: family.program(route).is_some_and(Program::forwards),
        };
        self.uploads.bind(batch, groups, pass, first, &uniforms)
    }

    /// Binds the cursor's descriptors, and says whether a stage's key may have changed.
    #[inline]
    fn follow_sets(
        &mut self,
        lowering: &mut Lowering,
        pass: &mut Pass,
        Request { draw, discards, .. }: Request<'a>,
        cursor @ Cursor { shaders, sets, buffers }: &Cursor<'_>,
        has_new_shaders: bool,
        changes: SetChanges,
    ) -> Result<bool> {
        let mut are_stale = self.resources.follow(&mut lowering.batch, sets, changes);
        // A scope knows each writer by its shader.
        are_stale[1] |= has_new_shaders
            && shaders
                .fragment()
                .is_some_and(|it| it.interface().behaviour.contains(Behaviour::SIDE_EFFECTS));
        let bound =
            Bound { shaders, sets, buffers, push_constants: &draw.push_constants, discards };
        let mut has_new_key = false;
        if are_stale != [false; 2] {
            has_new_key = self.resources.bind(lowering, pass, bound, are_stale)?;
            if has_new_key {
                self.recent_families.clear();
            }
            if let Some(keeper) = &mut self.keeper {
                keeper.took_groups(cursor, are_stale, &self.resources);
            }
        }
        if let Some(group) = &self.resources.vertex.group {
            pass.operations.set_group(Stage::Vertex.resource_group(), group);
        }
        if let Some(group) = &self.resources.fragment.group {
            pass.operations.set_group(Stage::Fragment.resource_group(), group);
        }
        Ok(has_new_key)
    }

    /// Binds the pipeline for the cursor's shaders, if it is known and is all that has to change.
    fn follow_shaders(
        &mut self,
        Lowering { batch, programs, .. }: &mut Lowering,
        pass: &mut Pass,
        first: &Draw,
        cursor: &Cursor<'a>,
        family: &mut Rc<Family>,
        route: Route,
    ) -> Result<bool> {
        let (shaders, circumstances) = (cursor.shaders, family.circumstances);
        let next = match self.recent_families.iter().find(|(known, _)| known.is_same_as(shaders)) {
            Some((_, family)) => family.clone(),
            None => {
                let found = programs.family(
                    &batch.gpu,
                    (shaders, &first.state),
                    &self.resources,
                    circumstances,
                )?;
                self.recent_families.truncate(RECENT_FAMILIES - 1);
                self.recent_families.insert(0, (shaders, found.clone()));
                found
            }
        };
        let (Some(before), Some(after)) = (family.program(route), next.program(route)) else {
            return Ok(false);
        };
        if !after.is_plain() || after.forwards() != before.forwards() {
            return Ok(false);
        }
        pass.operations.set_pipeline(&after.subdraws[0].1);
        *family = next;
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
        // Another drawer takes over, and may submit the batch.
        self.uploads = Default::default();
        let (draws, mut drawer) = (first.unroll(start), Drawer::new(self.destination));
        for draw in &draws {
            if let Some(remainder) = drawer.draw(lowering, pass, draw)? {
                drawer.finish(lowering, pass, remainder, &[]).await?;
            }
        }
        Ok(())
    }
}
