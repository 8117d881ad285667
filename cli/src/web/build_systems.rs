//! `vow web cmake`, `meson` and `env`: run a build system with the kit's compilers and packages.

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

use anyhow::{Context, Result};

use super::arguments::WITH_PAGE;
use super::libraries::{cache, unwritable};
use super::pack::Packs;
use super::{cannot_start, kit, machine, output, replace_file};
use crate::handover::hand_over;

/// Meson's commands other than `setup`, which is what it does when none is named.
const MESON_COMMANDS: &str = "compile configure devenv dist env2mfile fmt format help init install \
                              introspect reprotest rewrite subprojects test wrap -h --help -v --version";

pub fn cmake(mut words: Vec<OsString>) -> Result<ExitCode> {
    let packs = Packs::take(&mut words)?.to_pass_on()?;
    let mut cmake = Command::new("cmake");
    if !packs.is_empty() {
        let items = Vec::from_iter(packs.iter().map(|option| option.replace(';', "\\;")));
        cmake.arg(format!("-DVOW_PACK:STRING={}", items.join(";")));
    }
    // Unlike the option, the variable suits every mode of CMake, such as --build.
    cmake.args(words).env("CMAKE_TOOLCHAIN_FILE", kit()?.join("toolchain.cmake"));
    Err(cannot_start("cmake", &hand_over(&mut cmake)))
}

pub fn meson(mut words: Vec<OsString>) -> Result<ExitCode> {
    let packs = Packs::take(&mut words)?;
    let first = words.first().cloned().unwrap_or_default();
    if !MESON_COMMANDS.split(' ').any(|command| first == command) {
        let mut option = OsString::from("--cross-file=");
        option.push(keep(&cross_file(&packs, &words)?)?);
        // The user's own cross files come later, and so override this one.
        words.insert(usize::from(first == "setup"), option);
    }
    Err(cannot_start("meson", &hand_over(Command::new("meson").args(words))))
}

/// Runs Make, a configure script or any other command that takes its tools from the environment.
pub fn env(mut words: Vec<OsString>) -> Result<ExitCode> {
    let packs = Packs::take(&mut words)?;
    let (program, words) = words.split_first().context("name a command to run, such as make")?;
    let mut command = Command::new(program);
    // The compilers are found on the PATH, since not every build copes with a path that has spaces.
    let own = env::var_os("PATH").unwrap_or_default();
    let path = [kit()?.join("bin")].into_iter().chain(env::split_paths(&own));
    command.args(words).env("PATH", env::join_paths(path)?);
    for (variable, compiler) in [("CC", "vow-cc"), ("CXX", "vow-c++")] {
        let options = compiler_options(&packs)?;
        let options = shlex::try_join(options.iter().map(String::as_str))?;
        command.env(variable, format!("{compiler} {options}"));
    }
    command.envs([("AR", "emar"), ("RANLIB", "emranlib"), ("PKG_CONFIG_ALLOW_SYSTEM_CFLAGS", "1")]);
    command.env("PKG_CONFIG_LIBDIR", env::join_paths(pkg_config_folders()?)?);
    let error = hand_over(command.env_remove("PKG_CONFIG_PATH"));
    Err(cannot_start(&program.to_string_lossy(), &error))
}

/// For toolchain.cmake: the prefix of the machine's headers, and on a second line pkg-config's path.
pub fn print_search_paths() -> Result<ExitCode> {
    let pkg_config = env::join_paths(pkg_config_folders()?)?;
    println!("{}\n{}", machine::prefix()?.display(), pkg_config.display());
    Ok(ExitCode::SUCCESS)
}

fn compiler_options(packs: &Packs) -> Result<Vec<String>> {
    Ok([vec![WITH_PAGE.to_owned()], packs.to_pass_on()?].concat())
}

/// All that pkg-config may search. `EM_PKG_CONFIG_PATH` is Emscripten's name for the user's folders.
fn pkg_config_folders() -> Result<Vec<PathBuf>> {
    let sysroot = PathBuf::from(output(Command::new("em-config").arg("CACHE"))?).join("sysroot");
    let mut folders = vec![kit()?.join("lib/pkgconfig")];
    folders.extend(env::var_os("EM_PKG_CONFIG_PATH").iter().flat_map(env::split_paths));
    folders.extend(["local/lib", "lib", "share"].map(|it| sysroot.join(it).join("pkgconfig")));
    folders.push(machine::pkg_config_folder()?);
    Ok(folders)
}

fn cross_file(packs: &Packs, words: &[OsString]) -> Result<String> {
    let list = |items: Vec<String>| {
        format!("[{}]", Vec::from_iter(items.iter().map(|it| format!("'''{it}'''"))).join(", "))
    };
    let (kit, options) = (kit()?, compiler_options(packs)?);
    let file = |name| vec![kit.join(name).display().to_string()];
    let [c, cpp] =
        ["bin/vow-cc", "bin/vow-c++"].map(|it| list([file(it), options.clone()].concat()));
    let sdl2_config = list(file("bin/sdl2-config"));
    let toolchain = kit.join("toolchain.cmake");
    let toolchain = toolchain.display();
    let folders = list(pkg_config_folders()?.iter().map(|it| it.display().to_string()).collect());
    let mut text = format!(
        "[binaries]\n\
         c = {c}\n\
         cpp = {cpp}\n\
         ar = 'emar'\n\
         ranlib = 'emranlib'\n\
         strip = 'emstrip'\n\
         sdl2-config = {sdl2_config}\n\
         cmake = 'cmake'\n\
         pkg-config = 'pkg-config'\n\
         pkgconfig = 'pkg-config'\n\
         [properties]\n\
         pkg_config_libdir = {folders}\n\
         cmake_toolchain_file = '''{toolchain}'''\n\
         [host_machine]\n\
         system = 'emscripten'\n\
         cpu_family = 'wasm32'\n\
         cpu = 'wasm32'\n\
         endian = 'little'\n\
         [built-in options]\n\
         default_library = 'static'\n\
         pkg_config_path = []\n\
         c_thread_count = 0\n\
         cpp_thread_count = 0\n"
    );
    // One of the arguments may be the project's folder.
    if words.iter().map(Path::new).chain([".", ".."].map(Path::new)).any(has_wrapped_glfw) {
        // It then builds without X11, and the linker finds the kit's GLFW first.
        text.push_str("[glfw:project options]\ndisplay-api = []\n");
    }
    Ok(text)
}

/// Whether the project has WrapDB's GLFW. Meson refuses an option that a subproject lacks.
fn has_wrapped_glfw(project: &Path) -> bool {
    [("glfw.wrap", "wrapdb"), ("glfw/meson_options.txt", "'display-api'")].iter().any(
        |(file, mark)| {
            fs::read_to_string(project.join("subprojects").join(file))
                .is_ok_and(|it| it.contains(mark))
        },
    )
}

/// Meson reads a cross file again whenever it configures, so the file has to last.
fn keep(cross_file: &str) -> Result<PathBuf> {
    let mut hasher = DefaultHasher::new();
    cross_file.hash(&mut hasher);
    let folder = cache()?.join("meson");
    let path = folder.join(format!("{:016x}.ini", hasher.finish()));
    fs::create_dir_all(&folder)
        .and_then(|()| replace_file(&path, cross_file.as_bytes()))
        .with_context(|| unwritable(&path))?;
    Ok(path)
}
