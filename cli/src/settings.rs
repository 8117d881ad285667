//! The flags that stand for `VOW_HOST`, `VOW_PROFILE` and `VOW_LIMITS`.

use std::ffi::OsString;
use std::path::{self, Path};
use std::process::Command;
use std::{env, io};

use anyhow::{Result, anyhow};
use clap::{Arg, ArgMatches, arg, value_parser};
use vow::host::{LimitSet, Profile, Settings};

pub struct HostFlags {
    host: Option<OsString>,
    profile: Option<String>,
    limits: Option<String>,
}

impl HostFlags {
    pub fn args() -> [Arg; 3] {
        let host = arg!(--host <HOST>).help(
            "A Vulkan driver's manifest, or a backend's name [default: VOW_HOST, or the best host]",
        );
        let profile = arg!(--profile <PROFILE>)
            .help("Whether native wgpu features may be used [default: VOW_PROFILE, or native]");
        let limits = arg!(--limits <LIMITS>)
            .help("The host's own limits, or WebGPU's defaults [default: VOW_LIMITS, or host]");
        [
            host.value_parser(value_parser!(OsString)),
            profile.value_parser(["native", "webgpu"]),
            limits.value_parser(["host", "webgpu"]),
        ]
    }

    pub fn new(args: &ArgMatches) -> Self {
        let host = args.get_one::<OsString>("host").cloned().or_else(|| env::var_os("VOW_HOST"));
        Self {
            host: host.filter(|host| !host.is_empty()),
            profile: args.get_one("profile").cloned(),
            limits: args.get_one("limits").cloned(),
        }
    }

    /// The environment's settings with the flags applied.
    pub fn settings(&self) -> Result<Settings> {
        vow::host::init_logging();
        let profile = match self.profile.as_deref() {
            Some("webgpu") => Profile::WebGpu,
            Some(_) => Profile::Native,
            None => Profile::from_environment().map_err(cause)?,
        };
        let limits = match self.limits.as_deref() {
            Some("webgpu") => LimitSet::WebGpu,
            Some(_) => LimitSet::Host,
            None => LimitSet::from_environment().map_err(cause)?,
        };
        Ok(Settings { host: self.host.clone(), profile, limits, ..Settings::default() })
    }

    /// Passes the flags on to a program.
    pub fn export(&self, command: &mut Command) -> io::Result<()> {
        if let Some(host) = self.host.clone() {
            // The program may change its directory before it opens Vulkan.
            command.env(
                "VOW_HOST",
                if Path::new(&host).is_file() { path::absolute(host)?.into() } else { host },
            );
        }
        command.envs(self.profile.iter().map(|profile| ("VOW_PROFILE", profile)));
        command.envs(self.limits.iter().map(|limits| ("VOW_LIMITS", limits)));
        Ok(())
    }
}

/// A driver error without its Vulkan code, which means nothing on a command line.
pub fn cause(error: vow::Error) -> anyhow::Error {
    anyhow!(error.cause)
}
