//! A Vulkan driver for tests: a real one underneath, made to answer as a GPU would.
//!
//! With no variable set it passes everything through, and only counts.
//!
//! | Variable | Effect |
//! |---|---|
//! | `PRETEND_DRIVER` | The real driver's library. The default is lavapipe's |
//! | `PRETEND_GPU=1` | Is a discrete GPU of another name, with 256-byte alignments, and a heap of its own apart from system memory |
//! | `PRETEND_HEAP=MIB` | The device-local heap has this size, and runs out |
//! | `PRETEND_TAKEN=MIB` | Other programs hold this much of it, which `VK_EXT_memory_budget` tells |
//! | `PRETEND_SMALL=1` | A stage has WebGPU's default numbers of textures, samplers and buffers |
//! | `PRETEND_WEAK=1` | Lacks the features that WebGPU requires and Vulkan does not, such as stores in fragment shaders |
//! | `PRETEND_RICH=1` | Draws into shared exponents, has 2 to 16 samples and limits of billions, and its clock has a period of 8 |
//! | `PRETEND_LACKS=WORDS` | Lacks those of `clip-distances`, `depth-clamp` and `float-blending` (of 32 bits) that are named |
//! | `PRETEND_SUBGROUPS=N` | Its smallest subgroup has N lanes, though it runs with its real size. With 0 it has none |
//! | `PRETEND_IDLE=1` | Counts commands and drops them, which leaves only its client's own processor time |
//! | `PRETEND_SPIRV=FOLDER` | Saves each shader module that it is given |
//! | `RADV_FORCE_FAMILY=GPU` | With RADV as the real driver, executes nothing, and saves how many instructions each shader has on that GPU |

mod counts;
mod memory;
mod null_device;
mod passes;
mod properties;
mod work;

use std::env;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::PathBuf;
use std::sync::LazyLock;

use ash::vk;

struct Settings {
    gpu: bool,
    heap: Option<u64>,
    taken: Option<u64>,
    small: bool,
    weak: bool,
    rich: bool,
    lacks: String,
    idle: bool,
    null_device: bool,
    subgroups: Option<u32>,
    spirv: Option<PathBuf>,
}

static SETTINGS: LazyLock<Settings> = LazyLock::new(|| {
    let bytes = |name| Some(variable(name)?.parse::<u64>().expect("a number of MiB") << 20);
    Settings {
        gpu: variable("PRETEND_GPU").is_some(),
        heap: bytes("PRETEND_HEAP"),
        taken: bytes("PRETEND_TAKEN"),
        small: variable("PRETEND_SMALL").is_some(),
        weak: variable("PRETEND_WEAK").is_some(),
        rich: variable("PRETEND_RICH").is_some(),
        lacks: variable("PRETEND_LACKS").unwrap_or_default(),
        idle: variable("PRETEND_IDLE").is_some(),
        null_device: variable("RADV_FORCE_FAMILY").is_some(),
        subgroups: variable("PRETEND_SUBGROUPS").map(|it| it.parse().expect("a number of lanes")),
        spirv: variable("PRETEND_SPIRV").map(PathBuf::from),
    }
});

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

/// An exported function of the real driver.
///
/// # Safety
/// `T` is its type.
unsafe fn real<T>(name: &CStr) -> T {
    unsafe extern "C" {
        fn dlopen(path: *const c_char, flags: c_int) -> *mut c_void;
        fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
    }
    const RTLD_NOW: c_int = 2;
    let path = variable("PRETEND_DRIVER").unwrap_or("libvulkan_lvp.so".into());
    let path = CString::new(path).expect("a variable holds no zero");
    // SAFETY: the test names a Vulkan driver, which is trusted as the loader would trust it and is
    // never closed.
    unsafe {
        let library = dlopen(path.as_ptr(), RTLD_NOW);
        assert!(!library.is_null(), "{path:?} cannot be loaded");
        let function = dlsym(library, name.as_ptr());
        assert!(!function.is_null(), "{path:?} lacks {name:?}");
        std::mem::transmute_copy(&function)
    }
}

/// Defines a module's `intercept`, which puts each body in place of the entry point of that name.
/// A body sees the real entry point as `$real`, and runs as unsafe code.
macro_rules! intercept {
    ($($name:ident: $signature:ident = |$real:ident, $($argument:ident: $type:ty),*| $(-> $result:ty)? $body:block)*) => {
        pub fn intercept(name: &str, real: $crate::Function) -> Option<$crate::Function> {
            $(if name.trim_end_matches("KHR") == stringify!($name) {
                static REAL: std::sync::OnceLock<vk::$signature> = std::sync::OnceLock::new();
                unsafe extern "system" fn own($($argument: $type),*) $(-> $result)? {
                    let $real = REAL.get().expect("it was looked up");
                    // SAFETY: the caller keeps the rules of this Vulkan command, and a body only
                    // touches what those make valid.
                    unsafe { $body }
                }
                // SAFETY: the specification gives the function of this name this signature.
                unsafe {
                    REAL.get_or_init(|| std::mem::transmute::<$crate::Function, vk::$signature>(real));
                    return Some(std::mem::transmute::<vk::$signature, $crate::Function>(own));
                }
            })*
            None
        }
    };
}
use intercept;

type Function = unsafe extern "system" fn();

mod lookup {
    use super::*;

    intercept! {
        vkGetDeviceProcAddr: PFN_vkGetDeviceProcAddr =
            |real, device: vk::Device, name: *const c_char| -> vk::PFN_vkVoidFunction {
            Some(wrap(CStr::from_ptr(name), real(device, name)?))
        }
    }
}

fn wrap(name: &CStr, real: Function) -> Function {
    let modules = [
        lookup::intercept,
        properties::intercept,
        memory::intercept,
        passes::intercept,
        work::intercept,
    ];
    let name = name.to_string_lossy();
    if SETTINGS.null_device {
        return lookup::intercept(&name, real)
            .unwrap_or_else(|| null_device::stand_in(&name, real));
    }
    // Commands return nothing, and on 64-bit systems the caller removes the arguments.
    extern "system" fn ignore() {}
    let real = if SETTINGS.idle && name.starts_with("vkCmd") { ignore } else { real };
    modules.iter().find_map(|intercept| intercept(&name, real)).unwrap_or(real)
}

/// # Safety
/// As the loader interface says.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(
    version: *mut u32,
) -> vk::Result {
    type Negotiate = unsafe extern "system" fn(*mut u32) -> vk::Result;
    // SAFETY: the loader interface gives the symbol this type, and the pointer is the caller's.
    unsafe { real::<Negotiate>(c"vk_icdNegotiateLoaderICDInterfaceVersion")(version) }
}

/// # Safety
/// As the loader interface says.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader interface gives the symbol this type, and the name is a string.
    unsafe {
        let real = real::<vk::PFN_vkGetInstanceProcAddr>(c"vk_icdGetInstanceProcAddr");
        Some(wrap(CStr::from_ptr(name), real(instance, name)?))
    }
}

/// The structure of type `T` in an output chain.
///
/// # Safety
/// The chain is valid and writable for `'a`.
unsafe fn find<'a, T: vk::TaggedStructure>(next: *mut c_void) -> Option<&'a mut T> {
    let mut next = next.cast::<vk::BaseOutStructure>();
    // SAFETY: as the caller promises, and a structure's tag gives its type.
    unsafe {
        while next.as_ref()?.s_type != T::STRUCTURE_TYPE {
            next = (*next).p_next;
        }
        next.cast::<T>().as_mut()
    }
}
