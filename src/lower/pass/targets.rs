//! The attachments of a host pass.
//!
//! WebGPU wants at least one attachment, and all of one size. A pass with none gets a placeholder
//! that is never written, and an attachment larger than the others is drawn through a proxy.

use super::ends::{LoadOps, StoreOps};
use super::stand_ins::{Role, StandIns};
use super::{Group, Operations, tally};
use crate::format::Format;
use crate::host::Abilities;
use crate::ir::{Attachment, AttachmentClear, ImagePlace, Rendering, Transfer, ViewRegion};
use crate::lower::meta::{self, PassFormats, carriers, paint::LayerArea};
use crate::lower::transfer;
use crate::lower::{Batch, image};
use crate::object::{AttachmentFormats, ImageView};
use crate::state::MAX_COLOR_ATTACHMENTS;
use crate::{Error, Result};
use ash::vk::{self, ImageAspectFlags as Aspects};
use std::sync::Arc;

const DEPTH_STENCIL_SLOT: usize = MAX_COLOR_ATTACHMENTS;
const PLACEHOLDER_FORMAT: vk::Format = vk::Format::R8_UNORM;

/// The formats that a draw's pipeline has to match.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TargetFormats {
    pub pass: PassFormats,
    /// Which of depth and stencil are attached; the format may have both all the same.
    pub tested: Aspects,
    /// The colour attachments that `pass` is cut down to.
    pub group: Group,
    /// Whether depth has to be [rounded to 24 bits](crate::lower::rounded_depth).
    pub rounds_depth: bool,
}

/// What one replay of a subpass draws into.
#[derive(Clone, Copy)]
pub struct Replay {
    pub layer: u32,
    pub group: Group,
    pub rounds_depth: bool,
    /// A colour-only replay leaves its colours in proxies, until the other groups have been drawn.
    pub defers_colors: bool,
    pub turn: Turn,
}

/// Where a replay stands among all those of the same commands.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Turn {
    /// It runs what must happen once before rasterisation. Under multiview each view has such a turn.
    pub is_first: bool,
    /// It ends the queries.
    pub is_last: bool,
    /// The same primitives are rasterised in several turns.
    pub is_shared: bool,
}

impl TargetFormats {
    pub fn of_pipeline(formats: &AttachmentFormats, samples: u32, abilities: &Abilities) -> Self {
        let find = |format| Format::new(format, abilities);
        let colors = |slot| find(*formats.colors.get(slot)?);
        Self::new(colors, find(formats.depth), find(formats.stencil), samples)
    }

    pub fn of_rendering(rendering: &Rendering) -> Self {
        let format = |attachment: &Option<Attachment>| Some(attachment.as_ref()?.view.format);
        let colors = |slot| format(rendering.colors.get(slot)?);
        let mut all =
            rendering.colors.iter().chain([&rendering.depth, &rendering.stencil]).flatten();
        let samples = all.next().map_or(1, |attachment| attachment.view.image.samples);
        Self::new(colors, format(&rendering.depth), format(&rendering.stencil), samples)
    }

    fn new(
        colors: impl FnMut(usize) -> Option<Format>,
        depth: Option<Format>,
        stencil: Option<Format>,
        samples: u32,
    ) -> Self {
        let aspects =
            |format: Option<Format>| format.map_or(Aspects::empty(), |format| format.aspects);
        let tested = (aspects(depth) & Aspects::DEPTH) | (aspects(stencil) & Aspects::STENCIL);
        let colors = std::array::from_fn(colors);
        let pass = PassFormats { colors, depth_stencil: depth.or(stencil), samples };
        Self { pass, tested, group: Group::WHOLE, rounds_depth: false }
    }

    /// The format of the placeholder, if the host pass has one as its only attachment.
    pub fn placeholder(&self) -> Option<wgpu::TextureFormat> {
        let empty =
            self.pass.depth_stencil.is_none() && self.pass.colors.iter().all(Option::is_none);
        empty.then_some(wgpu::TextureFormat::R8Unorm)
    }

    /// How many colour slots the host pass has.
    pub fn color_slots(&self) -> usize {
        self.pass.colors.iter().rposition(Option::is_some).map_or(0, |last| last + 1)
    }

    /// `clear` without the aspects that are not attached, if any is left.
    pub(super) fn restrict(&self, clear: &AttachmentClear) -> Option<AttachmentClear> {
        let color = self.pass.colors.get(clear.color_attachment).is_some_and(Option::is_some)
            && !self.group.tallies();
        let attached = if color { self.tested | Aspects::COLOR } else { self.tested };
        let aspects = clear.aspects & attached;
        let mut value = clear.value;
        if self.rounds_depth && aspects.contains(Aspects::DEPTH) {
            let most = f64::from((1 << 24) - 1);
            value.0[0] = (((f64::from(value.depth()) * most).round() / most) as f32).to_bits();
        }
        (!aspects.is_empty()).then_some(AttachmentClear { aspects, value, ..*clear })
    }
}

/// One layer of an attachment.
struct AttachmentLayer {
    view: Arc<ImageView>,
    layer: u32,
    proxy: Option<Arc<ImageView>>,
    /// The proxy is filled once, and not copied back after each host pass.
    is_detached: bool,
}

impl AttachmentLayer {
    /// The view and layer that a host pass writes.
    fn drawn(&self) -> (&ImageView, u32) {
        self.proxy.as_ref().map_or((&self.view, self.layer), |proxy| (proxy, 0))
    }

    /// The view and layer that hold its contents between host passes.
    fn current(&self) -> (&Arc<ImageView>, u32) {
        match self {
            Self { proxy: Some(proxy), is_detached: true, .. } => (proxy, 0),
            Self { view, layer, .. } => (view, *layer),
        }
    }

    fn target(&self, batch: &mut Batch, writes: bool) -> Result<meta::Target> {
        let (view, layer) = self.drawn();
        let (surface, slice) = image::layer_of(batch, view, layer, writes)?;
        surface.target(slice)
    }

    /// Copies between the attachment and its proxy, if it has one.
    fn exchange(&self, batch: &mut Batch, into_proxy: bool) -> Result<()> {
        let Some(proxy) = &self.proxy else { return Ok(()) };
        let (own, other) = (place(&self.view, self.layer, [0; 2]), place(proxy, 0, [0; 2]));
        let (source, destination) = if into_proxy { (own, other) } else { (other, own) };
        let extent = proxy.extent().into();
        transfer::lower(batch, &Transfer::CopyImage { source, destination, extent })
    }
}

fn place(view: &ImageView, layer: u32, [x, y]: [u32; 2]) -> ImagePlace {
    let layer = view.range.base_array_layer + layer;
    let (layer, slice) = if view.image.is_3d() { (0, layer) } else { (layer, 0) };
    let subresource = vk::ImageSubresourceLayers {
        aspect_mask: view.format.aspects,
        mip_level: view.range.base_mip_level,
        base_array_layer: layer,
        layer_count: 1,
    };
    let offset = vk::Offset3D { x: x as i32, y: y as i32, z: slice as i32 };
    ImagePlace { image: view.image.clone(), subresource, offset }
}

pub struct Targets {
    pub formats: TargetFormats,
    pub size: [u32; 2],
    pub layer: u32,
    /// The application's attachments. That of depth and stencil is the last.
    pub views: Vec<Arc<ImageView>>,
    colors: Vec<Option<AttachmentLayer>>,
    depth_stencil: Option<AttachmentLayer>,
    carriers: Vec<Carrier>,
}

/// Holds a pair of the channels of the attachment in `slot` during a host pass.
struct Carrier {
    view: Arc<ImageView>,
    slot: usize,
    pair: u8,
    host_slot: usize,
}

impl Targets {
    pub fn new(
        batch: &mut Batch,
        stand_ins: &mut StandIns,
        rendering: &Rendering,
        replay: Replay,
    ) -> Result<Self> {
        let Replay { layer, group, rounds_depth, defers_colors, .. } = replay;
        if rendering.colors.len() > MAX_COLOR_ATTACHMENTS {
            return Err(Error::invalid("a pass has more than maxColorAttachments"));
        }
        let depth_stencil = rendering.depth.as_ref().or(rendering.stencil.as_ref());
        let attachments = rendering.colors.iter().flatten().chain(depth_stencil);
        let views: Vec<_> = attachments.map(|attachment| attachment.view.clone()).collect();

        let vk::Rect2D { offset, extent } = rendering.area;
        let area_end = [offset.x as u32 + extent.width, offset.y as u32 + extent.height];
        let size_of = |view: &Arc<ImageView>| [view.extent().width, view.extent().height];
        let smallest = views.iter().map(size_of).reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1])]);
        let size = smallest.unwrap_or(area_end.map(|end| end.max(1)));
        let formats = TargetFormats {
            rounds_depth,
            ..TargetFormats::of_rendering(rendering).of_group(group)
        };
        let samples = formats.pass.samples;

        let mut slot = |index: usize, attachment: Option<&Attachment>| {
            let Some(view) = attachment.map(|attachment| attachment.view.clone()) else {
                return Ok(None);
            };
            let is_detached =
                group.is_color_only() && (defers_colors || index == DEPTH_STENCIL_SLOT);
            let proxy = || stand_ins.get(batch, Role::Proxy(index), view.format, size, samples);
            let proxy = (is_detached || size_of(&view) != size).then(proxy).transpose()?;
            let slot = AttachmentLayer { view, layer, proxy, is_detached };
            if is_detached {
                slot.exchange(batch, true)?;
            }
            Ok(Some(slot))
        };
        let colors = rendering.colors[..formats.color_slots()].iter().enumerate();
        let colors = colors
            .map(|(index, color)| slot(index, color.as_ref().filter(|_| group.has(index))))
            .collect::<Result<_>>()?;
        let depth_stencil = slot(DEPTH_STENCIL_SLOT, depth_stencil)?;
        let mut targets =
            Self { formats, size, layer, views, colors, depth_stencil, carriers: Vec::new() };
        if targets.formats.pass.has_carriers() {
            targets.add_carriers(batch, stand_ins)?;
        }
        if group.tallies() || (group == Group::SHADING && targets.depth_stencil.is_none()) {
            targets.use_placeholder(batch, stand_ins, samples)?;
        }
        Ok(targets)
    }

    fn add_carriers(&mut self, batch: &Batch, stand_ins: &mut StandIns) -> Result<()> {
        let (formats, abilities) = (self.formats.pass, &batch.gpu.abilities);
        let format = Format::new(carriers::FORMAT, abilities).expect("every host has this format");
        for slot in 0..self.colors.len() {
            for (pair, host_slot) in (0..).zip(formats.carrier_slots(slot).into_iter().flatten()) {
                let role = Role::Carrier(host_slot);
                let view = stand_ins.get(batch, role, format, self.size, formats.samples)?;
                self.carriers.push(Carrier { view, slot, pair, host_slot });
            }
        }
        Ok(())
    }

    /// Copies what `operations` may draw over into the carriers, or back.
    fn carry(&self, batch: &mut Batch, operations: &Operations, fills: bool) -> Result<()> {
        for Carrier { view, slot, pair, .. } in &self.carriers {
            let (Some([x, y, width, height]), Some(slot)) =
                (operations.drawn_bounds(), &self.colors[*slot])
            else {
                continue;
            };
            let (carrier, _) = image::layer_of(batch, view, 0, fills)?;
            let (view, layer) = slot.drawn();
            let (image, slice) = image::layer_of(batch, view, layer, !fills)?;
            let area = LayerArea { origin: [x, y, slice], size: [width, height] };
            (if fills { carriers::fill } else { carriers::empty })(
                batch, &carrier, *pair, &image, area,
            )?;
        }
        Ok(())
    }

    /// Clears part of a colour attachment, between host passes.
    pub fn clear_color(
        &self,
        batch: &mut Batch,
        clear: &AttachmentClear,
        area: vk::Rect2D,
    ) -> Result<()> {
        let Some((view, layer)) = self.color(clear.color_attachment) else { return Ok(()) };
        let region = ViewRegion { aspects: Aspects::COLOR, area, layers: layer..layer + 1 };
        transfer::lower(
            batch,
            &Transfer::ClearView { view: view.clone(), region, value: clear.value },
        )
    }

    /// The depth-stencil attachment, if the host's pass has that itself.
    pub fn unproxied_tests(&self) -> Option<&Arc<ImageView>> {
        self.depth_stencil.as_ref().filter(|slot| slot.proxy.is_none()).map(|slot| &slot.view)
    }

    pub fn draws_color_in_place(&self, slot: usize) -> bool {
        matches!(self.colors.get(slot), Some(Some(AttachmentLayer { proxy: None, .. })))
            && !self.formats.pass.is_carried(slot)
            && !self.formats.group.tallies()
    }

    pub fn has_placeholder(&self, samples: u32) -> bool {
        !self.colors.is_empty() && self.formats.pass.samples == samples
    }

    /// In a replay that tallies samples, the placeholder is the tally.
    pub fn use_placeholder(
        &mut self,
        batch: &Batch,
        stand_ins: &mut StandIns,
        samples: u32,
    ) -> Result<()> {
        let (abilities, tallies) = (&batch.gpu.abilities, self.formats.group.tallies());
        let format = if tallies { tally::format(abilities) } else { PLACEHOLDER_FORMAT };
        let format = Format::new(format, abilities)
            .ok_or_else(|| Error::unsupported(format!("the host lacks {format:?}")))?;
        let view = stand_ins.get(batch, Role::Proxy(0), format, self.size, samples)?;
        self.formats.pass.colors[0] = tallies.then_some(format);
        self.colors =
            vec![Some(AttachmentLayer { view, layer: 0, proxy: None, is_detached: false })];
        self.formats.pass.samples = samples;
        Ok(())
    }

    pub fn copy_depth_stencil(
        &self,
        batch: &mut Batch,
        stand_ins: &mut StandIns,
    ) -> Result<Option<wgpu::Texture>> {
        let Some((view, layer)) = self.depth_stencil.as_ref().map(AttachmentLayer::current) else {
            return Ok(None);
        };
        let copy = stand_ins.get(
            batch,
            Role::Copy(DEPTH_STENCIL_SLOT),
            view.format,
            self.size,
            view.image.samples,
        )?;
        AttachmentLayer {
            view: view.clone(),
            layer,
            proxy: Some(copy.clone()),
            is_detached: false,
        }
        .exchange(batch, true)?;
        image::texture(batch, &copy.image, copy.format, false).map(Some)
    }

    /// The view that a colour slot is drawn through, and its layer.
    fn color(&self, slot: usize) -> Option<(&Arc<ImageView>, u32)> {
        self.colors.get(slot)?.as_ref().map(AttachmentLayer::current)
    }

    /// A view that shaders can read of the placeholder.
    pub fn placeholder_view(&self, batch: &mut Batch) -> Result<Option<wgpu::TextureView>> {
        self.color(0).map(|(view, _)| Ok(image::attachment(batch, view, 0)?.view)).transpose()
    }

    /// A copy of a colour attachment, which is right within `area`.
    pub fn copy_color(
        &self,
        batch: &mut Batch,
        stand_ins: &mut StandIns,
        slot: usize,
        area: [u32; 4],
    ) -> Result<Option<wgpu::TextureView>> {
        let Some((view, layer)) = self.color(slot) else { return Ok(None) };
        let copy =
            stand_ins.get(batch, Role::Copy(slot), view.format, self.size, view.image.samples)?;
        // WebGPU copies only the whole of a multisampled texture.
        let is_whole = view.image.samples > 1 && !self.formats.pass.is_carried(slot);
        let [x, y, width, height] =
            if is_whole { [0, 0, self.size[0], self.size[1]] } else { area };
        if width > 0 && height > 0 {
            let (source, destination) = (place(view, layer, [x, y]), place(&copy, 0, [x, y]));
            let extent = vk::Extent3D { width, height, depth: 1 };
            transfer::lower(batch, &Transfer::CopyImage { source, destination, extent })?;
        }
        let (copy, _) = image::layer_of(batch, &copy, 0, false)?;
        if view.image.samples > 1 { copy.samples_source(0) } else { copy.source(0) }.map(Some)
    }

    /// Rounds an area of a colour attachment to values that its format has.
    pub fn round(&self, batch: &mut Batch, slot: usize, area: vk::Rect2D) -> Result<()> {
        self.color(slot).map_or(Ok(()), |(view, layer)| transfer::round(batch, view, layer, area))
    }

    pub fn deliver_colors(&self, batch: &mut Batch) -> Result<()> {
        let mut deferred = self.colors.iter().flatten().filter(|slot| slot.is_detached);
        deferred.try_for_each(|slot| slot.exchange(batch, false))
    }

    /// Those that follow their attachment from pass to pass.
    fn slots(&self) -> impl Iterator<Item = &AttachmentLayer> {
        self.colors.iter().flatten().chain(&self.depth_stencil).filter(|slot| !slot.is_detached)
    }

    pub fn encode(
        &self,
        batch: &mut Batch,
        (loads, stores): (&LoadOps, &StoreOps),
        query_set: Option<&wgpu::QuerySet>,
        operations: &Operations,
    ) -> Result<()> {
        fn ends<V>(clear: Option<V>, discards: bool) -> wgpu::Operations<V> {
            let load = clear.map_or(wgpu::LoadOp::Load, wgpu::LoadOp::Clear);
            let store = if discards { wgpu::StoreOp::Discard } else { wgpu::StoreOp::Store };
            wgpu::Operations { load, store }
        }
        self.slots().try_for_each(|slot| slot.exchange(batch, true))?;
        let writes_tests = !stores.are_tests_read_only;
        let mut target = |slot: &Option<AttachmentLayer>, writes| {
            slot.as_ref().map(|it| it.target(batch, writes)).transpose()
        };
        let mut colors =
            self.colors.iter().map(|slot| target(slot, true)).collect::<Result<Vec<_>>>()?;
        let depth_stencil = target(&self.depth_stencil, writes_tests)?;
        self.carry(batch, operations, true)?;
        for Carrier { view, host_slot, .. } in &self.carriers {
            colors.resize(colors.len().max(host_slot + 1), None);
            colors[*host_slot] = Some(image::attachment(batch, view, 0)?);
        }

        let color_attachments: Vec<_> = colors
            .iter()
            .enumerate()
            .map(|(slot, target)| {
                target.as_ref().map(|target| wgpu::RenderPassColorAttachment {
                    view: &target.view,
                    depth_slice: target.depth_slice,
                    resolve_target: stores.resolves[slot].as_ref(),
                    ops: ends(loads.colors[slot], stores.discards[slot]),
                })
            })
            .collect();
        let host = self.formats.pass.depth_stencil.map(|format| format.host);
        let depth_stencil_attachment = depth_stencil.as_ref().zip(host).map(|(target, host)| {
            wgpu::RenderPassDepthStencilAttachment {
                view: &target.view,
                depth_ops: (writes_tests && host.has_depth_aspect())
                    .then(|| ends(loads.depth, stores.discards_tests)),
                stencil_ops: (writes_tests && host.has_stencil_aspect())
                    .then(|| ends(loads.stencil, stores.discards_tests)),
            }
        });
        operations.encode(batch.pass_encoder().begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &color_attachments,
            depth_stencil_attachment,
            occlusion_query_set: query_set,
            #[cfg(target_family = "wasm")]
            timestamp_writes: query_set.map(crate::host::occlusion_carrier),
            ..Default::default()
        }))?;
        self.carry(batch, operations, false)?;
        self.slots().try_for_each(|slot| slot.exchange(batch, false))
    }
}
