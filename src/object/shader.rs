//! A translated shader, as pipelines and shader objects both hold it.

use super::{Id, Lifetime, Slot, debug_by_id};
use crate::digest::Digest;
use crate::shader::{AddressReach, Behaviour, Interface, Resource, Translation};
use parking_lot::Mutex;
use std::sync::{Arc, OnceLock};

/// One stage's code, and the host pipelines that were made from it.
pub struct Shader {
    pub id: Id,
    pub lifetime: Lifetime,
    pub translation: Arc<Translation>,
    /// The host's side of the pipeline cache that it was created with.
    pub host_cache: Option<wgpu::PipelineCache>,
    /// Lowering keeps them here so that destroying a pipeline frees them.
    pub(crate) variants: Slot,
    pub(crate) layouts: Slot,
    /// Shared with [equal shaders](super::equal_shaders).
    pub(crate) modules: Arc<Slot>,
    signature: Digest,
    reading_colors: OnceLock<Arc<Self>>,
    on_demand: OnceLock<Arc<Self>>,
    closed: Mutex<Option<Arc<Self>>>,
}

debug_by_id!(Shader);

impl Shader {
    pub fn new(translation: Arc<Translation>) -> Arc<Self> {
        Self::sharing(Arc::default(), None, translation)
    }

    pub(super) fn sharing(
        modules: Arc<Slot>,
        host_cache: Option<wgpu::PipelineCache>,
        translation: Arc<Translation>,
    ) -> Arc<Self> {
        let id = Id::unique();
        Arc::new(Self {
            id,
            lifetime: Lifetime::default(),
            signature: Digest::of(postcard::to_stdvec(&translation.interface).map_err(|_| id)),
            translation,
            host_cache,
            variants: Slot::default(),
            layouts: Slot::default(),
            modules,
            reading_colors: OnceLock::new(),
            on_demand: OnceLock::new(),
            closed: Mutex::default(),
        })
    }

    /// A shader that is made for this one, and so is compiled into the same pipeline cache.
    pub(crate) fn derived(&self, translation: Translation) -> Arc<Self> {
        Self::sharing(Arc::default(), self.host_cache.clone(), Arc::new(translation))
    }

    /// The same code, with more to its behaviour.
    pub fn with_behaviour(&self, behaviour: Behaviour) -> Arc<Self> {
        self.edited(|interface| interface.behaviour |= behaviour)
    }

    /// The same code, reading the index of the one device in place of that of its view.
    pub fn with_device_as_view(&self) -> Arc<Self> {
        let body = self.translation.body.replace("vow_view_index", "0u");
        self.derived(Translation { body, ..Translation::clone(&self.translation) })
    }

    /// This fragment shader, with bindings left free for copies of its colour attachments.
    pub fn reading_colors(&self) -> &Arc<Self> {
        self.reading_colors.get_or_init(|| self.with_behaviour(Behaviour::READS_COLORS))
    }

    /// This shader, reaching addressed memory [on demand](AddressReach::OnDemand) if it does at all.
    pub fn on_demand(self: &Arc<Self>) -> &Arc<Self> {
        if !self.has_addresses() {
            return self;
        }
        self.on_demand.get_or_init(|| self.derived(self.translation.on_demand()))
    }

    pub fn has_addresses(&self) -> bool {
        self.interface().resources.iter().any(Resource::is_addressed)
    }

    pub fn is_on_demand(&self) -> bool {
        self.interface().address_reach == AddressReach::OnDemand
    }

    /// This shader with each open array listed as far as `length_of` its resource.
    ///
    /// Lengths are rounded up to powers of two, and only ever grow, which bounds the variants.
    pub fn closed(self: &Arc<Self>, length_of: impl Fn(&Resource) -> u32) -> Arc<Self> {
        if !self.has_open_arrays() {
            return self.clone();
        }
        let mut closed = self.closed.lock();
        let longest = closed.as_ref().unwrap_or(self);
        let pairs = || self.interface().resources.iter().zip(&longest.interface().resources);
        let missing = |(own, listed): (&Resource, &Resource)| {
            let length = own.is_open.then(|| length_of(own).next_power_of_two())?;
            (listed.elements.get(length as usize - 1) != Some(&(length - 1))).then_some(length)
        };
        if closed.is_none() || pairs().any(|pair| missing(pair).is_some()) {
            let longer = longest.edited(|interface| {
                for (resource, pair) in interface.resources.iter_mut().zip(pairs()) {
                    let length = missing(pair).unwrap_or(0);
                    let listed = resource.elements.partition_point(|&element| element < length);
                    resource.elements.splice(..listed, 0..length);
                }
                interface.behaviour -= Behaviour::OPEN_ARRAYS;
            });
            *closed = Some(longer);
        }
        closed.as_ref().unwrap_or(self).clone()
    }

    pub fn has_open_arrays(&self) -> bool {
        self.interface().behaviour.contains(Behaviour::OPEN_ARRAYS)
    }

    fn edited(&self, edit: impl FnOnce(&mut Interface)) -> Arc<Self> {
        let mut translation = Translation::clone(&self.translation);
        edit(&mut translation.interface);
        self.derived(translation)
    }

    /// A hash of the interface. Shaders with the same one are bound and drawn with alike.
    #[inline]
    pub(crate) fn signature(&self) -> Digest {
        self.signature
    }

    #[inline]
    pub fn interface(&self) -> &Interface {
        &self.translation.interface
    }
}
