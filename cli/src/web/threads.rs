//! What `-pthread` changes in a build.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::arguments::setting;

/// It goes beside the program, where web/kit/runtime/threads/isolation.js looks for it.
pub const SERVICE_WORKER: &str = "vow-isolation.js";

/// Before this version a thread cannot catch an exception.
const OLDEST_MAJOR: u32 = 4;

const TO_LINK: [&str; 6] = [
    // The kit itself starts `main` on a worker. The page is then free to start more at any time.
    "-sPROXY_TO_PTHREAD=0",
    // A pool would be filled, and fail, before the page has been isolated.
    "-sPTHREAD_POOL_SIZE=0",
    "-sPTHREAD_POOL_SIZE_STRICT=0",
    "-Wno-pthreads-mem-growth",
    "-Wl,--wrap=_emscripten_init_main_thread",
    "--js-library",
];

#[derive(Clone, Copy, Debug, Hash, PartialEq)]
pub enum Threading {
    Single,
    Pthreads,
}

impl Threading {
    pub fn asked_by(words: &[String]) -> Result<Self> {
        let is_on = |word: &str, names: &[&str]| {
            setting(word).is_some_and(|(name, value)| names.contains(&name) && value != "0")
        };
        let asks = |word: &String| {
            matches!(word.as_str(), "-pthread" | "-pthreads")
                || is_on(word, &["USE_PTHREADS", "PTHREADS", "PROXY_TO_PTHREAD"])
        };
        let threading = if words.iter().any(asks) { Self::Pthreads } else { Self::Single };
        for word in words {
            let is_shared = is_on(word, &["SHARED_MEMORY"]) || word.contains("--shared-memory");
            let is_other_heap =
                matches!(setting(word), Some(("MALLOC", it)) if it != "dlmalloc" && it != "none");
            match threading {
                Self::Single if is_shared => bail!("{word} needs -pthread with Vow in a browser"),
                Self::Pthreads if is_other_heap => bail!(
                    "{word} cannot work with -pthread: that heap needs a static constructor, and \
                     Vow starts a thread to run those"
                ),
                _ => {}
            }
        }
        Ok(threading)
    }

    /// What the compiler and the linker are given.
    pub fn flag(self) -> Option<&'static str> {
        (self == Self::Pthreads).then_some("-pthread")
    }

    /// The driver's module, within the runtime's folder.
    pub fn driver(self) -> &'static str {
        match self {
            Self::Single => "driver_bg.wasm",
            Self::Pthreads => "threads/driver_bg.wasm",
        }
    }

    /// The linker would refuse the same objects, and blame features of WebAssembly.
    pub fn check_inputs(self, words: &[String]) -> Result<()> {
        const FORBIDS_SHARING: &[u8] = b"-\x0ashared-mem";
        let objects = words.iter().filter(|word| self == Self::Pthreads && word.ends_with(".o"));
        for object in objects {
            let bytes = fs::read(object).unwrap_or_default();
            ensure!(
                !bytes.windows(FORBIDS_SHARING.len()).any(|it| it == FORBIDS_SHARING),
                "{object} must be compiled with -pthread too: put that in CFLAGS and CXXFLAGS"
            );
        }
        Ok(())
    }

    pub fn check_support(self, emscripten_version: &str) -> Result<()> {
        ensure!(
            self == Self::Single || super::major(emscripten_version) >= OLDEST_MAJOR,
            "-pthread needs Emscripten {OLDEST_MAJOR} or later, and this is {emscripten_version}"
        );
        Ok(())
    }
}

/// These follow all other arguments of a link.
pub fn to_link(kit: &Path) -> impl Iterator<Item = OsString> + use<> {
    TO_LINK.into_iter().map(OsString::from).chain([kit.join("link/threads.js").into()])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ask(line: &str) -> Result<Threading> {
        Threading::asked_by(&Vec::from_iter(line.split(' ').map(str::to_owned)))
    }

    #[test]
    fn each_of_emscriptens_spellings_gives_threads() {
        for line in
            ["-pthread", "-sUSE_PTHREADS=1", "-sPROXY_TO_PTHREAD", "-sSHARED_MEMORY -pthread"]
        {
            assert_eq!(ask(line).unwrap(), Threading::Pthreads, "{line}");
        }
        for line in ["-lpthread", "-sUSE_PTHREADS=0", "-sMALLOC=emmalloc"] {
            assert_eq!(ask(line).unwrap(), Threading::Single, "{line}");
        }
        assert!(ask("-pthread -sMALLOC=emmalloc").is_err());
    }

    #[test]
    fn an_old_emscripten_is_refused_only_for_threads() {
        assert!(Threading::Single.check_support("3.1.6").is_ok());
        assert!(Threading::Pthreads.check_support("4.0.9-git").is_ok());
        let error = Threading::Pthreads.check_support("3.1.6").unwrap_err().to_string();
        assert!(error.contains("-pthread needs Emscripten 4"), "{error}");
    }
}
