//! Gives a browser its memory back.
//!
//! Natively wgpu frees an object once no handle and no submission uses it. A browser waits for its
//! garbage collector, which sees only a small wrapper, unless the object is destroyed. So each
//! buffer, texture and query set has one owner, whose end destroys it there.

use parking_lot::Mutex;
use std::ops::Deref;
use std::sync::Arc;

/// A wgpu object that holds memory.
pub trait Destroy: Clone + Send + 'static {
    fn destroy(&self);
}

impl Destroy for wgpu::Buffer {
    fn destroy(&self) {
        Self::destroy(self);
    }
}

impl Destroy for wgpu::Texture {
    fn destroy(&self) {
        Self::destroy(self);
    }
}

impl Destroy for wgpu::QuerySet {
    fn destroy(&self) {
        Self::destroy(self);
    }
}

/// The owner of a host object. Clones of the handle may be used while it lives, and until the end of
/// any [`Postponement`] that it is dropped in.
pub struct Owned<T: Destroy> {
    handle: T,
    destroyer: Option<Arc<Destroyer>>,
}

impl<T: Destroy> Owned<T> {
    /// Without a `destroyer` this only drops the handle.
    pub(super) fn new(handle: T, destroyer: Option<Arc<Destroyer>>) -> Self {
        Self { handle, destroyer }
    }

    pub fn handle(&self) -> T {
        self.handle.clone()
    }
}

impl<T: Destroy> Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.handle
    }
}

impl<T: Destroy> Drop for Owned<T> {
    fn drop(&mut self) {
        let Some(destroyer) = &self.destroyer else { return };
        let (mut state, handle) = (destroyer.0.lock(), self.handle());
        match state.postponements {
            0 => handle.destroy(),
            _ => state.postponed.push(Box::new(move || handle.destroy())),
        }
    }
}

/// Destroys the objects of one device.
#[derive(Default)]
pub(super) struct Destroyer(Mutex<State>);

#[derive(Default)]
struct State {
    postponements: usize,
    postponed: Vec<Box<dyn FnOnce() + Send>>,
}

/// Nothing is destroyed while this lives. WebGPU lets submitted work finish with a destroyed object,
/// but refuses to submit any more.
pub struct Postponement(Option<Arc<Destroyer>>);

impl Postponement {
    pub(super) fn new(destroyer: Option<Arc<Destroyer>>) -> Self {
        Self(destroyer.inspect(|it| it.0.lock().postponements += 1))
    }
}

impl Drop for Postponement {
    fn drop(&mut self) {
        let Some(destroyer) = &self.0 else { return };
        let mut state = destroyer.0.lock();
        state.postponements -= 1;
        if state.postponements == 0 {
            state.postponed.drain(..).for_each(|destroy| destroy());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc::{Sender, channel};

    impl Destroy for (Sender<char>, char) {
        fn destroy(&self) {
            self.0.send(self.1).unwrap();
        }
    }

    #[test]
    fn an_object_is_destroyed_with_its_owner_or_after_the_last_postponement() {
        let (destroyer, (sender, receiver)) = (Some(Arc::default()), channel());
        let [a, b] = ['a', 'b'].map(|name| Owned::new((sender.clone(), name), destroyer.clone()));
        let destroyed = || String::from_iter(receiver.try_iter());
        drop(a);
        assert_eq!(destroyed(), "a");
        let [outer, inner] = [(); 2].map(|()| Postponement::new(destroyer.clone()));
        drop((b, inner));
        assert_eq!(destroyed(), "");
        drop(outer);
        assert_eq!(destroyed(), "b");
    }
}
