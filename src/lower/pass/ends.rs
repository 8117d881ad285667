//! What a host pass does to its attachments as it begins and ends. On a tiled GPU, each load and
//! store moves a whole attachment.

use super::Pass;
use crate::Result;
use crate::ir::{Attachment, AttachmentClear, ClearValue, Rendering, Resolve};
use crate::lower::meta::{self, PassFormats};
use crate::lower::{Batch, image, transfer};
use crate::state::MAX_COLOR_ATTACHMENTS;
use ash::vk::{self, ImageAspectFlags as Aspects};

/// The clears that become load operations.
#[derive(Default, PartialEq)]
pub struct LoadOps {
    pub colors: [Option<wgpu::Color>; MAX_COLOR_ATTACHMENTS],
    pub depth: Option<f32>,
    pub stencil: Option<u32>,
}

impl LoadOps {
    pub fn clear_tally(&mut self) {
        self.colors[0] = Some(wgpu::Color::TRANSPARENT);
    }

    /// Takes on a clear of whole attachments, unless a load operation would not be exact.
    pub fn take(&mut self, formats: &PassFormats, clear: &AttachmentClear) -> bool {
        if clear.aspects.contains(Aspects::COLOR) {
            let format = formats.colors[clear.color_attachment];
            let color = format.and_then(|format| meta::load_color(format, clear.value));
            self.colors[clear.color_attachment] = color;
            return color.is_some();
        }
        if clear.aspects.contains(Aspects::DEPTH) {
            self.depth = Some(clear.value.depth().clamp(0.0, 1.0));
        }
        if clear.aspects.contains(Aspects::STENCIL) {
            self.stencil = Some(clear.value.stencil());
        }
        true
    }
}

/// By default everything is stored.
#[derive(Default)]
pub struct StoreOps {
    pub resolves: [Option<wgpu::TextureView>; MAX_COLOR_ATTACHMENTS],
    pub discards: [bool; MAX_COLOR_ATTACHMENTS],
    pub discards_tests: bool,
    pub are_tests_read_only: bool,
}

impl StoreOps {
    pub fn resolves_any(&self) -> bool {
        self.resolves.iter().any(Option::is_some)
    }
}

/// Each with its aspect, and its slot if that is colour.
fn attachments(rendering: &Rendering) -> impl Iterator<Item = (Aspects, usize, &Attachment)> {
    let colors = rendering.colors.iter().enumerate().map(|(slot, it)| (Aspects::COLOR, slot, it));
    let tests = [(Aspects::DEPTH, 0, &rendering.depth), (Aspects::STENCIL, 0, &rendering.stencil)];
    colors.chain(tests).filter_map(|(aspect, slot, it)| Some((aspect, slot, it.as_ref()?)))
}

impl Pass {
    /// Makes the clears with which `rendering` begins.
    pub fn begin_rendering(&mut self, batch: &mut Batch, rendering: &Rendering) -> Result<()> {
        let mut tests = [&rendering.depth, &rendering.stencil].into_iter().flatten();
        let loads_tests = tests.any(|it| it.is_loaded && it.clear.is_none());
        for (aspects, color_attachment, attachment) in attachments(rendering) {
            // Only a clear spares WebGPU the load.
            let is_unloaded = !attachment.is_loaded
                && self.draws_all_of(aspects, color_attachment)
                && (aspects == Aspects::COLOR || !loads_tests);
            if let Some(value) = attachment.clear.or(is_unloaded.then(ClearValue::default)) {
                let clear = AttachmentClear { aspects, color_attachment, value };
                self.clear(batch, &clear, rendering.area, None)?;
            }
        }
        Ok(())
    }

    /// Encodes the last host pass of `rendering`, and returns the resolves that it could not make.
    pub fn end_rendering<'r>(
        &mut self,
        batch: &mut Batch,
        rendering: &'r Rendering,
    ) -> Result<Vec<&'r Resolve>> {
        let (mut stores, mut left) = (StoreOps::default(), Vec::new());
        for resolve in &rendering.resolves {
            let is_source = |it: &Option<Attachment>| {
                it.as_ref().is_some_and(|it| it.view.id == resolve.source.id)
            };
            let slot = rendering
                .colors
                .iter()
                .position(is_source)
                .filter(|&it| stores.resolves[it].is_none());
            match slot.zip(
                slot.map(|slot| self.resolve_target(batch, slot, resolve)).transpose()?.flatten(),
            ) {
                Some((slot, target)) => stores.resolves[slot] = Some(target),
                None => left.push(resolve),
            }
        }
        let mut discarded_tests = Aspects::empty();
        for (aspect, slot, Attachment { view, is_stored, .. }) in attachments(rendering) {
            let is_needed = *is_stored || left.iter().any(|resolve| resolve.source.id == view.id);
            if is_needed || !self.draws_all_of(aspect, slot) || self.scope.reads_in_place(view) {
                continue;
            }
            stores.discards[slot] |= aspect == Aspects::COLOR;
            discarded_tests |= aspect;
        }
        // wgpu would clear one aspect in a pass of its own if the other were kept.
        let tests = self.formats().pass.depth_stencil;
        stores.discards_tests =
            tests.is_some_and(|format| discarded_tests.contains(format.aspects));
        self.flush_with(batch, stores).map(|()| left)
    }

    /// Whether the render area is all of an attachment, which the host's pass draws into itself.
    fn draws_all_of(&self, aspect: Aspects, slot: usize) -> bool {
        let [width, height] = self.size();
        self.scissor(self.area) == [0, 0, width, height]
            && match aspect {
                Aspects::COLOR => self.targets.draws_color_in_place(slot),
                _ => self.targets.unproxied_tests().is_some(),
            }
    }

    fn resolve_target(
        &self,
        batch: &mut Batch,
        slot: usize,
        resolve: &Resolve,
    ) -> Result<Option<wgpu::TextureView>> {
        let Resolve { source, destination, mode, .. } = resolve;
        if *mode != vk::ResolveModeFlags::AVERAGE
            || !self.draws_all_of(Aspects::COLOR, slot)
            || self.unrounded.areas().any(|(unrounded, _)| unrounded == slot)
            || source.image.samples == 1
            || destination.image.samples > 1
            || destination.extent() != source.extent()
            || destination.image.is_linear()
            || self.scope.touches(destination)
        {
            return Ok(None);
        }
        let (surface, slice) = image::layer_of(batch, destination, self.targets.layer, true)?;
        let is_possible = transfer::host_resolves(batch, source.format, &surface, slice);
        is_possible.then(|| Ok(surface.target(slice)?.view)).transpose()
    }
}
