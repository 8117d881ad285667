//! Compares Vow with its host, and shrinks a stream that tells them apart.
//!
//! `VOW_TEST_SEEDS` is a number of seeds, or a range of them such as `417..418`.

use std::env;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::palette::{Offers, Palette};
use super::pipelines::{Device, Pipelines, Role};
use super::stream::{Setup, Step};
use super::{generate, play, shrink};
use crate::harness::*;

const USUAL_SEEDS: u64 = 12;
/// Seeds this far apart share their palette.
const PALETTES: u64 = 64;

#[test]
fn even_seeds_match_the_host() {
    compare_seeds(0, Options::default());
}

/// Without these features Vow leaves more to the host.
#[test]
fn odd_seeds_match_the_host_without_robustness_or_alpha_to_one() {
    let options =
        Options { robust_buffer_access: false, alpha_to_one: false, ..Options::default() };
    compare_seeds(1, options);
}

fn seeds() -> Range<u64> {
    let Some(text) = env::var("VOW_TEST_SEEDS").ok().filter(|text| !text.is_empty()) else {
        return 0..USUAL_SEEDS;
    };
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    let number = |text: &str| text.parse().expect("VOW_TEST_SEEDS is a number or a range");
    number(first)..number(end)
}

fn compare_seeds(parity: u64, options: Options) {
    let (vow, host) = (Gpu::with(options), Gpu::host());
    let offers = Offers::new(&vow, &host);
    let (vow, host) = (Device::new(&vow, Role::Tested), Device::new(&host, Role::Reference));
    for number in (parity..PALETTES).step_by(2) {
        let palette = Palette::new(number, offers);
        let (tested, reference) = (Pipelines::new(&vow, &palette), Pipelines::new(&host, &palette));
        for seed in seeds().filter(|seed| seed % PALETTES == number) {
            let (setup, steps) = generate::stream(seed, offers);
            if let Some(fault) = fault(&tested, &reference, &setup, &steps) {
                eprintln!("seed {seed} fails, and is being shrunk: {fault}");
                let report = shrunk_report(options, &reference, &setup, steps);
                panic!("VOW_TEST_SEEDS={seed}..{} fails: {fault}\n{report}", seed + 1);
            }
        }
    }
}

/// How Vow first fails to do what the host does.
#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("{count} words of {name} differ; word {at} is {found:#x}, not {expected:#x}")]
    Difference { name: String, count: usize, at: usize, found: u32, expected: u32 },
    #[error("a call on Vow fails, as is printed above")]
    Panic,
}

fn fault(
    tested: &Pipelines,
    reference: &Pipelines,
    setup: &Setup,
    steps: &[Step],
) -> Option<Fault> {
    let expected = play::play(reference, setup, steps);
    let Ok(found) = catch_unwind(AssertUnwindSafe(|| play::play(tested, setup, steps))) else {
        return Some(Fault::Panic);
    };
    expected.into_iter().zip(found).find_map(|((name, expected), (_, found))| {
        let wrong = Vec::from_iter((0..expected.len()).filter(|&at| expected[at] != found[at]));
        let (count, &at) = (wrong.len(), wrong.first()?);
        Some(Fault::Difference { name, count, at, found: found[at], expected: expected[at] })
    })
}

/// Each trial has a new device, since a failure may lose one.
fn shrunk_report(
    options: Options,
    reference: &Pipelines,
    setup: &Setup,
    steps: Vec<Step>,
) -> String {
    let palette = reference.palette;
    let trial = |steps: &[Step]| {
        let gpu = Gpu::with(options);
        let fault = fault(
            &Pipelines::new(&Device::new(&gpu, Role::Tested), palette),
            reference,
            setup,
            steps,
        );
        if matches!(fault, Some(Fault::Panic)) {
            // A panic leaks the device's objects, which the layer would report.
            std::mem::forget(gpu);
        }
        fault
    };
    if trial(&steps).is_none() {
        return "It passes on a new device, so it depends on timing or on the seeds before it."
            .into();
    }
    let steps = shrink::shrink(steps, |steps| trial(steps).is_some());
    let fault = trial(&steps).map_or("this time nothing differs".into(), |it| it.to_string());
    let mut lines = vec![format!("Shrunk, with {} samples: {fault}", palette.samples)];
    // A command buffer starts with the first look.
    let is_used = |look| look == 0 || steps.iter().any(|step| step.look() == Some(look));
    let looks = palette.looks.iter().enumerate().filter(|(at, _)| is_used(*at));
    lines.extend(looks.map(|(at, look)| format!("look {at}: {look:?}")));
    lines.push(format!("{setup:?}"));
    lines.extend(steps.iter().enumerate().map(|(at, step)| format!("step {at}: {step:?}")));
    lines.join("\n")
}
