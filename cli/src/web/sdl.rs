//! Finds out whether a program links SDL, and describes the kit's libraries for it.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::libraries::{Library, common_headers, files_in};
use super::threads::Threading;

/// Neither version of SDL compiles with an older one.
const OLDEST_EMSCRIPTEN: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sdl {
    Two,
    Three,
}

impl Sdl {
    /// Takes the words that ask for SDL out of a compiler's arguments.
    pub fn take(words: &mut Vec<OsString>) -> Result<Option<Self>> {
        let mut asked = Vec::new();
        words.retain(|word| {
            Self::named_by(&word.to_string_lossy()).map(|it| asked.push(it)).is_none()
        });
        asked.dedup();
        ensure!(
            asked.len() < 2,
            "SDL2 and SDL3 have the same names, so a program can link only one"
        );
        Ok(asked.pop())
    }

    fn named_by(word: &str) -> Option<Self> {
        let file = Path::new(word).file_name().and_then(|name| name.to_str()).unwrap_or(word);
        let archive = file.strip_prefix("lib").and_then(|name| name.strip_suffix(".a"));
        match word.strip_prefix("-l").or(archive).map_or((word, ""), |name| ("", name)) {
            ("-sUSE_SDL=2" | "--use-port=sdl2", _) | (_, "SDL2" | "SDL2-static") => Some(Self::Two),
            ("-sUSE_SDL=3" | "--use-port=sdl3", _) | (_, "SDL3" | "SDL3-static") => {
                Some(Self::Three)
            }
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Two => "SDL2",
            Self::Three => "SDL3",
        }
    }

    /// The options of a link. They precede the user's inputs, and so any other SDL among those.
    pub fn to_link(
        self,
        kit: &Path,
        emscripten: &str,
        threading: Threading,
    ) -> Result<Vec<OsString>> {
        ensure!(
            super::major(emscripten) >= OLDEST_EMSCRIPTEN,
            "{} needs Emscripten {OLDEST_EMSCRIPTEN} or later, and this is {emscripten}",
            self.name()
        );
        Ok(vec![
            self.additions(kit, threading)?.archive(emscripten)?.into(),
            self.upstream(kit, threading)?.archive(emscripten)?.into(),
            "-Wl,--undefined=vow_sdl_install".into(),
            "--js-library".into(),
            kit.join("link/sdl.js").into(),
        ])
    }

    fn folder(self, kit: &Path) -> PathBuf {
        kit.join("upstream").join(self.name())
    }

    /// SDL itself, which takes minutes to build, and so depends on none of the kit's other files.
    fn upstream(self, kit: &Path, threading: Threading) -> Result<Library> {
        let (folder, config) = (self.folder(kit), kit.join("src/sdl/config"));
        let list = folder.join("sources.txt");
        let list = fs::read_to_string(&list).with_context(|| format!("cannot read {list:?}"))?;
        let unused = match threading {
            Threading::Single => "thread/pthread/",
            Threading::Pthreads => "thread/generic/",
        };
        let names = list.lines().filter(|name| !name.starts_with(unused));
        let (own_config, own_flags): (_, &[_]) = match self {
            Self::Two => ("sdl2.h", &["-include", "sdl2.h"]),
            Self::Three => ("SDL_build_config.h", &[]),
        };
        let (include, public) = (kit.join("include"), kit.join("include").join(self.name()));
        // The version stands for SDL's own headers. SDL 3's list of the C library's is generated.
        let mut headers = vec![public.join("SDL_version.h")];
        headers.extend([own_config, "on_a_worker.h"].map(|name| config.join(name)));
        headers.extend((self == Self::Three).then(|| folder.join("src/libc_config.h")));
        Ok(Library {
            name: self.name(),
            threading,
            sources: names.map(|name| folder.join("src").join(name)).collect(),
            headers,
            include_folders: vec![config, folder.join("src"), public, include],
            flags: [&["-Os", "-DNDEBUG", "-fno-strict-aliasing", "-fwrapv"], own_flags].concat(),
        })
    }

    /// What the kit adds to it.
    fn additions(self, kit: &Path, threading: Threading) -> Result<Library> {
        let own = kit.join("src/sdl");
        let mut library = self.upstream(kit, threading)?;
        library.name = "vow-sdl";
        library.sources = files_in(&own, "c")?;
        library.headers.extend([common_headers(kit)?, files_in(&own, "h")?].concat());
        library.include_folders.push(kit.join("src"));
        Ok(library)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn take(line: &str) -> Result<(Option<Sdl>, Vec<OsString>)> {
        let mut words = line.split(' ').map(OsString::from).collect();
        Ok((Sdl::take(&mut words)?, words))
    }

    #[test]
    fn each_way_of_naming_sdl_gives_the_kits() {
        for line in ["-lSDL2", "-sUSE_SDL=2 -lSDL2", "--use-port=sdl2", "/a/lib/libSDL2.a"] {
            assert_eq!(take(line).unwrap(), (Some(Sdl::Two), Vec::new()), "{line}");
        }
        assert_eq!(take("a.o -sUSE_SDL=3").unwrap(), (Some(Sdl::Three), vec!["a.o".into()]));
        assert_eq!(take("SDL2 -lSDL2_image -I SDL3").unwrap().0, None);
        assert!(take("-lSDL2 -lSDL3").is_err());
    }

    #[test]
    fn an_old_emscripten_is_refused_by_name() {
        let error = Sdl::Three.to_link(Path::new(""), "3.1.6", Threading::Single).unwrap_err();
        assert!(error.to_string().contains("SDL3 needs Emscripten 4"), "{error}");
    }
}
