//! `vow info`: the hosts, and what Vow makes of the chosen one.

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgMatches, arg};
use serde_json::{Map, Value, json};
use vow::caps::{FEATURES, Support, device_version, missing_for_1_4};
use vow::host::{Abilities, Candidate, Host, LimitSet, survey};

use crate::settings::{HostFlags, cause};

const WIDTH: usize = 100;

pub fn command() -> clap::Command {
    clap::Command::new("info")
        .about("List the hosts, and which features are native, emulated or missing")
        .args(HostFlags::args())
        .arg(arg!(--json "Print JSON"))
}

pub fn info(args: &ArgMatches) -> Result<ExitCode> {
    let settings = HostFlags::new(args).settings()?;
    let (candidates, chosen) = (survey(&settings), Host::with_settings(&settings));
    let out = &mut io::stdout().lock();
    if args.get_flag("json") {
        writeln!(out, "{:#}", to_json(&candidates, chosen.as_ref().ok(), settings.limits))?;
    } else {
        write_text(out, &candidates, chosen.as_ref().ok(), settings.limits)?;
    }
    chosen.map(|_| ExitCode::SUCCESS).map_err(cause)
}

fn vulkan(host: &Abilities) -> String {
    format!("1.{}", ash::vk::api_version_minor(device_version(host)))
}

fn to_json(candidates: &[Candidate], chosen: Option<&Host>, limits: LimitSet) -> Value {
    let describe = |host: &Host| {
        let info = &host.abilities.info;
        json!({
            "origin": host.origin,
            "name": info.name,
            "backend": info.backend.to_str(),
            "type": format!("{:?}", info.device_type),
            "driver": format!("{} {}", info.driver, info.driver_info).trim(),
        })
    };
    let features = |host: &Host| {
        Map::from_iter(
            FEATURES
                .iter()
                .map(|feature| (feature.name.to_owned(), json!(feature.support(&host.abilities)))),
        )
    };
    let unusable = |candidate: &Candidate| {
        Some(json!({ "origin": candidate.origin, "cause": candidate.hosts.as_ref().err()? }))
    };
    let hosts = candidates.iter().flat_map(|candidate| candidate.hosts.iter().flatten());
    json!({
        "version": env!("CARGO_PKG_VERSION"),
        "hosts": Vec::from_iter(hosts.map(describe)),
        "unusable": Vec::from_iter(candidates.iter().filter_map(unusable)),
        "chosen": chosen.map(describe),
        "profile": chosen.map(|host| host.abilities.profile.to_string()),
        "limits": chosen.map(|_| limits.to_string()),
        "vulkan": chosen.map(|host| vulkan(&host.abilities)),
        "missing_for_1_4": chosen.map(|host| missing_for_1_4(&host.abilities)),
        "features": chosen.map(features),
    })
}

fn write_text(
    out: &mut impl Write,
    candidates: &[Candidate],
    chosen: Option<&Host>,
    limits: LimitSet,
) -> io::Result<()> {
    writeln!(
        out,
        "Vow {}\n\nHosts (give a path to --host to choose one)",
        env!("CARGO_PKG_VERSION")
    )?;
    for Candidate { origin, hosts } in candidates {
        writeln!(out, "  {origin}")?;
        match hosts {
            Ok(hosts) => hosts
                .iter()
                .map(|host| &host.abilities.info)
                .try_for_each(|info| writeln!(out, "    {} ({:?})", info.name, info.device_type))?,
            Err(cause) => writeln!(out, "    not usable: {cause}")?,
        }
    }
    let Some(Host { abilities, origin, .. }) = chosen else { return Ok(()) };
    writeln!(
        out,
        "\nChosen: {} from {origin}\nProfile: {}\nLimits: {limits}",
        abilities.info.name, abilities.profile
    )?;
    writeln!(out, "Vulkan: {}", vulkan(abilities))?;
    for missing in missing_for_1_4(abilities) {
        writeln!(out, "  1.4 needs {missing}")?;
    }
    let titles = [
        (Support::Native, "Native features"),
        (Support::Emulated, "Emulated features"),
        (
            Support::Missing,
            "Missing on this host (features not listed at all are missing on every host)",
        ),
    ];
    for (support, title) in titles {
        let mut lines: Vec<String> = Vec::new();
        for feature in FEATURES.iter().filter(|feature| feature.support(abilities) == support) {
            match lines.last_mut().filter(|line| line.len() + feature.name.len() < WIDTH) {
                Some(line) => line.extend([" ", feature.name]),
                None => lines.push(format!("  {}", feature.name)),
            }
        }
        writeln!(
            out,
            "\n{title}\n{}",
            if lines.is_empty() { "  none".to_owned() } else { lines.join("\n") }
        )?;
    }
    Ok(())
}
