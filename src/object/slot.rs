//! Where lowering keeps what it makes for an object, so that it goes when the object does.

use std::any::Any;
use std::sync::OnceLock;

/// What a [`Slot`] can hold.
pub(crate) trait Kept: Any + Send + Sync {
    /// Gives the host's memory back, because the application has destroyed the object.
    fn release(&self) {}
}

/// Room for one value, of a type that the object need not know.
#[derive(Default)]
pub(crate) struct Slot(OnceLock<Box<dyn Kept>>);

impl Slot {
    /// The value, which the first call makes. Every call on one slot must name the same type.
    #[inline]
    pub fn get<T: Kept + Default>(&self) -> &T {
        let value: &dyn Any = &**self.0.get_or_init(|| Box::new(T::default()));
        value.downcast_ref().expect("a slot is always read as one type")
    }

    pub fn release(&self) {
        self.0.get().inspect(|value| value.release());
    }
}
