//! `vow shader`: the WGSL for one entry point, made by the code that a draw goes through.

mod draw;
mod module;

use std::fs;
use std::io::{self, Cursor, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use ash::vk;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgMatches, arg, value_parser};
use vow::host::{Abilities, Host};
use vow::shader::{Source, Stage, compiler, entry};
use vow::state::GraphicsState;

use crate::settings::{HostFlags, cause};

const STAGES: &[(&str, Stage)] = &[
    ("vertex", Stage::Vertex),
    ("control", Stage::TessellationControl),
    ("evaluation", Stage::TessellationEvaluation),
    ("geometry", Stage::Geometry),
    ("fragment", Stage::Fragment),
    ("compute", Stage::Compute),
];

const TOPOLOGIES: &[(&str, vk::PrimitiveTopology)] = &[
    ("triangles", vk::PrimitiveTopology::TRIANGLE_LIST),
    ("triangle-strip", vk::PrimitiveTopology::TRIANGLE_STRIP),
    ("triangle-fan", vk::PrimitiveTopology::TRIANGLE_FAN),
    ("lines", vk::PrimitiveTopology::LINE_LIST),
    ("line-strip", vk::PrimitiveTopology::LINE_STRIP),
    ("points", vk::PrimitiveTopology::POINT_LIST),
];

const POLYGON_MODES: &[(&str, vk::PolygonMode)] = &[
    ("fill", vk::PolygonMode::FILL),
    ("line", vk::PolygonMode::LINE),
    ("point", vk::PolygonMode::POINT),
];

const LINE_MODES: &[(&str, vk::LineRasterizationModeEXT)] = &[
    ("rectangular", vk::LineRasterizationModeEXT::RECTANGULAR),
    ("bresenham", vk::LineRasterizationModeEXT::BRESENHAM),
    ("smooth", vk::LineRasterizationModeEXT::RECTANGULAR_SMOOTH),
];

/// Makes an argument take one of the names, and stand for its value.
fn one_of<T: Copy + Send + Sync>(arg: Arg, choices: &'static [(&'static str, T)]) -> Arg {
    let names = PossibleValuesParser::new(choices.iter().map(|(name, _)| *name));
    arg.value_parser(names.try_map(|given| {
        choices.iter().find(|(name, _)| *name == given).map(|(_, value)| *value).ok_or("unknown")
    }))
}

pub fn command() -> clap::Command {
    let topology =
        arg!(--topology <TOPOLOGY>).help("[default: lines if a line state is set, else triangles]");
    clap::Command::new("shader")
        .about("Print the WGSL that Vow generates for a SPIR-V shader")
        .args([
            arg!(<FILE> "A SPIR-V binary").value_parser(value_parser!(PathBuf)),
            arg!(--entry <NAME> "The entry point, if there are several"),
            one_of(arg!(--stage <STAGE> "The entry point's stage, if names are shared"), STAGES),
            arg!(--constant <SETTING> ... "A specialisation constant, as in 0=7, 1=0.5 or 2=true")
                .value_parser(constant),
            arg!(--portable "Assume only what every browser offers, and open no host")
                .conflicts_with_all(["host", "profile"]),
        ])
        .args(HostFlags::args())
        .next_help_heading("State")
        .args([
            one_of(topology, TOPOLOGIES),
            one_of(arg!(--"polygon-mode" <MODE> "[default: fill]"), POLYGON_MODES),
            one_of(arg!(--"line-mode" <MODE> "[default: rectangular]"), LINE_MODES),
            arg!(--stipple "Stipple lines"),
            one_of(arg!(--samples <COUNT> "[default: 1]"), &[("1", 1_u32), ("4", 4)]),
            arg!(--"sample-shading" "Shade each sample"),
            arg!(--"alpha-to-coverage" "Turn alpha into coverage"),
            arg!(--"alpha-to-one" "Replace alpha by one"),
            arg!(--representative "Run the representative fragment test"),
        ])
}

fn constant(text: &str) -> Result<(u32, String)> {
    let (id, value) = text.split_once('=').context("expected ID=VALUE")?;
    Ok((id.parse()?, value.to_owned()))
}

pub fn shader(args: &ArgMatches) -> Result<ExitCode> {
    let path: &PathBuf = args.get_one("FILE").context("no file given")?;
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let words = ash::util::read_spv(&mut Cursor::new(bytes)).with_context(|| {
        format!(
            "{} is not a SPIR-V binary (glslangValidator -V or spirv-as makes one)",
            path.display()
        )
    })?;
    let (stage, name) = choose_entry_point(args, &words)?;
    let settings = args.get_many::<(u32, String)>("constant").unwrap_or_default();
    let specialization = settings
        .map(|(id, value)| Ok((*id, module::constant_bytes(&words, *id, value)?)))
        .collect::<Result<Vec<_>>>()?;
    let source =
        Source { words: &words, stage, entry_point: &name, specialization: &specialization };
    let translation =
        compiler::translate(&source).map_err(cause).with_context(|| path.display().to_string())?;

    let abilities = match args.get_flag("portable") {
        true => Abilities::minimum(),
        false => Host::with_settings(&HostFlags::new(args).settings()?).map_err(cause)?.abilities,
    };
    let wgsl = match stage {
        Stage::Compute => entry::compute(
            &abilities,
            &translation,
            &entry::ComputeKey::guess(&abilities, &translation.interface),
        )
        .map_err(cause)?,
        Stage::Vertex | Stage::Fragment => draw::wgsl(&abilities, translation, state(args))?,
        _ => entry::stage_kernel(
            &abilities,
            &translation,
            &entry::StageKey::guess(&translation.interface),
        )
        .map_err(cause)?,
    };
    io::stdout().write_all(wgsl.as_bytes())?;
    Ok(ExitCode::SUCCESS)
}

fn choose_entry_point(args: &ArgMatches, words: &[u32]) -> Result<(Stage, String)> {
    let all = module::entry_points(words);
    let is_wanted = |(stage, name): &&(Stage, String)| {
        args.get_one::<Stage>("stage").is_none_or(|wanted| wanted == stage)
            && args.get_one::<String>("entry").is_none_or(|wanted| wanted == name)
    };
    match all.iter().filter(is_wanted).collect::<Vec<_>>().as_slice() {
        [only] => Ok((*only).clone()),
        _ if all.is_empty() => bail!("the module has no vertex, fragment or compute entry point"),
        _ => {
            let all = all
                .iter()
                .map(|(stage, name)| format!("{name} ({})", format!("{stage:?}").to_lowercase()));
            bail!(
                "choose one entry point with --entry and --stage: {}",
                Vec::from_iter(all).join(", ")
            )
        }
    }
}

fn state(args: &ArgMatches) -> GraphicsState {
    let (line_mode, stipple) = (args.get_one("line-mode").copied(), args.get_flag("stipple"));
    let polygon_mode = args.get_one("polygon-mode").copied();
    let draws_lines = (line_mode.is_some() || stipple) && polygon_mode.is_none();
    let topology = if draws_lines {
        vk::PrimitiveTopology::LINE_LIST
    } else {
        vk::PrimitiveTopology::TRIANGLE_LIST
    };
    let mut state = GraphicsState {
        topology: args.get_one("topology").copied().unwrap_or(topology),
        polygon_mode: polygon_mode.unwrap_or(vk::PolygonMode::FILL),
        line_width: 1.0,
        line_mode: line_mode.unwrap_or_default(),
        line_stipple_enable: stipple,
        samples: args.get_one("samples").copied().unwrap_or(1),
        min_sample_shading: f32::from(args.get_flag("sample-shading")),
        alpha_to_coverage: args.get_flag("alpha-to-coverage"),
        alpha_to_one: args.get_flag("alpha-to-one"),
        representative_fragment_test: args.get_flag("representative"),
        ..GraphicsState::default()
    };
    state.blend.iter_mut().for_each(|blend| blend.write_mask = vk::ColorComponentFlags::RGBA);
    state
}
