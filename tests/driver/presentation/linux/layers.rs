//! Direct3D 12 through vkd3d and OpenGL through Zink, with Debian's unmodified programs.

use std::path::Path;
use std::process::{Command, Stdio};

use super::servers::{Running, XServer};
use super::*;

/// `name` on the one driver of `manifest`. Only OpenGL programs read Zink's variables.
fn client(name: &str, server: &XServer, manifest: &Path) -> Command {
    let mut command = program(name);
    command
        .env("DISPLAY", &server.display)
        .envs(["VK_DRIVER_FILES", "VK_ICD_FILENAMES"].map(|name| (name, manifest)))
        .envs(["MESA_LOADER_DRIVER_OVERRIDE", "GALLIUM_DRIVER"].map(|name| (name, "zink")))
        .env("LIBGL_ALWAYS_SOFTWARE", "1");
    command
}

/// The screen once `name` has drawn a picture that passes `check`.
#[track_caller]
fn picture_of(
    name: &str,
    manifest: &Path,
    mut check: impl FnMut(&Pixels<Rgba>) -> Result<(), String>,
) -> Pixels<Rgba> {
    let server = XServer::start(&[]);
    let mut command = client(name, &server, manifest);
    // Mesa falls back to llvmpipe if Zink fails, so the picture alone proves nothing.
    command.env("VOW_LOG", "error,vow::wsi=info").stdout(Stdio::null()).stderr(Stdio::piped());
    let mut running = Running::start(&mut command);
    let picture = eventually(|| {
        assert!(running.is_alive(), "{name} has ended");
        let picture = server.screenshot();
        check(&picture).map(|()| picture)
    });
    running.stop();
    let log = std::io::read_to_string(running.0.stderr.take().unwrap()).unwrap();
    assert!(!log.contains("vow: error"), "{log}");
    assert_eq!(log.contains("presenting"), manifest == self::manifest(), "{log}");
    picture
}

/// What stays the same about a gear as it turns.
#[derive(Clone, Copy, Debug)]
struct Patch {
    area: f64,
    center: [f64; 2],
    brightness: f64,
}

impl Patch {
    /// The pixels in which `channel` is the strongest by far, but for the background's.
    fn of(picture: &Pixels<Rgba>, channel: usize) -> Self {
        let mut sums = [0.0; 4];
        for (index, &texel) in (0..).zip(&picture.texels) {
            let rival = texel[(channel + 1) % 3].max(texel[(channel + 2) % 3]);
            if texel != BLUE && texel[channel] / 2 > rival {
                let values =
                    [1, index % picture.width, index / picture.width, texel[channel].into()];
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += f64::from(value));
            }
        }
        let [area, x, y, brightness] = sums;
        Self { area, center: [x / area, y / area], brightness: brightness / area }
    }

    fn is_like(&self, other: &Self) -> bool {
        (self.area / other.area - 1.0).abs() < 0.04
            && self.center.iter().zip(other.center).all(|(a, b)| (a - b).abs() < 2.0)
            && (self.brightness - other.brightness).abs() < 4.0
    }
}

/// The red, green and blue parts of a picture.
fn patches(picture: &Pixels<Rgba>) -> [Patch; 3] {
    [0, 1, 2].map(|channel| Patch::of(picture, channel))
}

fn has_three_colors(picture: &Pixels<Rgba>) -> Result<(), String> {
    let patches = patches(picture);
    patches.iter().all(|patch| patch.area > 500.0).then_some(()).ok_or(format!("{patches:?}"))
}

/// The gears turn with the clock, so no two runs show the same frame.
fn assert_gears_match_lavapipes(name: &str) {
    let expected = patches(&picture_of(name, &lavapipe_manifest(), has_three_colors));
    let mut first = None;
    picture_of(name, manifest(), |picture| {
        let shown = patches(picture);
        if !shown.iter().zip(&expected).all(|(shown, expected)| shown.is_like(expected)) {
            return Err(format!("{shown:#?} is unlike {expected:#?}"));
        }
        let has_turned = *first.get_or_insert_with(|| picture.texels.clone()) != picture.texels;
        has_turned.then_some(()).ok_or("the gears stand still".into())
    });
}

#[test]
fn vkd3d_triangle_shows_what_it_shows_on_lavapipe() {
    let expected = picture_of("vkd3d-triangle", &lavapipe_manifest(), has_three_colors);
    picture_of("vkd3d-triangle", manifest(), |picture| {
        let pairs = picture.texels.iter().zip(&expected.texels);
        match pairs.filter(|(a, b)| !is_near(**a, **b, 1)).count() {
            0 => Ok(()),
            count => Err(format!("{count} pixels differ")),
        }
    });
}

#[test]
fn vkd3d_gears_shows_what_it_shows_on_lavapipe() {
    assert_gears_match_lavapipes("vkd3d-gears");
}

#[test]
fn glxgears_shows_through_zink_what_it_shows_on_lavapipe() {
    assert_gears_match_lavapipes("glxgears");
}

#[test]
fn glmark2_validates_through_zink() {
    let server = XServer::start(&[]);
    let run =
        Finished::of(client("glmark2", &server, manifest()).args(["--validate", "--off-screen"]));
    let report = &run.assert_success().stdout;
    assert!(report.lines().any(|line| line.contains("GL_RENDERER") && line.contains("zink (Vow")));
    let count = |verdict| report.matches(&format!("Validation: {verdict}")).count();
    assert_eq!((count("Success"), count("Failure")), (27, 0), "{report}");
    assert_eq!(run.driver_lines(), [""; 0]);
}
