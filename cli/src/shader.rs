//! `vow shader`: the WGSL for one entry point, made by the code that a draw goes through.
//!
//! What a real pipeline would supply is made up: the other stage, and 32-bit attributes and
//! attachments that match the shader's variables.

use std::fs;
use std::io::{self, Cursor, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use ash::vk;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgMatches, arg, value_parser};
use rspirv::spirv::{ExecutionModel, Op};
use vow::host::{Abilities, Host};
use vow::lower::likely_keys;
use vow::object::{AttachmentFormats, Shader};
use vow::shader::{BuiltIns, Interface, Scalar, Source, Stage, Translation, entry, spirv};
use vow::state::{GraphicsState, VertexAttribute, VertexInput};

use crate::settings::{HostFlags, cause};

const STAGES: &[(&str, Stage)] =
    &[("vertex", Stage::Vertex), ("fragment", Stage::Fragment), ("compute", Stage::Compute)];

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
    clap::Command::new("shader")
        .about("Print the WGSL that Vow generates for a SPIR-V shader")
        .args([
            arg!(<FILE> "A SPIR-V binary").value_parser(value_parser!(PathBuf)),
            arg!(--entry <NAME> "The entry point, if there are several"),
            one_of(arg!(--stage <STAGE> "The entry point's stage, if its name is not enough"), STAGES),
            arg!(--constant <SETTING> ... "A specialisation constant, as in 0=7, 1=0.5 or 2=true").value_parser(constant),
            arg!(--portable "Assume only what every browser offers, and open no host").conflicts_with_all(["host", "profile"]),
        ])
        .args(HostFlags::args())
        .next_help_heading("State")
        .args([
            one_of(arg!(--topology <TOPOLOGY> "[default: lines if a line state is set, else triangles]"), TOPOLOGIES),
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

fn constant(text: &str) -> Result<(u32, Vec<u8>)> {
    let (id, value) = text.split_once('=').context("expected ID=VALUE")?;
    let bits = match value {
        "true" | "false" => u32::from(value == "true"),
        _ if value.contains('.') => value.parse::<f32>()?.to_bits(),
        _ if value.starts_with('-') => value.parse::<i32>()?.cast_unsigned(),
        _ => value.parse()?,
    };
    Ok((id.parse()?, bits.to_le_bytes().to_vec()))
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
    let specialization: Vec<(u32, Vec<u8>)> =
        args.get_many("constant").unwrap_or_default().cloned().collect();
    let source =
        Source { words: &words, stage, entry_point: &name, specialization: &specialization };
    let translation =
        spirv::translate(&source).map_err(cause).with_context(|| path.display().to_string())?;

    let abilities = match args.get_flag("portable") {
        true => Abilities::minimum(),
        false => Host::with_settings(&HostFlags::new(args).settings()?).map_err(cause)?.abilities,
    };
    let wgsl = match stage {
        Stage::Compute => entry::compute(
            &abilities,
            &translation,
            &entry::ComputeKey::guess(&translation.interface),
        )
        .map_err(cause)?,
        Stage::Vertex | Stage::Fragment => graphics(&abilities, translation, state(args))?,
    };
    io::stdout().write_all(wgsl.as_bytes())?;
    Ok(ExitCode::SUCCESS)
}

fn choose_entry_point(args: &ArgMatches, words: &[u32]) -> Result<(Stage, String)> {
    let all = entry_points(words);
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

/// Stops quietly at a broken instruction, which translation will name.
fn entry_points(words: &[u32]) -> Vec<(Stage, String)> {
    const HEADER_WORDS: usize = 5;
    let mut found = Vec::new();
    let mut rest = words.get(HEADER_WORDS..).unwrap_or_default();
    while let Some((instruction @ [first, ..], after)) =
        rest.first().and_then(|first| rest.split_at_checked((first >> 16) as usize))
    {
        rest = after;
        let [_, model, _, name @ ..] = instruction else { continue };
        let stage = match ExecutionModel::from_u32(*model)
            .filter(|_| first & 0xffff == Op::EntryPoint as u32)
        {
            Some(ExecutionModel::Vertex) => Stage::Vertex,
            Some(ExecutionModel::Fragment) => Stage::Fragment,
            Some(ExecutionModel::GLCompute) => Stage::Compute,
            _ => continue,
        };
        let name: Vec<u8> =
            name.iter().flat_map(|word| word.to_le_bytes()).take_while(|&byte| byte != 0).collect();
        found.push((stage, String::from_utf8_lossy(&name).into_owned()));
    }
    found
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

fn graphics(
    abilities: &Abilities,
    translation: Translation,
    mut state: GraphicsState,
) -> Result<String> {
    let is_vertex = translation.interface.stage == Stage::Vertex;
    let other = match &translation.interface {
        own if is_vertex => Interface {
            stage: Stage::Fragment,
            inputs: own.outputs.clone(),
            ..Interface::default()
        },
        own => {
            Interface { stage: Stage::Vertex, outputs: own.inputs.clone(), ..Interface::default() }
        }
    };
    let other = Translation { interface: other, ..Translation::no_fragment().clone() };
    let [vertex, fragment] = if is_vertex { [translation, other] } else { [other, translation] }
        .map(Arc::new)
        .map(Shader::new);

    let attributes = (0..).zip(&vertex.interface().inputs).map(|(index, input)| VertexAttribute {
        location: input.location,
        binding: 0,
        format: format(input.scalar),
        offset: index * 16,
    });
    state.vertex_input =
        Arc::new(VertexInput { attributes: attributes.collect(), ..VertexInput::default() });
    state.vertex_strides[0] = 16 * vertex.interface().inputs.len() as u32;
    let mut formats = AttachmentFormats::default();
    for output in &fragment.interface().outputs {
        formats.colors.resize(output.location as usize, vk::Format::UNDEFINED);
        formats.colors.push(format(output.scalar));
    }
    if fragment.interface().built_ins.contains(BuiltIns::FRAG_DEPTH) {
        (formats.depth, state.depth_test, state.depth_write) = (vk::Format::D32_SFLOAT, true, true);
    }

    let keys = likely_keys(abilities, &vertex, Some(&fragment), &state, &formats).map_err(cause)?;
    let key = keys.first().context("this state draws nothing")?;
    match is_vertex {
        true => entry::vertex(abilities, &vertex.translation, &key.vertex),
        false => entry::fragment(abilities, &fragment.translation, &key.fragment),
    }
    .map_err(cause)
}

fn format(scalar: Scalar) -> vk::Format {
    match scalar {
        Scalar::Float => vk::Format::R32G32B32A32_SFLOAT,
        Scalar::Sint => vk::Format::R32G32B32A32_SINT,
        Scalar::Uint => vk::Format::R32G32B32A32_UINT,
    }
}
