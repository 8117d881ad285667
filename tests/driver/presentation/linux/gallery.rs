//! The gallery example, under the validation layer.

use std::process::Command;

use tempfile::TempDir;

use super::servers::{Running, XServer};
use super::*;

/// Colours of the example's palette.
const CORAL: Rgba = [255, 102, 102, 255];
const AMBER: Rgba = [255, 204, 51, 255];
const SKY: Rgba = [51, 178, 255, 255];

fn gallery() -> Command {
    if let Some(cargo) = std::env::var_os("CARGO") {
        let mut build = Command::new(cargo);
        build.current_dir(env!("CARGO_MANIFEST_DIR"));
        // Naming these tests too keeps the features of the dependencies that they share.
        build.args(["build", "--quiet", "-p", "vow", "-p", "vow-gallery"]);
        build.args(["--bins", "--test", "driver"]);
        Finished::of(build.args((!cfg!(debug_assertions)).then_some("--release"))).assert_success();
    }
    let mut command = program(manifest().with_file_name("vow-gallery"));
    command.env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation");
    command
}

#[test]
fn with_no_display_it_leaves_a_picture_of_each_feature() {
    let folder = TempDir::new().unwrap();
    let run =
        Finished::of(gallery().env_remove("DISPLAY").env_remove("VOW_FRAMES").current_dir(&folder));
    assert!(!run.assert_success().stdout.contains("Validation"), "{}", run.stdout);
    let picture = read_png(&folder.path().join("gallery-frames/frame-000000.png"));
    let is = |x, y, color| is_near(picture.at(x, y), color, 1);

    // Alpha to one, off and on.
    assert!(!is(70, 205, SKY) && is(206, 205, SKY));
    // Alpha to coverage covers every sample before a blend is opaque.
    assert!(!is(590, 145, AMBER) && is(606, 229, AMBER));
    // 0x00ff with a factor of 3, on a line that starts at 748.
    for x in 748..928 {
        assert_eq!(is(x, 167, AMBER), (x - 748) / 24 % 2 == 0, "at {x}");
    }
    // The lit and the shaded half of a star's upper ray, and the edge of a tessellated quad.
    assert!(is(709, 405, AMBER) && is(715, 405, [178, 143, 36, 255]));
    assert!(picture.at(358, 400)[0] > 100 && picture.at(355, 400)[0] < 50);
    // The first and the last provoking vertex.
    assert!(is(416, 690, CORAL) && is(552, 690, SKY));
    // The background, and the bars of the composite alpha card.
    for (x, alpha) in [(4, 204), (1004, 0), (1108, 128), (1212, 255)] {
        assert!(picture.at(x, 650)[3].abs_diff(alpha) <= 1, "at {x}");
    }
    // One of the four triangles is hidden.
    assert!(run.stdout.contains("visible triangles: 3 off, 3 on"), "{}", run.stdout);
    assert!(run.stdout.contains(" off, 3 on; visible"), "{}", run.stdout);
}

#[test]
fn in_a_window_the_desktop_shows_through() {
    let server = XServer::compositing();
    let mut gallery = Running::start(gallery().env("DISPLAY", &server.display));
    eventually(|| {
        let screen = server.screenshot();
        let seen = [screen.at(4, 4), screen.at(206, 205)];
        // The background is (8, 10, 20) with an alpha of 0.8, and the desktop is blue.
        let is_shown = is_near(seen[0], [8, 10, 71, 255], 1) && is_near(seen[1], SKY, 1);
        is_shown.then_some(()).ok_or(format!("the screen has {seen:?}"))
    });
    assert!(gallery.is_alive());
}
