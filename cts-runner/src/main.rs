//! `vow-cts` runs subsets of the Khronos Vulkan CTS on Vow and judges them against a baseline.
//!
//! The exit status is 0 when nothing regressed, 1 on a regression, 2 when the run could not be
//! made and 130 when it was interrupted.

mod args;
mod baseline;
mod batch;
mod compare;
mod driver;
mod interrupt;
mod list;
mod not_offered;
mod outcome;
mod output_dir;
mod pattern;
mod progress;
mod qpa;
mod relay;
mod report;
mod run;
mod select;
mod transcript;
mod xvfb;

use std::process::ExitCode;

use clap::Parser;

use args::Command;

fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Run(args) => run::run(&args),
        Command::List(args) => select::print(&args),
        Command::Compare(args) => compare::compare(&args),
        Command::Relay(args) => relay::relay(&args),
    };
    result.unwrap_or_else(|error| {
        if error
            .downcast_ref::<std::io::Error>()
            .is_none_or(|e| e.kind() != std::io::ErrorKind::BrokenPipe)
        {
            eprintln!("vow-cts: {error:#}");
        }
        ExitCode::from(2)
    })
}
