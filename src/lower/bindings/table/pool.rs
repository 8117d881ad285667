//! The texture and sampler bindings of a table, each shared by all the descriptors that it suits.

use super::DistinctDescriptor;
use super::copies::{TextureCopy, texel_count};
use super::kept::{BindingArray, Member, Place};
use super::textures::{Candidate, LayerClass, choose_copies};
use crate::lower::Batch;
use crate::lower::bindings::group::Entry;
use crate::lower::bindings::image::{self, TextureSource};
use crate::lower::bindings::lookup::Found;
use crate::lower::bindings::{Binder, Scope, describe};
use crate::object::ImageView;
use crate::shader::resource::{BindingBudget, ENTRY_PLACE, Form, Home, Parameters};
use crate::shader::resource::{SamplerKey, SlotKey, TextureKey, is_texture_table};
use crate::shader::resource::{packed_image_parameters, sampler_parameters};
use crate::shader::{Dimension, ImageType, Interface, ResourceKind};
use crate::{Result, warn_once};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;

const SHORTEST_BINDING_ARRAY: usize = 32;

/// The host resources of one pooled binding, which a sampler has up to two of.
type Pooled = SmallVec<[(wgpu::BindingType, Entry); 2]>;

pub struct Pool<'a> {
    batch: &'a mut Batch,
    scope: &'a mut Scope,
    binder: &'a mut Binder,
    interface: &'a Interface,
    budget: BindingBudget,
    numbers: FxHashMap<Pooled, u32>,
    /// In the order of their numbers.
    pub entries: Vec<Entry>,
    pub arrays: Vec<BindingArray>,
    pub atlas: Option<Rc<TextureCopy>>,
    /// The textures, each with the descriptors that use it.
    pub members: Vec<(Member, Vec<usize>)>,
}

/// A texture as it would be bound, and the descriptors that would use that binding.
struct Texture {
    form: Form,
    source: TextureSource,
    users: Vec<usize>,
}

impl<'a> Pool<'a> {
    pub fn new(
        batch: &'a mut Batch,
        scope: &'a mut Scope,
        binder: &'a mut Binder,
        interface: &'a Interface,
        budget: BindingBudget,
    ) -> Self {
        Self {
            batch,
            scope,
            binder,
            interface,
            budget,
            numbers: FxHashMap::default(),
            entries: Vec::new(),
            arrays: Vec::new(),
            atlas: None,
            members: Vec::new(),
        }
    }

    fn add(&mut self, pooled: Pooled) -> Home {
        let next = self.numbers.len() as u32;
        Home::Pooled(*self.numbers.entry(pooled).or_insert_with_key(|pooled| {
            self.entries.extend(pooled.iter().map(|(_, entry)| entry.clone()));
            next
        }))
    }

    fn add_view(&mut self, form: Form, view: &wgpu::TextureView) -> Home {
        self.add(form.binding_types().zip([Entry::View(view.clone())]).collect())
    }

    fn form(&self, descriptor: &DistinctDescriptor) -> Result<Form> {
        descriptor.form(&self.batch.gpu.abilities, self.interface)
    }

    /// Those beyond the budget are left to be backed by buffers.
    pub fn add_storage_textures(&mut self, descriptors: &mut [DistinctDescriptor]) -> Result<()> {
        let mut left = self.budget.storage_textures;
        for descriptor in descriptors {
            let form = self.form(descriptor)?;
            let (Form::StorageTexture { dimension, .. }, Found::View(view)) =
                (form, descriptor.found)
            else {
                continue;
            };
            if left == 0 {
                descriptor.case.key =
                    SlotKey::StorageImage { format: view.format.vk, buffered: true };
                continue;
            }
            left -= 1;
            let view = self.binder.views.storage(self.batch, self.scope, view, dimension)?;
            descriptor.case.home = self.add_view(form, &view);
        }
        Ok(())
    }

    /// If the host's samplers would be too many, every texture is filtered in software.
    pub fn add_samplers(&mut self, descriptors: &mut [DistinctDescriptor]) -> Result<()> {
        let (mut samplers, mut distinct) = (Vec::new(), Vec::<Pooled>::new());
        let fits = |distinct: &[Pooled]| distinct.iter().flatten().count() <= self.budget.samplers;
        for (index, descriptor) in descriptors.iter_mut().enumerate() {
            let SlotKey::Sampler(key) = descriptor.case.key else { continue };
            let state = descriptor.found.sampler();
            descriptor.entry = state.map(sampler_parameters).unwrap_or_default();
            let mut pooled = Pooled::new();
            if fits(&distinct) {
                for kind in key.kinds() {
                    let host = self.binder.samplers.get(&self.batch.gpu, state, kind)?;
                    pooled.push((wgpu::BindingType::Sampler(kind), Entry::Sampler(host)));
                }
            }
            if !distinct.contains(&pooled) {
                distinct.push(pooled.clone());
            }
            samplers.push((index, pooled));
        }
        if !fits(&distinct) {
            warn_once!(
                "a stage uses more different samplers than the host can bind, so it filters in software"
            );
            samplers.iter_mut().for_each(|(_, pooled)| pooled.clear());
            for descriptor in descriptors.iter_mut() {
                match &mut descriptor.case.key {
                    SlotKey::Sampler(key) => *key = SamplerKey::SOFTWARE,
                    SlotKey::Texture(key) => key.software = key.sampled,
                    _ => {}
                }
            }
        }
        for (index, pooled) in samplers {
            descriptors[index].case.home = self.add(pooled);
        }
        Ok(())
    }

    /// Gives the texel atlas, if one is needed.
    pub fn add_textures(
        &mut self,
        descriptors: &mut [DistinctDescriptor],
    ) -> Result<Option<Entry>> {
        let textures = self.distinct_textures(descriptors)?;
        let textures = self.add_binding_arrays(textures, descriptors)?;
        let candidates = Vec::from_iter(textures.iter().map(|it| self.candidate(it, descriptors)));
        let most_layers = self.batch.gpu.abilities.limits.max_texture_array_layers as usize;
        let copies = choose_copies(&candidates, self.budget.textures, most_layers);
        if candidates.len() > self.budget.textures {
            warn_once!(
                "a stage uses more textures than the host can bind, so some are copied whenever they \
                 change; index them by push constants"
            );
        }

        let class_of = |layers: &Vec<usize>| candidates[layers[0]].class;
        let mut arrays = copies.arrays;
        while let Some(class) = arrays.first().and_then(class_of) {
            let alike = arrays.extract_if(.., |layers| class_of(layers) == Some(class));
            let alike = Vec::from_iter(alike.flatten().map(|index| &textures[index]));
            let sources = Vec::from_iter(alike.iter().map(|texture| &texture.source));
            let places = self.binder.copies.layers(self.batch, class, &sources)?;
            for (texture, (array, layer)) in alike.into_iter().zip(places) {
                for &user in &texture.users {
                    let descriptor = &mut descriptors[user];
                    if let SlotKey::Texture(key) = &mut descriptor.case.key {
                        key.layered = true;
                    }
                    descriptor.entry[ENTRY_PLACE] = layer;
                    descriptor.case.home = self.add_view(self.form(descriptor)?, &array.view);
                }
                self.add_member(texture, texture.form, descriptors, Place::Layer(array));
            }
        }
        let packed = Vec::from_iter(copies.atlas.iter().map(|&index| &textures[index]));
        let atlas = (!packed.is_empty()).then(|| self.pack(&packed, descriptors)).transpose()?;
        for texture @ Texture { form, source, users } in &textures {
            if descriptors[users[0]].case.home == Home::Own {
                let (entry, home) = (self.entries.len(), self.add_view(*form, &source.view));
                users.iter().for_each(|&user| descriptors[user].case.home = home);
                self.add_member(texture, *form, descriptors, Place::Single(entry));
            }
        }
        Ok(atlas)
    }

    /// Dummies and input attachments are none.
    fn add_member(
        &mut self,
        texture: &Texture,
        form: Form,
        descriptors: &[DistinctDescriptor],
        place: Place,
    ) {
        let ty = self.image_type(&descriptors[texture.users[0]]);
        if let Some(view) = texture.source.original.clone().filter(|_| is_member(ty)) {
            self.members.push((Member::new(view, (ty, form), place), texture.users.clone()));
        }
    }

    /// Puts the textures of long arrays in a binding array for each type, and returns the others.
    fn add_binding_arrays(
        &mut self,
        textures: Vec<Texture>,
        descriptors: &mut [DistinctDescriptor],
    ) -> Result<Vec<Texture>> {
        let mut room = self.budget.array_elements;
        let (mut others, mut arrays) = (Vec::new(), Vec::<Vec<Texture>>::new());
        for texture in textures {
            let resource =
                |&user: &usize| &self.interface.resources[descriptors[user].case.resource];
            let is_alike = |it: &&mut Vec<Texture>| {
                it[0].form.binding_types().eq(texture.form.binding_types())
            };
            if room == 0 || !texture.users.iter().map(resource).any(is_texture_table) {
                others.push(texture);
            } else if let Some(array) = arrays.iter_mut().find(is_alike) {
                array.push(texture);
            } else {
                arrays.push(vec![texture]);
            }
        }
        for members in arrays {
            // Few lengths make for few variants. One place is free for the next texture.
            let length = (members.len() + 1).next_power_of_two().max(SHORTEST_BINDING_ARRAY);
            if length > room {
                others.extend(members);
                continue;
            }
            room -= length;
            let (form, ty) = (members[0].form, self.image_type(&descriptors[members[0].users[0]]));
            let filler =
                self.binder.views.source(self.batch, None, ty, form, &Found::Nothing)?.view;
            let views = members.iter().map(|it| it.source.view.clone());
            let array = BindingArray::new(self.entries.len(), views.collect(), filler, length);
            let home = self.add(form.binding_types().zip([array.entry()]).collect());
            self.arrays.push(array);
            for (index, member) in (0..).zip(&members) {
                self.add_member(
                    member,
                    member.form,
                    descriptors,
                    Place::Element(self.arrays.len() - 1, index),
                );
                for &user in &member.users {
                    let DistinctDescriptor { case, entry, .. } = &mut descriptors[user];
                    if let SlotKey::Texture(key) = &mut case.key {
                        key.array_order = Some(length.ilog2() as u8);
                    }
                    (case.home, entry[ENTRY_PLACE]) = (home, index);
                }
            }
        }
        Ok(others)
    }

    fn distinct_textures(&mut self, descriptors: &[DistinctDescriptor]) -> Result<Vec<Texture>> {
        let (mut textures, mut known) = (Vec::<Texture>::new(), FxHashMap::default());
        for (index, descriptor) in descriptors.iter().enumerate() {
            if let SlotKey::Texture(_) = descriptor.case.key {
                let form = self.form(descriptor)?;
                let source = self.source(descriptor, form)?;
                let key = (source.view.clone(), form.binding_types().next());
                let number = *known.entry(key).or_insert_with(|| {
                    textures.push(Texture { form, source, users: Vec::new() });
                    textures.len() - 1
                });
                textures[number].users.push(index);
            }
        }
        Ok(textures)
    }

    fn source(&mut self, descriptor: &DistinctDescriptor, form: Form) -> Result<TextureSource> {
        let ty = self.image_type(descriptor);
        // The table itself keeps its members clear of what each scope writes.
        let scope = (!is_member(ty)).then_some(&mut *self.scope);
        self.binder.views.source(self.batch, scope, ty, form, descriptor.found)
    }

    fn image_type(&self, descriptor: &DistinctDescriptor) -> ImageType {
        match self.interface.resources[descriptor.case.resource].kind {
            ResourceKind::Image(ty) => ty,
            _ => unreachable!("only image resources hold textures"),
        }
    }

    fn candidate(&self, texture: &Texture, descriptors: &[DistinctDescriptor]) -> Candidate {
        let first = &descriptors[texture.users[0]];
        let (Found::View(view), Form::Texture { key, .. }) = (first.found, texture.form) else {
            return Candidate { class: None, texels: 0 };
        };
        let is_flat =
            texture.users.iter().all(|&user| is_flat(self.image_type(&descriptors[user])));
        Candidate {
            class: layer_class(view, self.image_type(first), key).filter(|_| is_flat),
            texels: texel_count(&packed_entry(first.found)),
        }
    }

    fn pack(
        &mut self,
        textures: &[&Texture],
        descriptors: &mut [DistinctDescriptor],
    ) -> Result<Entry> {
        let mut members = Vec::new();
        for &texture @ Texture { users, .. } in textures {
            for &user in users {
                let DistinctDescriptor { case, entry, found } = &mut descriptors[user];
                if let SlotKey::Texture(key) = &mut case.key {
                    *key = key.packed();
                }
                (case.home, *entry) = (Home::Atlas, packed_entry(found));
            }
            // A dummy keeps place 0, where the zeros are.
            let first = &descriptors[users[0]];
            if let (Found::View(_), form @ Form::Texture { key, .. }) =
                (first.found, self.form(first)?)
            {
                members.push((self.source(first, form)?, key.scalar(), texture, form));
            }
        }
        let entry_of = |texture: &Texture| descriptors[texture.users[0]].entry;
        let mut placed = Vec::from_iter(members.iter().map(|it| (&it.0, it.1, entry_of(it.2))));
        let atlas = self.binder.copies.atlas(self.batch, &mut placed)?;
        for (&(_, scalar, texture, form), (_, _, entry)) in members.iter().zip(placed) {
            texture.users.iter().for_each(|&user| descriptors[user].entry = entry);
            self.add_member(texture, form, descriptors, Place::Atlas(atlas.clone(), scalar, entry));
        }
        self.atlas = Some(atlas.clone());
        Ok(Entry::View(atlas.view.clone()))
    }
}

fn is_member(ty: ImageType) -> bool {
    ty.dimension != Dimension::InputAttachment
}

pub fn is_flat(ty: ImageType) -> bool {
    matches!(ty.dimension, Dimension::D1 | Dimension::D2) && !ty.arrayed && !ty.multisampled
}

/// `None` if the view cannot be a layer, even where it [is flat](is_flat).
pub fn layer_class(view: &ImageView, ty: ImageType, key: TextureKey) -> Option<LayerClass> {
    let (extent, block) = (view.extent(), view.format.block_extent());
    (extent.width % block.width == 0 && extent.height % block.height == 0).then(|| LayerClass {
        format: view.format.host,
        aspect: describe::aspect(view, ty.scalar),
        sample_type: key.sample_type,
        size: [extent.width, extent.height],
        levels: view.range.level_count,
    })
}

fn packed_entry(found: &Found) -> Parameters {
    let Found::View(view) = found else { return packed_image_parameters([1; 3], 1, false) };
    let [width, height, depth] = image::extent(view);
    let extent = [width, height, depth * view.image.samples];
    packed_image_parameters(extent, view.range.level_count, view.is_volume())
}
