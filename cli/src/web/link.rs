//! Links a program with the kit's libraries and scripts, and leaves the driver's files beside it.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use anyhow::{Context, Result, bail};

use super::arguments::{DRIVER_MEMORY, EXCEPTIONS};
use super::libraries::Library;
use super::pack::Packs;
use super::sdl::Sdl;
use super::threads::{self, Threading};
use super::{cannot_start, emscripten_version, page, replace_file, static_data};

/// Where web/kit/link/start.js looks for the driver.
const RUNTIME: &str = "vow-runtime";

/// The user's own arguments override these.
const TO_LINK: &[&str] = &[
    "-sALLOW_MEMORY_GROWTH",
    "-sALLOW_TABLE_GROWTH",
    "-sINITIAL_MEMORY=32MB",
    // As on Linux.
    "-sTOTAL_STACK=8MB",
    // Debian's Emscripten lacks the minifier.
    "-sMINIFY_HTML=0",
    // Nothing in a program refers to its start, which the linker would leave in the archive.
    "-Wl,--undefined=vow_program,--undefined=vow_diagnose,--undefined=vow_restore_files",
    "-Wl,--wrap=_ZSt9terminatev,--wrap=_Unwind_RaiseException",
    "-Wl,--wrap=__throw_exception_with_stack_trace",
    "-Wl,--wrap=emscripten_thread_sleep,--wrap=pthread_create",
    "-Wl,--wrap=dlopen,--wrap=dlsym,--wrap=dlclose,--wrap=dlerror",
];

/// The driver calls `main`, and `exit` runs the handlers, whatever the user's arguments say.
const TO_LINK_LAST: [&str; 2] = ["-sINVOKE_RUN=0", "-sEXIT_RUNTIME=1"];

/// The files of web/kit/link, each with the option that takes it.
const SCRIPTS: [(&str, &str); 4] = [
    ("--js-library", "library.js"),
    ("--post-js", "failures.js"),
    ("--post-js", "files.js"),
    ("--post-js", "start.js"),
];

pub struct Link {
    pub kit: PathBuf,
    /// The file that the user named.
    pub program: PathBuf,
    /// The page to link in its place.
    pub page: Option<PathBuf>,
    pub packs: Packs,
    pub sdl: Option<Sdl>,
    pub threading: Threading,
}

impl Link {
    /// Runs the compiler with the user's `words` between the kit's own.
    pub fn run(&self, mut compiler: Command, words: Vec<OsString>) -> Result<ExitStatus> {
        if let Some(folder) = self.program.parent() {
            fs::create_dir_all(folder)
                .with_context(|| format!("cannot create {}", folder.display()))?;
        }
        // Before the user's inputs, where a `-x` cannot apply to them.
        self.add_libraries(&mut compiler)?;
        self.add_defaults(&mut compiler)?;
        // This one is searched last, since volk has variables with the names of its functions.
        compiler.args(words).arg("-lvulkan").args(TO_LINK_LAST);
        if self.threading == Threading::Pthreads {
            compiler.args(threads::to_link(&self.kit));
        }
        if let Some(page) = &self.page {
            compiler.arg("-o").arg(page);
        }
        let status = static_data::link(&mut compiler)
            .map_err(|error| cannot_start(&compiler.get_program().to_string_lossy(), &error))?;
        if status.success() {
            self.finish()?;
        }
        Ok(status)
    }

    /// What the compiler is asked to write.
    fn output(&self) -> &Path {
        self.page.as_ref().unwrap_or(&self.program)
    }

    fn add_libraries(&self, compiler: &mut Command) -> Result<()> {
        let (kit, threading, version) = (&self.kit, self.threading, emscripten_version()?);
        threading.check_support(&version)?;
        compiler.arg(Library::glfw(kit, threading)?.archive(&version)?);
        if let Some(sdl) = self.sdl {
            compiler.args(sdl.to_link(kit, &version, threading)?);
        }
        let vulkan = Library::vulkan(kit, threading)?.archive(&version)?;
        compiler.arg("-L").arg(vulkan.with_file_name("")).arg("-L").arg(kit.join("lib"));
        Ok(())
    }

    fn add_defaults(&self, compiler: &mut Command) -> Result<()> {
        compiler.args(self.packs.to_preload(&self.program)?);
        compiler.args(TO_LINK).arg(format!("-sGLOBAL_BASE={DRIVER_MEMORY}"));
        for (option, file) in SCRIPTS {
            compiler.arg(option).arg(self.kit.join("link").join(file));
        }
        if self.output().extension().is_some_and(|extension| extension == "html") {
            compiler.arg("--shell-file").arg(self.kit.join("link/page.html"));
        }
        Ok(())
    }

    fn finish(&self) -> Result<()> {
        let program = &self.program;
        // Make looks for the file that it named.
        if self.page.is_some() && program.extension().is_none() {
            fs::copy(program.with_extension("js"), program)?;
        }
        // A configure script may link to /dev/null.
        if !program.is_file() {
            return Ok(());
        }
        refuse_javascript_exceptions(program)?;
        let folder = program.with_file_name(RUNTIME);
        add_runtime(&self.kit, &folder, self.threading)
            .with_context(|| format!("cannot write {}", folder.display()))?;
        page::complete(self.output(), &folder.join(self.threading.driver()))
    }
}

/// A library that the linker found by itself can still bring them in.
fn refuse_javascript_exceptions(program: &Path) -> Result<()> {
    let is_page = program.extension().is_some_and(|extension| extension == "html");
    let script = if is_page { program.with_extension("js") } else { program.to_owned() };
    if fs::read_to_string(script).is_ok_and(|script| script.contains("function invoke_")) {
        fs::remove_file(program)?;
        bail!("an object was not compiled by `vow web`, and cannot work with it: {EXCEPTIONS}");
    }
    Ok(())
}

fn add_runtime(kit: &Path, folder: &Path, threading: Threading) -> Result<()> {
    let (runtime, service_worker) = (kit.join("runtime"), threads::SERVICE_WORKER);
    match threading {
        Threading::Single => copy_folder(&runtime, folder, &runtime.join("threads")),
        Threading::Pthreads => {
            copy_folder(&runtime, folder, &runtime.join(Threading::Single.driver()))?;
            copy_file(&kit.join(service_worker), &folder.with_file_name(service_worker))
        }
    }
}

fn copy_folder(from: &Path, to: &Path, unused: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        match entry.path() {
            path if path == unused => {}
            path if path.is_dir() => copy_folder(&path, &to.join(entry.file_name()), unused)?,
            path => copy_file(&path, &to.join(entry.file_name()))?,
        }
    }
    Ok(())
}

fn copy_file(from: &Path, to: &Path) -> Result<()> {
    Ok(replace_file(to, &fs::read(from)?)?)
}
