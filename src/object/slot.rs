//! Where lowering keeps what it makes for an object, so that it goes when the object does.

use std::any::Any;
use std::sync::OnceLock;

/// Room for one value, of a type that the object need not know.
#[derive(Default)]
pub(crate) struct Slot(OnceLock<Box<dyn Any + Send + Sync>>);

impl Slot {
    /// The value, which the first call makes. Every call on one slot must name the same type.
    pub fn get<T: Any + Default + Send + Sync>(&self) -> &T {
        let value = self.0.get_or_init(|| Box::new(T::default()));
        value.downcast_ref().expect("a slot is always read as one type")
    }
}
