//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::{Args, Parser};

use crate::relay::RelayArgs;
use crate::select::SUITES;

/// Runs subsets of the Khronos Vulkan CTS on Vow.
#[derive(Parser)]
#[command(name = "vow-cts", version)]
pub enum Command {
    /// Run cases and judge them against the baseline
    Run(Box<RunArgs>),
    /// Print the cases that `run` would run
    List(SelectArgs),
    /// Put two runs side by side
    Compare(CompareArgs),
    #[command(hide = true)]
    Relay(RelayArgs),
}

/// Says which cases to take.
#[derive(Args)]
pub struct SelectArgs {
    /// Case names, in which * stands for any text
    pub patterns: Vec<String>,
    /// The deqp-vk executable
    #[arg(long, env = "DEQP_VK", value_name = "PATH")]
    pub deqp_vk: Option<PathBuf>,
    /// A named suite
    #[arg(long, value_name = "NAME", value_parser = SUITES.map(|(name, _)| name))]
    pub suite: Vec<String>,
    /// A file of case names or patterns, one to a line
    #[arg(long, value_name = "FILE")]
    pub list: Vec<PathBuf>,
    /// Of the cases selected, keep only those that match
    #[arg(long, value_name = "PATTERN")]
    pub only: Vec<String>,
    /// Leave out the cases that match
    #[arg(long, value_name = "PATTERN")]
    pub exclude: Vec<String>,
    /// Take one case in N, or the Kth of N disjoint parts
    #[arg(long, value_name = "[K/]N", default_value = "1")]
    pub fraction: Fraction,
    /// Take at most this many cases, spread over the selection
    #[arg(long, value_name = "COUNT")]
    pub sample: Option<NonZeroUsize>,
}

/// Says how to run the cases and where the results go.
#[derive(Args)]
pub struct RunArgs {
    #[command(flatten)]
    pub select: SelectArgs,
    /// Run the driver with this manifest instead of Vow
    #[arg(long, value_name = "MANIFEST", conflicts_with = "library")]
    pub icd: Option<PathBuf>,
    /// The build of Vow to run [default: the one beside vow-cts]
    #[arg(long, value_name = "PATH")]
    pub library: Option<PathBuf>,
    /// Vow's host: a driver manifest or a backend's name
    #[arg(long, env = "VOW_HOST")]
    pub host: Option<String>,
    /// Vow's profile: native or webgpu
    #[arg(long, env = "VOW_PROFILE", default_value = "native", value_parser = profile)]
    pub profile: &'static str,
    /// The limits that Vow holds its host to: host or webgpu
    #[arg(long, env = "VOW_LIMITS", default_value = "host", value_parser = limits)]
    pub limits: &'static str,
    /// deqp-vk processes at a time [default: one for each core]
    #[arg(short, long)]
    pub jobs: Option<NonZeroUsize>,
    /// The time that one case may take
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub timeout: Duration,
    /// The most cases given to one deqp-vk process
    #[arg(long, value_name = "COUNT", default_value = "1000")]
    pub batch_size: NonZeroUsize,
    /// The folder for results and logs
    #[arg(short, long, value_name = "DIR", default_value = "cts-results")]
    pub output: PathBuf,
    /// The baseline [default: baselines/<host>-<profile>[-limits].txt]
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Write this run's results into the baseline
    #[arg(long)]
    pub update_baseline: bool,
    /// Do not run new failures a second time to tell them from flakes
    #[arg(long)]
    pub no_retry: bool,
    /// Further arguments for deqp-vk
    #[arg(last = true)]
    pub deqp_args: Vec<String>,
}

/// Names the two runs to compare.
#[derive(Args)]
pub struct CompareArgs {
    /// A run's folder or its results.csv
    pub left: PathBuf,
    /// Another run's folder or its results.csv
    pub right: PathBuf,
}

/// One of several disjoint parts of a selection.
#[derive(Clone, Copy)]
pub struct Fraction {
    /// Counted from zero.
    pub index: usize,
    pub parts: usize,
}

impl FromStr for Fraction {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (part, parts) = text.split_once('/').unwrap_or(("1", text));
        match (part.parse::<usize>(), parts.parse()) {
            (Ok(part), Ok(parts)) if (1..=parts).contains(&part) => {
                Ok(Self { index: part - 1, parts })
            }
            _ => Err("expected N or K/N, with K from 1 to N"),
        }
    }
}

/// Takes what the driver takes for `VOW_PROFILE`.
fn profile(text: &str) -> Result<&'static str, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "" | "native" => Ok("native"),
        "webgpu" => Ok("webgpu"),
        _ => Err("expected native or webgpu"),
    }
}

/// Takes what the driver takes for `VOW_LIMITS`.
fn limits(text: &str) -> Result<&'static str, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "" | "host" => Ok("host"),
        "webgpu" => Ok("webgpu"),
        _ => Err("expected host or webgpu"),
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.5..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds from 0.5 to 1000000")
}
