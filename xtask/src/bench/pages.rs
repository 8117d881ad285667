//! Reports the scenes that run in a browser.

use std::fs;
use std::path::PathBuf;

use anyhow::Result;

use super::Run;
use crate::install::{lay_out_web, place};
use crate::shell::target;
use crate::web::{self, bench::Bench, bench::Comparison, bench::Sample, bench::Scene};

const ROUNDS: u32 = 5;

impl Run<'_> {
    pub(super) fn pages(&mut self, scenes: &[&Scene]) -> Result<()> {
        web::require()?;
        let prefix = self.options.web_prefix.clone().map_or_else(|| self.install_kit(), Ok)?;
        let mut bench = Bench::start(&std::path::absolute(prefix)?, self.options.execute)?;
        println!("\nBrowser: {}", bench.description()?);
        println!(
            "{:20} {:8} {:>7} {:>6} {:>12} {:>7} {:>6} {:>12} {:>7} {:>7} {:>8} {:>5}",
            "Scene",
            "Way",
            "Page ms",
            "Ratio",
            "Target",
            "GPU ms",
            "Both",
            "Target",
            "Calls",
            "KiB up",
            "KiB down",
            "Waits"
        );
        for scene in scenes {
            let rounds = self.options.rounds.map_or(ROUNDS, u32::from);
            let frames = self.options.frames.map_or(scene.frames, u32::from);
            self.report(scene, &bench.compare(scene, rounds, frames)?);
        }
        Ok(())
    }

    fn install_kit(&self) -> Result<PathBuf> {
        let built = self.options.build.folder(&[&["vow-icd"], &["vow-cli"]])?;
        let prefix = target().join("web/bench-prefix");
        lay_out_web(&web::build_kit(&built)?, &prefix)?;
        place(&fs::read(built.join("vow"))?, &prefix.join("bin/vow"), 0o755)?;
        Ok(prefix)
    }

    fn report(
        &mut self,
        scene: &Scene,
        Comparison { by_hand, with_bundles, through_vow }: &Comparison,
    ) {
        let ways = [
            ("by hand", Some(by_hand)),
            ("bundles", with_bundles.as_ref()),
            ("Vow", Some(through_vow)),
        ];
        for (way, sample) in ways.into_iter().filter_map(|(way, sample)| Some((way, sample?))) {
            let &Sample {
                seconds: [page, gpu],
                calls,
                bytes_uploaded,
                bytes_downloaded,
                waits,
                ..
            } = sample;
            let ratios =
                [page / by_hand.seconds[0], (page + gpu) / by_hand.seconds.iter().sum::<f64>()];
            let targets =
                [0, 1].map(|at| self.judge(ratios[at], scene.targets[at].filter(|_| way == "Vow")));
            println!(
                "{:20} {way:8} {:7.2} {:6.2} {:>12} {:7.2} {:6.2} {:>12} {calls:7.0} {:7.0} {:8.0} {waits:5.2}",
                scene.name,
                page * 1e3,
                ratios[0],
                targets[0],
                gpu * 1e3,
                ratios[1],
                targets[1],
                bytes_uploaded / 1024.0,
                bytes_downloaded / 1024.0,
            );
            let wrong = sample
                .result
                .iter()
                .zip(&by_hand.result)
                .filter(|(own, right)| own != right)
                .count();
            let faults = [
                sample.result.iter().all(|&word| word == 0).then(|| "it leaves nothing".to_owned()),
                (wrong > 0).then(|| format!("{wrong} words differ from those by hand")),
                (waits > by_hand.waits).then(|| "it waits more often than by hand".to_owned()),
            ];
            self.faults.extend(
                faults.into_iter().flatten().map(|it| format!("{}, {way}: {it}", scene.name)),
            );
        }
    }
}
