//! The functions that applications call. Each runs a command's body, then [delivers](deliver) its
//! errors under the command's name.

use crate::debug_utils::Messengers;
use crate::handle::Handle;
use crate::report::{deliver, may_have_messages};
use ash::vk;
use std::mem::transmute;

/// A row of the table as a type, so that its entry point is compiled with the body in it.
pub trait Row {
    const NAME: &str;
    const BODY: *const ();
}

/// The type of a command, which picks the entry point with that many parameters.
pub struct Signature<F>(pub F);

macro_rules! entry_points {
    ($(($($name:ident $kind:ident)*))*) => {$(
        impl<First: Caller, $($kind,)* Out> Signature<unsafe extern "system" fn(First $(, $kind)*) -> Out> {
            /// `R::BODY` must have this signature.
            pub const fn entry_point<R: Row>(self) -> *const () {
                unsafe extern "system" fn call<R: Row, First: Caller, $($kind,)* Out>(
                    first: First $(, $name: $kind)*
                ) -> Out {
                    // SAFETY: the body has this type and these arguments' contract. One that destroys
                    // its first argument leaves nothing to deliver, so that is live if it is read.
                    unsafe {
                        let body = transmute::<*const (), unsafe extern "system" fn(First $(, $kind)*) -> Out>(R::BODY);
                        let out = body(first $(, $name)*);
                        if may_have_messages() {
                            first.deliver(R::NAME);
                        }
                        out
                    }
                }
                call::<R, First, $($kind,)* Out> as *const ()
            }
        }
    )*};
}

entry_points! {
    ()
    (b B)
    (b B c C)
    (b B c C d D)
    (b B c C d D e E)
    (b B c C d D e E f F)
    (b B c C d D e E f F g G)
    (b B c C d D e E f F g G h H)
    (b B c C d D e E f F g G h H i I j J)
    (b B c C d D e E f F g G h H i I j J k K)
}

/// A command's first parameter, which leads to the instance that it is called on.
pub trait Caller: Copy {
    /// # Safety
    /// A handle is live.
    unsafe fn messengers(self) -> Messengers {
        Messengers::default()
    }

    /// All entry points share this, which keeps them short.
    ///
    /// # Safety
    /// A handle is live, if its call has anything to deliver.
    #[cold]
    #[inline(never)]
    unsafe fn deliver(self, command: &str) {
        // SAFETY: as the caller promises.
        deliver(command, || unsafe { self.messengers() });
    }
}

impl<T> Caller for *const T {}
impl<T> Caller for *mut T {}

macro_rules! callers {
    ($($handle:ty),*) => {$(
        impl Caller for $handle {
            unsafe fn messengers(self) -> Messengers {
                // SAFETY: as the caller promises.
                unsafe { self.get() }.messengers.clone()
            }
        }
    )*};
}

callers!(vk::Instance, vk::PhysicalDevice, vk::Device, vk::Queue, vk::CommandBuffer);
