//! `vow web cc` and `c++`: Emscripten with the kit's headers.

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitCode};

use anyhow::Result;

use super::arguments::Arguments;
use super::link::Link;
use super::sdl::Sdl;
use super::{cannot_start, emscripten_version, machine, major};

const TO_COMPILE: [&str; 3] = [
    "-fwasm-exceptions",
    "-sSUPPORT_LONGJMP=wasm",
    // Vulkan-Hpp turns this on by itself only on 64-bit systems, where programs come from.
    "-DVULKAN_HPP_TYPESAFE_CONVERSION=1",
];

/// vk-bootstrap opens libvulkan only on systems that it knows, and insists on their window systems.
const VK_BOOTSTRAP: (&str, [&str; 2]) = (
    "VkBootstrap.cpp",
    ["-D__linux__", "-Dcheck_add_window_ext(name)=((void)check_add_window_ext(name), true)"],
);

pub fn compile(compiler: &str, given: &[OsString]) -> Result<ExitCode> {
    let Arguments { mut words, program, page, packs, threading } = Arguments::read(given)?;
    let sdl = Sdl::take(&mut words)?;
    let kit = super::kit()?;
    let mut command = Command::new(compiler);
    command.env("NODE_PATH", node_path()?);
    // Emscripten answers `-v` only when that is all.
    if words != ["-v"] {
        command.args(TO_COMPILE).arg("-isystem").arg(kit.join("include"));
        command.arg("-isystem").arg(kit.join("include/SDL2"));
        words = machine::replace_folders(words)?;
    }
    if words.iter().any(|word| Path::new(word).ends_with(VK_BOOTSTRAP.0)) {
        command.args(VK_BOOTSTRAP.1);
    }
    // From version 6 on that makes a side module. Vow needs the object that older ones make.
    if words.iter().any(|word| word == "-shared") && major(&emscripten_version()?) >= 6 {
        command.arg("-sFAKE_DYLIBS");
    }
    words.extend(threading.flag().map(OsString::from));
    let status = match program {
        Some(program) => Link { kit, program, page, packs, sdl, threading }.run(command, words)?,
        None => command.args(words).status().map_err(|error| cannot_start(compiler, &error))?,
    };
    Ok(ExitCode::from(status.code().and_then(|code| code.try_into().ok()).unwrap_or(1)))
}

/// Debian's Emscripten optimises with Debian's modules, which only Debian's Node.js finds unaided.
fn node_path() -> Result<OsString> {
    let own = env::var_os("NODE_PATH");
    let folders = own.iter().flat_map(env::split_paths).chain(["/usr/share/nodejs".into()]);
    Ok(env::join_paths(folders)?)
}
