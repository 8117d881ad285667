//! A browser has no host to compare with. So `digests.txt` holds what lavapipe leaves for some seeds.

use super::palette::{Offers, Palette};
use super::pipelines::{Device, Pipelines, Role};
use super::{generate, play};
use crate::harness::*;

const SEEDS: u64 = 16;

const OFFERS: Offers = Offers {
    alpha_to_one: true,
    conditions: true,
    draw_counts: true,
    draw_parameters: true,
    geometry: true,
    wide_lines: true,
};

/// Checks the seeds whose remainder by 4 is one of these.
fn check(gpu: &Gpu, role: Role, remainders: std::ops::Range<u64>) {
    let device = Device::new(gpu, role);
    let line = |seed| {
        let (palette, (setup, steps)) =
            (Palette::new(seed, OFFERS), generate::stream(seed, OFFERS));
        let seen = play::play(&Pipelines::new(&device, &palette), &setup, &steps);
        // FNV-1a over words, which is the same on every system.
        let mix = |hash: u64, word: u32| (hash ^ u64::from(word)).wrapping_mul(0x100_0000_01b3);
        let digest = seen.into_iter().flat_map(|(_, words)| words).fold(0xcbf2_9ce4_8422_2325, mix);
        format!("{seed} {digest:016x}")
    };
    let lines = (0..SEEDS).filter(|seed| remainders.contains(&(seed % 4))).map(line);
    let unknown = Vec::from_iter(
        lines.filter(|it| !include_str!("digests.txt").lines().any(|known| known == it)),
    );
    assert!(unknown.is_empty(), "digests.txt lacks these lines:\n{}", unknown.join("\n"));
}

/// When the streams change, this prints the file's new lines.
#[cfg(target_os = "linux")]
#[test]
fn the_digests_are_lavapipes() {
    check(&Gpu::of_manifest(&lavapipe_manifest()), Role::Reference, 0..4);
}

#[test]
fn seeds_with_one_sample_match_their_digests() {
    check(&Gpu::new(), Role::Tested, 0..2);
}

#[test]
fn seeds_with_four_samples_match_their_digests() {
    check(&Gpu::new(), Role::Tested, 2..4);
}
