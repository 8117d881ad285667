//! Debian's unmodified vkcube, vkcubepp and vkcube-wayland.

use std::path::Path;

use x11rb::protocol::xproto::{self, ConnectionExt};

use super::servers::{Running, SCREEN, Weston, XServer};
use super::*;

const SWIFTSHADER: &str = "/usr/lib/chromium/vk_swiftshader_icd.json";

/// Where the cube programs put their window.
const WINDOW: vk::Rect2D = vk::Rect2D {
    offset: vk::Offset2D { x: 100, y: 100 },
    extent: vk::Extent2D { width: 500, height: 500 },
};

/// What they clear to.
const GREY: Rgba = [51, 51, 51, 255];

/// The last frame of the cube program that `run` runs.
fn last_frame(server: &XServer, run: impl FnOnce() -> Finished) -> Pixels<Rgba> {
    server.cover(xproto::CreateWindowAux::new().background_pixel(0xff));
    // A window with no background keeps the pixels of one that closes above it.
    server.cover(xproto::CreateWindowAux::new());
    assert_eq!(run().assert_success().driver_lines(), [""; 0]);
    server.photograph(WINDOW)
}

/// The percentage of pixels in which a channel differs by more than 4%.
fn difference(a: &Pixels<Rgba>, b: &Pixels<Rgba>) -> f64 {
    let unlike = a.texels.iter().zip(&b.texels).filter(|(a, b)| !is_near(**a, **b, 10)).count();
    100.0 * unlike as f64 / a.texels.len() as f64
}

#[test]
fn a_cube_frame_matches_lavapipes_own_on_both_hosts() {
    let (server, lavapipe) = (XServer::start(&[]), lavapipe_manifest());
    for name in ["vkcube", "vkcubepp"] {
        let own = |count| {
            let variables = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"].map(|name| (name, &lavapipe));
            // Unlike Vow, lavapipe does not wait for its last frame to arrive.
            last_frame(&server, || {
                server.run_to_last_request(program(name).args(["--c", count]).envs(variables))
            })
        };
        let expected = own("30");
        assert!(difference(&expected, &own("29")) > 2.0, "the measure cannot tell frames apart");
        for host in [&lavapipe, Path::new(SWIFTSHADER)] {
            let mut cube = program(name);
            cube.args(["--c", "30"]).env("VOW_HOST", host).env("DISPLAY", &server.display);
            let frame = last_frame(&server, || Finished::of(&mut cube));
            let percent = difference(&frame, &expected);
            println!("{name} on {host:?}: {percent:.4}% of pixels differ");
            assert!(percent < 0.2);
        }
    }
}

/// Waits until a cube and its grey background fill `area`.
#[track_caller]
fn expect_cube(server: &XServer, area: vk::Rect2D) {
    let vk::Extent2D { width, height } = area.extent;
    eventually(|| {
        let shown = server.photograph(area);
        let corners = [(0, 0), (width - 1, height - 1)].map(|(x, y)| shown.at(x, y));
        let is_whole =
            corners.iter().all(|&corner| is_near(corner, GREY, 1)) && shown.count(BLUE) == 0;
        let has_cube = shown.count(corners[0]) < shown.texels.len() * 19 / 20;
        (is_whole && has_cube).then_some(()).ok_or(format!("no cube fills {area:?}: {corners:?}"))
    });
}

/// Resizes the window on top to each size in turn, and expects the cube to follow.
fn resize_cube(server: &XServer, mut cube: Running, first: vk::Rect2D) {
    expect_cube(server, first);
    let tree = server.observer.query_tree(server.root()).unwrap().reply().unwrap();
    for (width, height) in [(300, 200), (690, 530), (131, 177), (400, 400)] {
        let extent = vk::Extent2D { width, height };
        server.resize(*tree.children.last().unwrap(), extent);
        expect_cube(server, vk::Rect2D { extent, ..first });
    }
    assert!(cube.is_alive());
}

#[test]
fn vkcube_survives_resizing() {
    let server = XServer::start(&[]);
    resize_cube(&server, Running::start(program("vkcube").env("DISPLAY", &server.display)), WINDOW);
}

#[test]
fn vkcube_wayland_survives_resizing() {
    let server = XServer::start(&[]);
    let weston = Weston::kiosk(&server);
    resize_cube(
        &server,
        Running::start(weston.serve(&mut program("vkcube-wayland"))),
        SCREEN.into(),
    );
}
