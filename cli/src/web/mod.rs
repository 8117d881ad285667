//! `vow web`: builds C and C++ programs for a browser with Emscripten, and serves them.

mod arguments;
mod build_systems;
mod compile;
mod libraries;
mod link;
mod machine;
mod pack;
mod page;
#[cfg(unix)]
mod run;
mod sdl;
mod static_data;
mod threads;

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::{self, Command, ExitCode};
use std::{env, fs, thread};

use anyhow::{Context, Result, anyhow, ensure};
use clap::{ArgMatches, arg, value_parser};

pub fn command() -> clap::Command {
    let passing_on = |name, about| {
        let words = arg!([ARGS] ...).trailing_var_arg(true).allow_hyphen_values(true);
        clap::Command::new(name).about(about).arg(words.value_parser(value_parser!(OsString)))
    };
    let serve = clap::Command::new("serve").about("Serve a folder to this machine").args([
        arg!([DIR] "The folder").default_value(".").value_parser(value_parser!(PathBuf)),
        arg!(--port <PORT> "The port; 0 picks a free one")
            .default_value("8000")
            .value_parser(value_parser!(u16)),
    ]);
    let run = clap::Command::new("run").about("Run a program without a window from here").arg(
        arg!(<PROGRAM> ... "The program's script, and then its arguments").trailing_var_arg(true),
    );
    clap::Command::new("web")
        .about("Build C and C++ programs for a browser")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([
            passing_on("cc", "Compile and link C; `-o NAME.html` makes a page"),
            passing_on("c++", "Compile and link C++; `-o NAME.html` makes a page"),
            passing_on("cmake", "Run CMake with these compilers and the kit's packages"),
            passing_on("meson", "Run Meson with these compilers and the kit's packages"),
            passing_on("env", "Run Make or another command with them in its environment"),
            clap::Command::new("search-paths").hide(true),
            serve,
            run,
        ])
}

pub fn web(args: &ArgMatches) -> Result<ExitCode> {
    let (name, args) = args.subcommand().context("no subcommand given")?;
    let words = || args.get_many("ARGS").unwrap_or_default().cloned().collect::<Vec<OsString>>();
    match name {
        "cc" => compile::compile("emcc", &words()),
        "c++" => compile::compile("em++", &words()),
        "cmake" => build_systems::cmake(words()),
        "meson" => build_systems::meson(words()),
        "env" => build_systems::env(words()),
        "search-paths" => build_systems::print_search_paths(),
        "run" => run(args),
        _ => serve(args),
    }
}

/// The web kit of the installation that this command is in.
fn kit() -> Result<PathBuf> {
    let program = env::current_exe()?.canonicalize()?;
    let kit = program.ancestors().nth(2).unwrap_or(&program).join("share/vow/web");
    ensure!(
        kit.is_dir(),
        "there is no web kit in {}: install Vow from a package, or with \
         `cargo xtask install --web`, and run the installed `vow`",
        kit.display()
    );
    Ok(kit)
}

/// Runs a tool to a successful end, and returns what it printed.
fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command.output().map_err(|error| cannot_start(&program, &error))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{program} ended with {}:\n{complaint}", output.status);
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// Renames the contents into place, since a parallel build may be writing or reading the file too.
fn replace_file(path: &Path, contents: &[u8]) -> io::Result<()> {
    let draft = path.with_file_name(format!(".{}", process::id()));
    fs::write(&draft, contents)?;
    fs::rename(draft, path)
}

fn emscripten_version() -> Result<String> {
    output(Command::new("emcc").arg("-dumpversion"))
}

/// The first number of a version, or 0.
fn major(version: &str) -> u32 {
    version.split('.').next().and_then(|major| major.parse().ok()).unwrap_or(0)
}

fn cannot_start(program: &str, error: &io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::NotFound if program.starts_with("em") => {
            anyhow!("{program} is not on the PATH: install Emscripten 4 or later")
        }
        ErrorKind::NotFound => anyhow!("{program} is not on the PATH"),
        _ => anyhow!("cannot run {program}: {error}"),
    }
}

#[cfg(unix)]
fn run(args: &ArgMatches) -> Result<ExitCode> {
    let words = Vec::from_iter(args.get_many::<String>("PROGRAM").unwrap_or_default().cloned());
    let (program, arguments) = words.split_first().context("no program given")?;
    run::run(program, arguments)
}

#[cfg(not(unix))]
fn run(_: &ArgMatches) -> Result<ExitCode> {
    anyhow::bail!("`vow web run` needs Linux or macOS")
}

fn serve(args: &ArgMatches) -> Result<ExitCode> {
    let folder = args.get_one::<PathBuf>("DIR").context("no folder given")?;
    ensure!(folder.is_dir(), "{} is not a folder", folder.display());
    let port = *args.get_one("port").context("no port given")?;
    let address = vow_web_server::serve_isolated(folder.clone(), port)?;
    println!("Serving {} at {address} until you press Ctrl-C", folder.display());
    loop {
        thread::park();
    }
}
