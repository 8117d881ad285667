//! What stands in for the loader on Windows, and for the shader compilers under Wine.

use std::env;
use std::io::Write;
use std::mem::ManuallyDrop;
use std::net::TcpStream;
use std::sync::LazyLock;

/// Vow's library, called directly: an elevated loader, like Wine's own, would not offer it.
pub fn entry() -> &'static ash::Entry {
    static ENTRY: LazyLock<ash::Entry> = LazyLock::new(|| {
        // SAFETY: the library is Vow, whose function has this type, and it is never unloaded.
        unsafe {
            let library = libloading::Library::new("vulkan_vow.dll").expect("Vow has been built");
            let library = ManuallyDrop::new(library);
            let get_instance_proc_addr = *library.get(b"vk_icdGetInstanceProcAddr\0").unwrap();
            ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr })
        }
    });
    &ENTRY
}

/// Has the program that started Wine run a compiler, if it offers to at `VOW_TEST_COMPILER`.
pub fn compile_outside(request: [&str; 4]) -> Option<Vec<u8>> {
    let mut server = TcpStream::connect(env::var("VOW_TEST_COMPILER").ok()?).unwrap();
    server.write_all(format!("{}\n", serde_json::json!(request)).as_bytes()).unwrap();
    let answer: serde_json::Value =
        serde_json::from_reader(std::io::BufReader::new(server)).unwrap();
    assert!(answer.is_array(), "the shader does not compile: {answer}");
    serde_json::from_value(answer).ok()
}
