//! The `vow` command: runs programs on Vow, and inspects and diagnoses it.

mod doctor;
mod handover;
mod info;
mod installation;
mod parallel;
#[cfg(windows)]
mod registration;
mod run;
mod settings;
mod shader;
mod test_frame;
mod web;

use std::io::{self, ErrorKind};
use std::process::ExitCode;

fn main() -> ExitCode {
    let command = clap::Command::new("vow")
        .about("Runs programs on Vow, a Vulkan driver on top of WebGPU")
        .version(env!("CARGO_PKG_VERSION"))
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([run::command(), info::command(), doctor::command(), shader::command()])
        .subcommand(web::command());
    #[cfg(windows)]
    let command = command.subcommands(registration::commands());
    let result = match command.get_matches().subcommand() {
        #[cfg(windows)]
        Some(("register", _)) => registration::register(),
        #[cfg(windows)]
        Some(("unregister", _)) => registration::unregister(),
        Some(("run", args)) => run::run(args),
        Some(("info", args)) => info::info(args),
        Some(("doctor", args)) => doctor::doctor(args),
        Some(("shader", args)) => shader::shader(args),
        Some(("web", args)) => web::web(args),
        _ => unreachable!("clap insists on one of the subcommands"),
    };
    result.unwrap_or_else(|error| {
        // A reader such as `head` has seen enough.
        if error
            .downcast_ref::<io::Error>()
            .is_none_or(|error| error.kind() != ErrorKind::BrokenPipe)
        {
            eprintln!("vow: {error:#}");
        }
        ExitCode::FAILURE
    })
}
