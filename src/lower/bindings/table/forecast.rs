//! Tells how a stage's buffers will fit the host, before any of them is bound.

use super::windows::{PageWindow, Request, Windows};
use crate::Result;
use crate::host::Gpu;
use crate::lower::GpuRange;
use crate::lower::bindings::lookup::{Found, Lookup, Slot, is_written};
use crate::lower::bindings::{StageInputs, buffer};
use crate::object::AddressedSizes;
use crate::shader::resource::{BindingBudget, Page};
use crate::shader::{AddressReach, Interface, ResourceKind};
use rustc_hash::FxHashSet;

/// It errs towards the later ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Forecast {
    StoresInPlace,
    StoresToCopies,
    /// The host cannot bind so many bytes at once.
    Overflow,
}

impl Forecast {
    /// Costs about as much as binding the stage.
    pub fn new(gpu: &Gpu, interface: &Interface, slots: &[Slot<'_>]) -> Self {
        match Self::windows(gpu, interface, slots) {
            Ok(windows) if windows.copies_stores() => Self::StoresToCopies,
            Ok(_) => Self::StoresInPlace,
            Err(_) => Self::Overflow,
        }
    }

    /// The bytes that each binding of the stage copies.
    pub fn copied_bytes(gpu: &Gpu, stage: StageInputs<'_>) -> u64 {
        let windows = Self::windows(gpu, stage.interface, &Lookup::new(stage).slots());
        windows.map_or(u64::MAX, |it| it.copied.iter().map(PageWindow::copied_size).sum())
    }

    fn windows(gpu: &Gpu, interface: &Interface, slots: &[Slot<'_>]) -> Result<Windows> {
        let limits = &gpu.abilities.limits;
        let written = slots.iter().filter(|slot| is_written(interface, slot.resource));
        let written_memory =
            FxHashSet::from_iter(written.filter_map(|it| Some(it.found.range()?.memory.id)));
        let requests = slots.iter().filter_map(|Slot { resource, found, .. }| {
            let range = found.range().filter(|range| range.size > 0)?;
            let access = Page { writable: written_memory.contains(&range.memory.id), atomic: None };
            let (span, is_written) =
                (GpuRange::of(range).ok()?.into(), is_written(interface, *resource));
            Some(Request { found, span, access, is_written })
        });
        let is_stored = |slot: &&Slot| match interface.resources[slot.resource].kind {
            ResourceKind::Image(ty) => ty.storage && matches!(slot.found, Found::View(_)),
            _ => false,
        };
        let images = slots.iter().filter(is_stored).map(|it| buffer::pages_of(limits, &it.found));
        // The table may take a binding, and images share scratch pages with the buffers.
        let taken = 1 + images.max().unwrap_or(0);
        let budget = BindingBudget::new(&gpu.abilities, interface).storage_buffers;
        let budget = budget.saturating_sub(taken);
        Windows::new(&Vec::from_iter(requests), limits, budget, interface.stage)
    }

    /// Whether it is worth asking if a stage with device addresses [overflows](Self::overflows).
    pub fn may_overflow(gpu: &Gpu, interface: &Interface, sizes: AddressedSizes) -> bool {
        /// For the table, for the stage's descriptors, and for what stores and loads cannot share.
        const SPARE_PAGES: usize = 3;
        let Some(addressed) = interface.resources.iter().find(|it| it.is_addressed()) else {
            return false;
        };
        let reachable = match interface.address_reach {
            AddressReach::Pushed { margin } => {
                let buffers = addressed.elements.len() as u64 * u64::from(2 * margin + 1);
                sizes.total.min(buffers * sizes.largest)
            }
            _ => sizes.total,
        };
        let limits = &gpu.abilities.limits;
        let pages = BindingBudget::new(&gpu.abilities, interface).storage_buffers;
        let pages = pages.min(Page::most(limits)).saturating_sub(SPARE_PAGES).max(1);
        reachable > pages as u64 * Page::size(limits)
    }

    /// Whether a stage can reach more addressed memory than the host binds at once.
    pub fn overflows(gpu: &Gpu, stage: StageInputs<'_>) -> bool {
        Self::may_overflow(gpu, stage.interface, stage.addresses.sizes())
            && Self::new(gpu, stage.interface, &Lookup::new(stage).slots()) == Self::Overflow
    }

    /// A quick test of whether the stage's buffers could be too many to bind, even through pages.
    pub fn is_crowded(gpu: &Gpu, interface: &Interface, slots: &[Slot<'_>]) -> bool {
        let (limits, budget) =
            (&gpu.abilities.limits, BindingBudget::new(&gpu.abilities, interface));
        let (mut uniform, mut storage) = (0, 0);
        for Slot { resource, found, .. } in slots {
            match (interface.resources[*resource].kind, found) {
                (ResourceKind::UniformBuffer { size }, _)
                    if u64::from(size) <= limits.max_uniform_buffer_binding_size =>
                {
                    uniform += 1
                }
                (ResourceKind::Image(ty), Found::View(_)) if !ty.storage => {}
                // A window starts at an aligned offset, which can cost a long buffer another page.
                (_, Found::Buffer(range, _)) => {
                    storage += (range.size + 255).div_ceil(Page::size(limits)) as usize
                }
                (_, Found::View(_)) => storage += buffer::pages_of(limits, found),
                _ => {}
            }
        }
        let spilled = if uniform > budget.uniform_buffers { uniform } else { 0 };
        // The table itself may take a binding.
        storage + spilled >= budget.storage_buffers.min(Page::most(limits))
    }
}
