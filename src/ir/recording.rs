//! Plays render passes out as the IR's renderings, with the clears that those cannot hold.

use super::{Attachment, ClearValue, Command, Commands, Recorder, Rendering, Resolve};
use super::{Transfer, ViewRegion};
use crate::object::{ImageView, RenderPass};
use crate::shader::Scalar;
use crate::{Error, Result};
use ash::vk::{self, ImageAspectFlags as Aspects};
use std::{ops::Range, sync::Arc};

/// A [`Recorder`], and where in a render pass it is.
pub struct Recording {
    pub recorder: Recorder,
    /// Commands return nothing, so the first one's error waits for `vkEndCommandBuffer`.
    pub fault: Option<Error>,
    view_mask: u32,
    is_rendering: bool,
    /// The render pass that has begun, and its current subpass.
    pass: Option<(PassInstance, usize)>,
}

/// `vkCmdBeginRenderPass`.
pub struct PassInstance {
    pub pass: Arc<RenderPass>,
    pub views: Vec<Arc<ImageView>>,
    pub clear_values: Vec<ClearValue>,
    pub area: vk::Rect2D,
    pub layers: u32,
}

impl Recording {
    pub(super) fn new(mut recorder: Recorder, continued_views: Option<u32>) -> Self {
        recorder.is_in_pass = continued_views.is_some();
        let view_mask = continued_views.unwrap_or(0);
        Self { recorder, fault: None, view_mask, is_rendering: false, pass: None }
    }

    /// The slots that a query takes here: one for each view.
    pub fn query_slots(&self, first: u32) -> Range<u32> {
        first..first + self.view_mask.count_ones().max(1)
    }

    pub fn begin_rendering(&mut self, mut rendering: Rendering) -> Result<()> {
        if std::mem::replace(&mut self.is_rendering, true) {
            return Err(Error::invalid("a render pass begins inside another"));
        }
        self.recorder.set(crate::state::Setting::ColorLocations(Default::default()));
        rendering.resolves.retain(|Resolve { source, destination, aspect, mode }| {
            !mode.is_empty()
                && (source.format.aspects & destination.format.aspects).contains(*aspect)
        });
        (self.view_mask, self.recorder.is_in_pass) = (rendering.view_mask, true);
        self.recorder.push(Command::BeginRendering(Arc::new(rendering)));
        Ok(())
    }

    pub fn end_rendering(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.is_rendering) {
            return Err(no_pass());
        }
        (self.view_mask, self.recorder.is_in_pass) = (0, false);
        self.recorder.push(Command::EndRendering);
        Ok(())
    }

    pub fn begin_pass(&mut self, instance: PassInstance) -> Result<()> {
        self.begin_subpass(instance, 0)
    }

    pub fn next_subpass(&mut self) -> Result<()> {
        let (instance, subpass) = self.pass.take().ok_or_else(no_pass)?;
        self.end_rendering()?;
        self.begin_subpass(instance, subpass + 1)
    }

    pub fn end_pass(&mut self) -> Result<()> {
        self.pass = None;
        self.end_rendering()
    }

    pub(super) fn finish(self) -> Result<Commands> {
        if let Some(fault) = self.fault {
            return Err(fault.within("an earlier command failed"));
        }
        match self.is_rendering {
            true => Err(Error::invalid("a command buffer ends inside a render pass")),
            false => Ok(self.recorder.finish()),
        }
    }

    fn begin_subpass(&mut self, instance: PassInstance, index: usize) -> Result<()> {
        let Some(subpass) = instance.pass.subpasses.get(index) else {
            return Err(Error::invalid("a render pass has no further subpass"));
        };
        let cleared_by_rendering: Vec<_> = (0..instance.pass.attachments.len())
            .map(|attachment| self.load(&instance, index, attachment))
            .collect();
        let attachment = |number: Option<usize>, aspect| {
            let (number, pass) = (number?, &instance.pass);
            let (view, described) = (&instance.views[number], pass.attachments[number]);
            let cleared = cleared_by_rendering[number].contains(aspect);
            let is_first = pass.first_use(index, number) == subpass.view_mask.max(1);
            let is_last = !pass.subpasses[index + 1..].iter().any(|later| later.uses(number));
            view.format.aspects.contains(aspect).then(|| Attachment {
                view: view.clone(),
                clear: cleared.then(|| instance.clear_value(number)),
                is_loaded: !(is_first && described.unloaded.contains(aspect)),
                is_stored: !(is_last && described.unstored.contains(aspect)),
            })
        };
        let rendering = Rendering {
            area: instance.area,
            layers: instance.layers,
            view_mask: subpass.view_mask,
            colors: subpass.colors.iter().map(|&it| attachment(it, Aspects::COLOR)).collect(),
            depth: attachment(subpass.depth_stencil, Aspects::DEPTH),
            stencil: attachment(subpass.depth_stencil, Aspects::STENCIL),
            resolves: instance.resolves(index),
        };
        self.begin_rendering(rendering)?;
        self.pass = Some((instance, index));
        Ok(())
    }

    /// Clears what subpass `index` is the first to use of `attachment`. Where the rendering itself
    /// can do that, returns the aspects for it to clear instead.
    fn load(&mut self, instance: &PassInstance, index: usize, attachment: usize) -> Aspects {
        let subpass = &instance.pass.subpasses[index];
        let aspects = instance.pass.attachments[attachment].cleared;
        let first_use = instance.pass.first_use(index, attachment);
        // A resolve overwrites all that the clear would.
        let mut resolves = subpass.colors.iter().zip(&subpass.resolves);
        let is_resolved_to = resolves.any(|(from, to)| from.is_some() && *to == Some(attachment));
        let is_input = subpass.inputs.contains(&attachment);
        if aspects.is_empty() || first_use == 0 || is_resolved_to && !is_input {
            return Aspects::empty();
        }
        // An input attachment is read as it was before the rendering began.
        if first_use == subpass.view_mask.max(1) && subpass.draws_to(attachment) && !is_input {
            return aspects;
        }
        for layers in layer_ranges(first_use & subpass.view_mask, instance.layers) {
            self.recorder.transfer(Transfer::ClearView {
                view: instance.views[attachment].clone(),
                region: ViewRegion { aspects, area: instance.area, layers },
                value: instance.clear_value(attachment),
            });
        }
        Aspects::empty()
    }
}

impl PassInstance {
    fn clear_value(&self, attachment: usize) -> ClearValue {
        self.clear_values.get(attachment).copied().unwrap_or_default()
    }

    fn resolves(&self, subpass: usize) -> Vec<Resolve> {
        let subpass = &self.pass.subpasses[subpass];
        let resolve = |source: usize, destination: usize, aspect, mode| Resolve {
            source: self.views[source].clone(),
            destination: self.views[destination].clone(),
            aspect,
            mode,
        };
        let mut resolves = Vec::new();
        for pair in subpass.colors.iter().zip(&subpass.resolves) {
            if let (&Some(source), &Some(destination)) = pair {
                let mode = match self.views[source].format.scalar {
                    Scalar::Float => vk::ResolveModeFlags::AVERAGE,
                    Scalar::Sint | Scalar::Uint => vk::ResolveModeFlags::SAMPLE_ZERO,
                };
                resolves.push(resolve(source, destination, Aspects::COLOR, mode));
            }
        }
        if let (Some(source), Some(to)) = (subpass.depth_stencil, subpass.depth_stencil_resolve) {
            resolves.push(resolve(source, to.attachment, Aspects::DEPTH, to.depth_mode));
            resolves.push(resolve(source, to.attachment, Aspects::STENCIL, to.stencil_mode));
        }
        resolves
    }
}

/// Each run of consecutive views in `view_mask`, or all `layers` if it is 0.
fn layer_ranges(mut view_mask: u32, layers: u32) -> impl Iterator<Item = Range<u32>> {
    let all = (view_mask == 0).then_some(0..layers);
    let runs = std::iter::from_fn(move || {
        let start = view_mask.trailing_zeros();
        let end = start + view_mask.checked_shr(start)?.trailing_ones();
        view_mask &= u32::MAX.unbounded_shl(end);
        Some(start..end)
    });
    all.into_iter().chain(runs)
}

fn no_pass() -> Error {
    Error::invalid("no render pass has begun")
}

#[cfg(test)]
mod tests {
    use super::layer_ranges;

    #[test]
    fn view_masks_split_into_runs() {
        let ranges = |mask| layer_ranges(mask, 5).map(|it| (it.start, it.end)).collect::<Vec<_>>();
        assert_eq!(ranges(0), [(0, 5)]);
        assert_eq!(ranges(0b1101), [(0, 1), (2, 4)]);
        assert_eq!(ranges(u32::MAX), [(0, 32)]);
    }
}
