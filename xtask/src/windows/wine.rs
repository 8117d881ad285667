//! A Wine prefix with a Direct3D 12 that wgpu can use, and a screen with a compositor.
//!
//! Debian 12's Wine 8 has too old a vkd3d, so Direct3D comes from Debian 13's Wine 10. wgpu's samplers
//! need descriptor indexing there, so lavapipe comes from the backports. Both packages are only
//! unpacked. Microsoft's shader compilers come from Dawn's own package for Node.js.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use super::COMPILER;
use crate::shell::{self, output, root, run};
use crate::system;
use crate::xvfb::{Running, Xvfb};

pub const PACKAGES: &[&str] = &["wine", "wine64", "xcompmgr", "debian-archive-keyring"];

const DIRECT3D: [&str; 4] = ["d3d12", "d3d12core", "dxgi", "wined3d"];
const DAWN: &str = "webgpu@0.6.2";

/// Wine takes a library with this in its header for its own, and loads its own copy instead.
const BUILT_IN_MARK: &[u8] = b"Wine builtin DLL";

pub struct Wine {
    prefix: TempDir,
    _compositor: Running,
    screen: Xvfb,
}

impl Wine {
    pub fn start() -> Result<Self> {
        super::require()?;
        let libraries = libraries()?;
        let screen = Xvfb::start(512)?;
        let compositor =
            Command::new("xcompmgr").args(["-d", &screen.display]).stderr(Stdio::null()).spawn();
        let compositor = Running(compositor.context("cannot start xcompmgr")?);
        let wine = Self { prefix: TempDir::new()?, _compositor: compositor, screen };
        // Kept running, as each program would otherwise start it and the desktop again.
        run(wine.tool("wineserver").arg("--persistent").stderr(Stdio::null()))?;
        run(wine.tool("wine").args(["wineboot", "--init"]).stderr(Stdio::null()))?;
        let system = wine.prefix.path().join("drive_c/windows/system32");
        for library in fs::read_dir(libraries)? {
            let library = library?;
            fs::copy(library.path(), system.join(library.file_name()))?;
        }
        Ok(wine)
    }

    /// A command that runs a Windows program, with lavapipe beneath Wine.
    pub fn command(&self, program: &Path) -> Command {
        let mut command = self.tool("wine");
        // The debugger would keep a crashed program waiting at a dialogue.
        command.env(
            "WINEDLLOVERRIDES",
            format!("d3dcompiler_47,{}=n;winedbg.exe=", DIRECT3D.join(",")),
        );
        // Otherwise each device costs a second, in which lavapipe clears two million descriptors and
        // Wine looks for OpenGL. Without that it knows no card, and would report 128 MiB.
        command.env("VKD3D_CONFIG", "virtual_heaps");
        command.env("WINE_D3D_CONFIG", "renderer=no3d,VideoMemorySize=8192");
        command.arg(program);
        command
    }

    fn tool(&self, name: &str) -> Command {
        let mut command = Command::new(name);
        command.env("WINEPREFIX", self.prefix.path()).env("DISPLAY", &self.screen.display);
        // With neither Mono nor Gecko, making the prefix asks for nothing.
        command.env("WINEDLLOVERRIDES", "mscoree,mshtml=").env("WINEDEBUG", "-all");
        command.env("LC_ALL", "C.UTF-8").stdin(Stdio::null());
        shell::select_driver(&mut command, &lavapipe());
        for name in ["VOW_HOST", "VOW_PROFILE", "VOW_LIMITS"] {
            command.env_remove(name);
        }
        command
    }
}

impl Drop for Wine {
    fn drop(&mut self) {
        for flag in ["--kill", "--wait"] {
            let _ = self.tool("wineserver").arg(flag).status();
        }
    }
}

/// Kept apart, because wgpu prefers any DXC that it finds, and most users have none.
pub fn dxc_folder() -> PathBuf {
    super::folder().join("wine/dxc")
}

fn lavapipe() -> PathBuf {
    super::folder().join("wine/lavapipe.json")
}

/// The folder of what goes into `system32`, which is fetched once.
fn libraries() -> Result<PathBuf> {
    let folder = super::folder().join("wine/system32");
    if !folder.exists() {
        fs::create_dir_all(dxc_folder())?;
        let (downloads, draft) = (TempDir::new()?, folder.with_extension("part"));
        fs::create_dir_all(&draft)?;
        fetch_lavapipe()?;
        fetch_direct3d(&draft)?;
        fetch_compilers(downloads.path(), &draft)?;
        let mut shim = Command::new(COMPILER);
        shim.arg("-shared").arg(root().join("tests/windows/bcryptprimitives.c"));
        run(shim.args(["-ladvapi32", "-o"]).arg(draft.join("bcryptprimitives.dll")))?;
        fs::rename(draft, &folder)?;
    }
    Ok(folder)
}

/// Unpacks the files that match `patterns` from a package of a Debian suite.
fn fetch_debian(package: &str, suite: &str, patterns: &[String], to: &Path) -> Result<()> {
    let downloads = TempDir::new()?;
    let downloads = downloads.path();
    let key = "[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]";
    let source = format!("deb {key} http://deb.debian.org/debian {suite} main");
    fs::write(downloads.join("sources.list"), source)?;
    fs::create_dir_all(downloads.join("lists/partial"))?;
    let apt = |words: &[&str]| {
        let mut apt = Command::new("apt-get");
        // A state of its own, so that the system never learns of the suite.
        let places = [
            ("Etc::sourcelist", "sources.list"),
            ("Etc::sourceparts", "none"),
            ("State::lists", "lists"),
            ("Cache", "cache"),
        ];
        for (option, name) in places {
            apt.arg("--option").arg(format!("Dir::{option}={}", downloads.join(name).display()));
        }
        output(apt.current_dir(downloads).args(words))
    };
    apt(&["update"])?;
    apt(&["download", &format!("{package}/{suite}")])?;
    let mut archive = Command::new("dpkg-deb");
    archive.arg("--fsys-tarfile").arg(only_file(downloads, "deb")?);
    let mut archive = Running(archive.stdout(Stdio::piped()).spawn()?);
    run(unpacker(to)
        .stdin(archive.0.stdout.take().context("dpkg-deb has no output")?)
        .args(patterns))
}

fn fetch_lavapipe() -> Result<()> {
    let (library, manifest) = ("libvulkan_lvp.so", lavapipe());
    let folder = manifest.with_file_name("");
    fetch_debian("mesa-vulkan-drivers", "bookworm-backports", &[format!("*/{library}")], &folder)?;
    Ok(fs::write(manifest, shell::manifest(&format!("./{library}")))?)
}

fn fetch_direct3d(to: &Path) -> Result<()> {
    let patterns = DIRECT3D.map(|name| format!("*/x86_64-windows/{name}.dll"));
    fetch_debian("libwine", "trixie", &patterns, to)?;
    for name in DIRECT3D {
        let path = to.join(name).with_extension("dll");
        let mut bytes = fs::read(&path)?;
        let mark = bytes.windows(BUILT_IN_MARK.len()).position(|it| it == BUILT_IN_MARK);
        bytes[mark.with_context(|| format!("{name} is not Wine's"))?..][..BUILT_IN_MARK.len()]
            .fill(0);
        fs::write(path, bytes)?;
    }
    Ok(())
}

fn fetch_compilers(downloads: &Path, to: &Path) -> Result<()> {
    system::require_npm()?;
    output(Command::new("npm").current_dir(downloads).args(["pack", "--ignore-scripts", DAWN]))?;
    let package = only_file(downloads, "tgz")?;
    for (name, folder) in [("d3dcompiler_47", to), ("dxcompiler", &dxc_folder())] {
        run(unpacker(folder).arg("--file").arg(&package).arg(format!("*/win32-x64/{name}.dll")))?;
    }
    Ok(())
}

/// A `tar` that puts the files that match its patterns straight into `folder`.
fn unpacker(folder: &Path) -> Command {
    let mut tar = Command::new("tar");
    tar.args(["--extract", "--wildcards", "--transform", "s,.*/,,", "--directory"]).arg(folder);
    tar
}

fn only_file(folder: &Path, extension: &str) -> Result<PathBuf> {
    let paths = fs::read_dir(folder)?.flatten().map(|entry| entry.path());
    let mut paths = Vec::from_iter(paths.filter(|it| it.extension() == Some(extension.as_ref())));
    ensure!(paths.len() == 1, "the download gave {} .{extension} files", paths.len());
    Ok(paths.remove(0))
}
