//! Keeps a table from one scope to the next, at a cost that follows what has changed.
//!
//! The table's textures are its *members*. A scope has only those looked at that were written since
//! the last one, that it writes itself, or whose images are too unusual to tell.

use super::copies::TextureCopy;
use super::{DistinctDescriptor, Identity};
use crate::Result;
use crate::lower::bindings::group::{Entries, Entry, SmallBuffers};
use crate::lower::bindings::lookup::{Found, Slot};
use crate::lower::bindings::{Binder, Group, Scope};
use crate::lower::{Batch, image};
use crate::object::{ImageIdentity, ImageView, Lifetime, Watcher};
use crate::shader::resource::{self, Case, Form, Home, Parameters, SamplerState, SlotKey};
use crate::shader::{ImageType, Scalar};
use ash::vk;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

pub struct Member {
    pub view: Arc<ImageView>,
    binding: (ImageType, Form),
    pub place: Place,
    /// How many of the table's entries lead to it.
    pub users: u32,
    /// Its keys among the known descriptors.
    pub names: SmallVec<[(usize, Identity); 1]>,
}

#[derive(Clone)]
pub enum Place {
    /// This one of the pooled entries.
    Single(usize),
    /// This element of that binding array.
    Element(usize, u32),
    Layer(Rc<TextureCopy>),
    Atlas(Rc<TextureCopy>, Scalar, Parameters),
}

impl Member {
    pub fn new(view: Arc<ImageView>, binding: (ImageType, Form), place: Place) -> Self {
        Self { view, binding, place, users: 0, names: SmallVec::new() }
    }

    fn is_bound(&self) -> bool {
        matches!(self.place, Place::Single(_) | Place::Element(..))
    }

    /// Whether its texels may change, or move, with no entry in the batch's log.
    fn is_restless(&self) -> bool {
        let view = &self.view;
        view.ycbcr.is_some()
            || view.image.usage.contains(vk::ImageUsageFlags::STORAGE)
            || !image::is_settled(&view.image)
    }
}

/// One of the host's arrays of textures.
pub struct BindingArray {
    /// Among the pooled entries.
    entry: usize,
    pub views: Vec<wgpu::TextureView>,
    pub free_places: Vec<u32>,
    /// What a free place holds.
    pub filler: wgpu::TextureView,
}

impl BindingArray {
    pub fn new(
        entry: usize,
        mut views: Vec<wgpu::TextureView>,
        filler: wgpu::TextureView,
        length: usize,
    ) -> Self {
        let free_places = (views.len() as u32..length as u32).rev().collect();
        views.resize(length, filler.clone());
        Self { entry, views, free_places, filler }
    }

    pub fn entry(&self) -> Entry {
        Entry::ViewArray(self.views.as_slice().into())
    }
}

/// The members by their images.
#[derive(Default)]
pub struct TableImages(RefCell<FxHashMap<ImageIdentity, MembersOfImage>>);

/// Each member, with whether the host binds its image and not a copy.
type MembersOfImage = SmallVec<[(usize, bool); 1]>;

impl TableImages {
    pub fn binds(&self, image: ImageIdentity) -> bool {
        self.0.borrow().get(&image).is_some_and(|members| members.iter().any(|it| it.1))
    }
}

/// What is known of a table before its bind group is.
pub struct TableParts {
    /// How many of the group's entries are pooled. They come last.
    pooled: usize,
    pub(super) arrays: Vec<BindingArray>,
    copies: Vec<Rc<TextureCopy>>,
    /// Where each resource has its entries.
    pub(super) positions: Vec<resource::Entries>,
    pub(super) members: FxHashMap<usize, Member>,
    members_made: usize,
    images: Rc<TableImages>,
    restless: FxHashSet<usize>,
    watcher: Watcher,
    /// The member at each position that has one.
    pub(super) holders: FxHashMap<u32, usize>,
    /// The entry and the member of each distinct descriptor, by its resource.
    pub(super) known: FxHashMap<(usize, Identity), (Parameters, Option<usize>)>,
    /// The cases that can take more textures, each with its number and one of its places.
    pub(super) open_cases: Vec<(Case, u32, Place)>,
    /// The distinct ones, each with its resource.
    pub(super) samplers: Vec<(usize, Option<SamplerState>)>,
}

impl TableParts {
    pub(super) fn new(
        pooled: usize,
        arrays: Vec<BindingArray>,
        atlas: Option<Rc<TextureCopy>>,
        positions: Vec<resource::Entries>,
    ) -> Self {
        let (members, images, restless, watcher, holders, known, open_cases, samplers) =
            Default::default();
        let copies = Vec::from_iter(atlas);
        Self {
            pooled,
            arrays,
            copies,
            positions,
            members,
            members_made: 0,
            images,
            restless,
            watcher,
            holders,
            known,
            open_cases,
            samplers,
        }
    }

    /// Each comes with the descriptors that use it. Gives the member of each of so many `descriptors`.
    pub(super) fn add_members(
        &mut self,
        members: Vec<(Member, Vec<usize>)>,
        descriptors: usize,
    ) -> Vec<Option<usize>> {
        let mut member_of = vec![None; descriptors];
        for (member, users) in members {
            let number = self.add_member(member);
            users.into_iter().for_each(|user| member_of[user] = Some(number));
        }
        member_of
    }

    pub(super) fn add_member(&mut self, member: Member) -> usize {
        let (number, image) = (self.members_made, &member.view.image);
        self.members_made += 1;
        self.images
            .0
            .borrow_mut()
            .entry(image.identity())
            .or_default()
            .push((number, member.is_bound()));
        self.restless.extend(member.is_restless().then_some(number));
        self.watcher.watch(&image.lifetime);
        if let Place::Layer(array) = &member.place
            && !self.copies.iter().any(|copy| Rc::ptr_eq(copy, array))
        {
            self.copies.push(array.clone());
        }
        self.members.insert(number, member);
        number
    }

    pub(super) fn add_descriptor(
        &mut self,
        descriptor: &DistinctDescriptor<'_>,
        member: Option<usize>,
    ) {
        let &DistinctDescriptor { found, case, entry } = descriptor;
        if let SlotKey::Sampler(_) = case.key {
            self.samplers.push((case.resource, found.sampler().cloned()));
        }
        // Other descriptors may be written, so a scope has to admit them.
        let is_sampled = matches!(case.key, SlotKey::Texture(_) | SlotKey::Sampler(_));
        let Some(identity) = Identity::of(found).filter(|_| is_sampled && case.home != Home::Own)
        else {
            return;
        };
        self.known.insert((case.resource, identity), (entry, member));
        let Some(member) = member.and_then(|member| self.members.get_mut(&member)) else { return };
        member.names.push((case.resource, identity));
        if matches!(member.place, Place::Element(..) | Place::Layer(_))
            && !self.open_cases.iter().any(|open| open.0 == case)
        {
            self.open_cases.push((case, entry[resource::ENTRY_CASE], member.place.clone()));
        }
    }

    /// Has the entry at `position` lead to a member.
    pub(super) fn hold(&mut self, position: u32, member: usize) {
        self.members.entry(member).and_modify(|member| member.users += 1);
        if let Some(earlier) = self.holders.insert(position, member) {
            self.release(earlier);
        }
    }

    /// Takes one user from a member, and with the last its place, if that is one of many.
    pub(super) fn release(&mut self, number: usize) {
        let Some(member) = self.members.get_mut(&number) else { return };
        member.users -= 1;
        if member.users == 0 && matches!(member.place, Place::Element(..) | Place::Layer(_)) {
            self.remove(number);
        }
    }

    fn remove(&mut self, number: usize) {
        let Some(member) = self.members.remove(&number) else { return };
        member.names.iter().for_each(|name| _ = self.known.remove(name));
        self.restless.remove(&number);
        let (mut images, identity) = (self.images.0.borrow_mut(), member.view.image.identity());
        images.entry(identity).and_modify(|members| members.retain(|it| it.0 != number));
        if images.get(&identity).is_some_and(SmallVec::is_empty) {
            images.remove(&identity);
        }
        if let Place::Element(array, place) = member.place {
            let array = &mut self.arrays[array];
            array.views[place as usize] = array.filler.clone();
            array.free_places.push(place);
        }
    }

    /// Whether the table can outlast the image of `slot`.
    pub fn has_member(&self, slot: &Slot<'_>) -> bool {
        let known = Identity::of(&slot.found).and_then(|it| self.known.get(&(slot.resource, it)));
        let member = known.and_then(|(_, member)| self.members.get(member.as_ref()?));
        member.is_some_and(|it| matches!(it.place, Place::Element(..) | Place::Layer(_)))
    }

    /// The copies that it cannot outlast.
    pub fn owners(&self) -> impl Iterator<Item = &Lifetime> {
        self.copies.iter().map(|copy| &copy.lifetime)
    }

    pub fn finish(
        self,
        batch: &Batch,
        (layout, entries): (&wgpu::BindGroupLayout, &Entries),
        owners: Vec<Lifetime>,
    ) -> TextureTable {
        TextureTable {
            parts: self,
            layout: layout.clone(),
            entries: entries.clone(),
            buffers: SmallBuffers::new(),
            has_own_parameters: false,
            owners,
            generation: Lifetime::default(),
            group: None,
            image_version: batch.image_changes.version(),
        }
    }
}

/// What stands in for a member during one scope: a snapshot, or another of its image's replicas.
type StandIn = (usize, wgpu::TextureView);

pub struct TextureTable {
    pub(super) parts: TableParts,
    layout: wgpu::BindGroupLayout,
    /// The first is the table itself. Those of binding arrays may be out of date.
    pub(super) entries: Entries,
    pub(super) buffers: SmallBuffers,
    /// Until it is first patched, the table shares its buffer with equal ones.
    pub(super) has_own_parameters: bool,
    owners: Vec<Lifetime>,
    /// Ends when a binding array changes. It stands for all their images among a group's owners.
    generation: Lifetime,
    group: Option<(Rc<Group>, Vec<StandIn>)>,
    /// How far the batch's log of images has been followed.
    image_version: u64,
}

impl TextureTable {
    pub fn generation(&self) -> Option<&Lifetime> {
        (!self.parts.arrays.is_empty()).then_some(&self.generation)
    }

    pub fn with_group(self, group: Rc<Group>) -> Self {
        Self { buffers: group.buffers.clone(), group: Some((group, Vec::new())), ..self }
    }

    /// That of the last scope that it has entered.
    pub fn group(&self) -> Rc<Group> {
        self.group.as_ref().expect("entering a scope makes one").0.clone()
    }

    pub fn weight(&self) -> u64 {
        /// A descriptor of the host's costs about as much as so many entries do.
        const ENTRIES: u32 = 16;
        let length = self.parts.positions.last().map_or(0, resource::Entries::end);
        self.group().weight + u64::from(length / ENTRIES)
    }

    pub(super) fn outdate_group(&mut self) {
        std::mem::take(&mut self.generation).end();
        self.group = None;
        // These would keep the textures of the old group alive.
        let first = self.first_pooled();
        for array in &self.parts.arrays {
            self.entries[first + array.entry] = Entry::ViewArray(Rc::new([]));
        }
    }

    /// Empties the places of destroyed images. No shader may use the entries that lead there.
    pub fn forget_destroyed(&mut self) {
        if self.parts.watcher.take_ended().is_empty() {
            return;
        }
        let stale = self.parts.members.iter().filter(|(_, member)| member.view.is_stale());
        let stale = Vec::from_iter(stale.map(|(&number, member)| (number, member.is_bound())));
        for (number, is_bound) in stale {
            self.parts.remove(number);
            if is_bound {
                self.outdate_group();
            }
        }
    }

    fn first_pooled(&self) -> usize {
        self.entries.len() - self.parts.pooled
    }

    /// The group's entries, with `stand_ins` in the places of their members.
    fn entries_with(&self, stand_ins: &[StandIn]) -> Entries {
        let (mut entries, first) = (self.entries.clone(), self.first_pooled());
        let mut arrays = Vec::from_iter(self.parts.arrays.iter().map(|it| it.views.clone()));
        for (member, view) in stand_ins {
            match self.parts.members[member].place {
                Place::Single(entry) => entries[first + entry] = Entry::View(view.clone()),
                Place::Element(array, place) => arrays[array][place as usize] = view.clone(),
                Place::Layer(_) | Place::Atlas(..) => {}
            }
        }
        for (array, views) in self.parts.arrays.iter().zip(arrays) {
            entries[first + array.entry] = Entry::ViewArray(views.into());
        }
        entries
    }

    /// The members that may need work before `scope` reads them.
    fn members_to_visit(&mut self, batch: &Batch, scope: &Scope) -> Vec<usize> {
        let (parts, images) = (&self.parts, self.parts.images.0.borrow());
        let since = std::mem::replace(&mut self.image_version, batch.image_changes.version());
        let mut members = match batch.image_changes.since(since) {
            Some(changed) => {
                let written = scope.written_views().map(|view| view.image.identity());
                let members = changed.copied().chain(written).filter_map(|it| images.get(&it));
                members.flatten().map(|it| it.0).chain(parts.restless.iter().copied()).collect()
            }
            None => Vec::from_iter(parts.members.keys().copied()),
        };
        members.sort_unstable();
        members.dedup();
        members
    }
}

impl Binder {
    /// Brings the members up to date, and makes a group that fits `scope`.
    pub(in crate::lower::bindings) fn enter_table(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        table: &RefCell<TextureTable>,
    ) -> Result<()> {
        let (table, mut stand_ins) = (&mut *table.borrow_mut(), Vec::new());
        for number in table.members_to_visit(batch, scope) {
            let member = &table.parts.members[&number];
            let ((ty, form), found) = (member.binding, Found::View(&member.view));
            let reader = member.is_bound().then_some(&mut *scope);
            let source = self.views.source(batch, reader, ty, form, &found)?;
            let is_in_place = match &member.place {
                &Place::Single(entry) => {
                    matches!(&table.entries[table.first_pooled() + entry], Entry::View(it) if *it == source.view)
                }
                &Place::Element(array, place) => {
                    table.parts.arrays[array].views[place as usize] == source.view
                }
                Place::Layer(array) => {
                    array.layer_of(batch, &source);
                    true
                }
                Place::Atlas(atlas, scalar, entry) => {
                    self.copies.refresh(batch, atlas, (&source, *scalar, *entry)).map(|()| true)?
                }
            };
            stand_ins.extend((!is_in_place).then_some((number, source.view)));
            if member.is_restless() {
                table.parts.restless.insert(number);
            }
        }
        if table.group.as_ref().is_none_or(|(_, earlier)| *earlier != stand_ins) {
            table.buffers.iter().for_each(|buffer| _ = self.groups.hand_out(buffer.clone()));
            let (entries, owners) = (table.entries_with(&stand_ins), table.owners.iter());
            let generation =
                table.generation().or(table.has_own_parameters.then_some(&table.generation));
            let group =
                self.groups.get(batch, table.layout.clone(), entries, owners.chain(generation))?;
            table.group = Some((group, stand_ins));
        }
        table.parts.copies.iter().for_each(|copy| copy.last_use.set(batch.serial()));
        scope.read_table(&table.parts.images);
        Ok(())
    }
}
