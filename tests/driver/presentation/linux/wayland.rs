//! Wayland surfaces, on headless Weston.

use super::servers::Weston;
use super::wayland_window::{Callbacks, Window};
use super::*;

#[test]
fn every_alpha_mode_composites_over_blue() {
    // Each case looks unlike the one before, so a stale screen cannot pass.
    let order = [0, 2, 1, 4, 3, 5, 6].map(|index| OVER_BLUE[index]);
    for (setting, route) in [("shared", "shared memory"), ("host", "host's swapchain")] {
        let child = in_child(&[("VOW_PRESENT", setting), LOG_ROUTE], || {
            let (weston, gpu) = (Weston::headless(), Gpu::new());
            let window = Window::open(&weston);
            let surface = window.surface(&gpu);
            for (format, (mode, stored, shown)) in
                FORMATS.into_iter().flat_map(|format| order.map(|case| (format, case)))
            {
                println!("{format:?} {mode:?} {stored:?}");
                let chain =
                    surface.chain(surface.info().image_format(format).composite_alpha(mode));
                chain.show(|_, _| stored).unwrap();
                expect_area(|| weston.screenshot(), shown, EXTENT);
            }
        });
        // SwiftShader's own swapchain cannot blend, so those modes have to fall back.
        let host_blends = setting == "shared" || !Gpu::new().name().contains("SwiftShader");
        let is_opaque = |n: usize| order[n % order.len()].0 == Alpha::OPAQUE;
        assert_routes(
            &child,
            |n| if host_blends || is_opaque(n) { route } else { "shared memory" },
        );
    }
}

#[test]
fn the_swapchain_sets_the_size_and_rows_arrive_whole() {
    let (weston, gpu) = (Weston::headless(), Gpu::new());
    let window = Window::open(&weston);
    let surface = window.surface(&gpu);
    assert_eq!(surface.capabilities().unwrap().current_extent.width, u32::MAX);
    let old = surface.chain(surface.info().image_extent(vk::Extent2D { width: 7, height: 3 }));
    old.show(|_, _| RED).unwrap();
    expect_area(|| weston.screenshot(), RED, vk::Extent2D { width: 7, height: 3 });

    let new = surface.chain(surface.info().old_swapchain(old.handle));
    new.show(pattern).unwrap();
    let (screen, corner) = eventually(|| {
        let screen = weston.screenshot();
        let corner = screen.texels.iter().position(|&texel| texel == pattern(0, 0));
        Ok((screen, corner.ok_or("the pattern is not on screen")? as u32))
    });
    let (left, top) = (corner % screen.width, corner / screen.width);
    screen.assert_each(|x, y| {
        let (x, y) = (x.wrapping_sub(left), y.wrapping_sub(top));
        if x < EXTENT.width && y < EXTENT.height { pattern(x, y) } else { BLUE }
    });
}

#[test]
fn fifo_waits_for_frame_callbacks_and_leaves_the_applications_events_alone() {
    let (weston, gpu) = (Weston::headless(), Gpu::new());
    let window = Window::open(&weston);
    let surface = window.surface(&gpu);
    let mut queue = window.queue.lock();
    window.connection.display().sync(&queue.handle(), ());
    surface.chain(surface.info()).assert_paced();

    let mut callbacks = Callbacks::default();
    queue.roundtrip(&mut callbacks).unwrap();
    assert_eq!(callbacks.0, 1);
}

#[test]
fn unpaced_modes_end_on_their_last_frame() {
    let (weston, gpu) = (Weston::headless(), Gpu::new());
    let window = Window::open(&weston);
    let surface = window.surface(&gpu);
    for (mode, last) in
        [(vk::PresentModeKHR::MAILBOX, GREEN), (vk::PresentModeKHR::IMMEDIATE, WHITE)]
    {
        let chain = surface.chain(surface.info().present_mode(mode));
        for color in [RED; 30].into_iter().chain([last]) {
            chain.show(|_, _| color).unwrap();
        }
        expect_area(|| weston.screenshot(), last, EXTENT);
    }
}

#[test]
fn a_minimised_window_does_not_hang_fifo() {
    let (weston, gpu) = (Weston::headless(), Gpu::new());
    let window = Window::open(&weston);
    let surface = window.surface(&gpu);
    let chain = surface.chain(surface.info());
    chain.show(|_, _| RED).unwrap();
    window.toplevel.set_minimized();
    for _ in 0..8 {
        assert_eq!(chain.show(|_, _| RED), Ok(false));
    }
    expect_area(|| weston.screenshot(), BLUE, Weston::HEADLESS_SCREEN);
}

#[test]
fn a_compositor_that_ends_loses_the_surface() {
    let (mut weston, gpu) = (Weston::headless(), Gpu::new());
    let window = Window::open(&weston);
    let surface = window.surface(&gpu);
    let chain = surface.chain(surface.info());
    chain.show(|_, _| RED).unwrap();
    weston.process.stop();
    let failure = (0..5).find_map(|_| chain.show(|_, _| RED).err());
    assert_eq!(failure, Some(vk::Result::ERROR_SURFACE_LOST_KHR));
}

#[test]
fn a_program_may_close_its_display_and_exit_without_destroying_its_swapchain() {
    in_child(&[], || {
        let (weston, gpu) = (Weston::headless(), Gpu::without_validation());
        let window = Window::open(&weston);
        let surface = window.surface(&gpu);
        let chain = surface.chain(surface.info());
        assert_eq!(chain.show(pattern), Ok(false));
        std::mem::forget(chain);
        std::mem::forget(surface);
        std::mem::forget(gpu);
    })
    .assert_success();
}
