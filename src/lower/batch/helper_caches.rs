//! What the helpers that encode into a batch keep between batches. The batch knows none of their types.

use std::any::Any;

pub trait HelperCache: Any {
    /// Lets go of what is destroyed or idle, at the end of each batch.
    fn trim(&mut self);
}

/// One of each type.
#[derive(Default)]
pub struct HelperCaches(Vec<Box<dyn HelperCache>>);

impl HelperCaches {
    pub fn get<T: HelperCache + Default>(&mut self) -> &mut T {
        let found = self.0.iter().position(|cache| (&**cache as &dyn Any).is::<T>());
        let at = found.unwrap_or_else(|| {
            self.0.push(Box::new(T::default()));
            self.0.len() - 1
        });
        (&mut *self.0[at] as &mut dyn Any).downcast_mut().expect("its type was just checked")
    }

    pub fn trim(&mut self) {
        self.0.iter_mut().for_each(|cache| cache.trim());
    }
}
