//! The folder that a run writes to.

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::pattern::stable_hash;

/// Marks a folder as ours to clear, and is locked during a run.
const MARKER: &str = ".vow-cts";
const MAX_SHADER_CACHE_BYTES: u64 = 256 << 20;
/// Leaves room for a hash and an extension in a file name of 255 bytes.
const MAX_STEM: usize = 220;

pub const RESULTS: &str = "results.csv";
pub const JUNIT: &str = "junit.xml";
pub const PAGE: &str = "report.html";
pub const SUMMARY: &str = "summary.txt";
pub const FAILED: &str = "failed.txt";
pub const LOGS: &str = "logs";
const SCRATCH: &str = "scratch";

/// An output folder, cleared of the previous run and locked against others.
pub struct OutputDir {
    pub path: PathBuf,
    _lock: File,
}

impl OutputDir {
    pub fn open(path: &Path) -> Result<Self> {
        fs::create_dir_all(path).with_context(|| format!("cannot create {}", path.display()))?;
        let path = path.canonicalize()?;
        let is_ours = path.join(MARKER).exists() || fs::read_dir(&path)?.next().is_none();
        ensure!(
            is_ours,
            "{} holds files that vow-cts did not write: choose another --output",
            path.display()
        );
        let lock = File::create(path.join(MARKER))?;
        // SAFETY: `lock` keeps the descriptor open.
        let locked = unsafe { libc::flock(lock.as_raw_fd(), libc::LOCK_EX | libc::LOCK_NB) } == 0;
        ensure!(locked, "another run is writing to {}: choose another --output", path.display());

        for file in [RESULTS, JUNIT, PAGE, SUMMARY, FAILED]
            .map(|name| path.join(name))
            .iter()
            .filter(|file| file.exists())
        {
            fs::remove_file(file)?;
        }
        for folder in [LOGS, SCRATCH].map(|name| path.join(name)) {
            if folder.exists() {
                fs::remove_dir_all(&folder)?;
            }
            fs::create_dir(folder)?;
        }
        Ok(Self { path, _lock: lock })
    }

    /// The file that keeps one kind of log of a case.
    pub fn log(&self, case: &str, extension: &str) -> PathBuf {
        let name = match case.get(..MAX_STEM) {
            Some(stem) => format!("{stem}-{:016x}.{extension}", stable_hash(case)),
            None => format!("{case}.{extension}"),
        };
        self.path.join(LOGS).join(name)
    }

    /// A job's own folder, which goes when the run ends.
    pub fn scratch(&self, job: usize) -> Result<PathBuf> {
        let folder = self.path.join(SCRATCH).join(job.to_string());
        fs::create_dir_all(&folder)?;
        Ok(folder)
    }

    /// A job's cache of SPIR-V compiled by deqp-vk, which later runs in this folder reuse.
    pub fn shader_cache(&self, job: usize) -> Result<PathBuf> {
        let file = self.path.join(format!(".shader-cache-{job}"));
        if file.metadata().is_ok_and(|metadata| metadata.len() > MAX_SHADER_CACHE_BYTES) {
            fs::remove_file(&file)?;
        }
        Ok(file)
    }
}

impl Drop for OutputDir {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(self.path.join(SCRATCH));
    }
}
