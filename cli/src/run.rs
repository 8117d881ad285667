//! `vow run`: selects Vow for a program, and hands over to it.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{self, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

use anyhow::{Context, Result};
use clap::{ArgMatches, arg, value_parser};

use crate::handover::hand_over;
use crate::installation;
use crate::settings::HostFlags;

const WGPU_OVERRIDE: &str = "WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER";

pub fn command() -> clap::Command {
    let dump = arg!(--dump <DIR> "Write each generated shader and the IR to this folder");
    let program = arg!(<PROGRAM> ... "The program and its arguments").trailing_var_arg(true);
    clap::Command::new("run").about("Run a program on Vow").args(HostFlags::args()).args([
        dump.value_parser(value_parser!(PathBuf)),
        program.value_parser(value_parser!(OsString)),
    ])
}

pub fn run(args: &ArgMatches) -> Result<ExitCode> {
    let mut words = args.get_many::<OsString>("PROGRAM").unwrap_or_default();
    let program = words.next().context("no program given")?;
    let mut command = Command::new(program);
    installation::select(command.args(words), &installation::manifest()?)?;
    HostFlags::new(args).export(&mut command)?;
    // wgpu hides a driver whose conformance version is 0, as Vow's is.
    if env::var_os(WGPU_OVERRIDE).is_none() {
        command.env(WGPU_OVERRIDE, "1");
    }
    if let Some(folder) = args.get_one::<PathBuf>("dump") {
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        command.env("VOW_DUMP", path::absolute(folder)?);
    }
    #[cfg(windows)]
    if let Some(hindrance) = crate::registration::hindrance() {
        eprintln!("vow: {hindrance}");
    }
    let error = hand_over(&mut command);
    eprintln!("vow: cannot run {}: {error}", program.display());
    // A shell's statuses for the same two faults.
    Ok(ExitCode::from(if error.kind() == ErrorKind::NotFound { 127 } else { 126 }))
}
