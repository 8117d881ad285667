//! Presenting to a canvas that the rest of the page interferes with.

#![cfg(target_family = "wasm")]

use std::sync::atomic::{AtomicU32, Ordering};

use vow::wsi::CanvasWindow;
use wasm_bindgen::{JsCast, JsValue};

use crate::harness::*;

fn script(code: &str) -> JsValue {
    js_sys::eval(code).unwrap()
}

/// Makes the global `canvas`, and a surface on it.
fn open(gpu: &Gpu, adapt: impl FnOnce(CanvasWindow) -> CanvasWindow) -> Surface<'_> {
    script("globalThis.canvas = document.body.appendChild(document.createElement('canvas'))");
    open_again(gpu, adapt)
}

fn open_again(gpu: &Gpu, adapt: impl FnOnce(CanvasWindow) -> CanvasWindow) -> Surface<'_> {
    let canvas = script("canvas");
    let window = || Ok(adapt(CanvasWindow::new(canvas.unchecked_into())));
    let mut handle = vk::SurfaceKHR::null();
    // SAFETY: the instance is live, there is no allocator, and the output is writable.
    unsafe {
        vulkan_vow::create_surface(gpu.instance.handle(), std::ptr::null(), &mut handle, window)
    }
    .result()
    .unwrap();
    Surface::own(gpu, handle)
}

/// Presents more frames than there are images, so that some have been shown. Gives the last result.
fn show(chain: &Chain, color: Rgba) -> Result<bool, vk::Result> {
    (0..=chain.images.len()).try_fold(false, |_, _| chain.show(|_, _| color))
}

fn canvas_extent() -> vk::Extent2D {
    let [width, height] = ["canvas.width", "canvas.height"].map(|it| script(it).as_f64().unwrap());
    vk::Extent2D { width: width as u32, height: height as u32 }
}

/// The last pixel of what the canvas holds once the next frame has been drawn into it.
fn corner_of_next_frame(chain: &Chain, color: Rgba) -> String {
    // The page may take a canvas's picture away at its next turn, so this looks before then.
    script(
        "globalThis.corner = null;
        canvas.getContext('webgpu').getCurrentTexture = function () {
            queueMicrotask(() => {
                const copy = new OffscreenCanvas(1, 1).getContext('2d');
                copy.drawImage(canvas, 1 - canvas.width, 1 - canvas.height);
                corner = copy.getImageData(0, 0, 1, 1).data.join();
            });
            return GPUCanvasContext.prototype.getCurrentTexture.call(this);
        }",
    );
    assert_eq!(show(chain, color), Ok(false));
    script("corner").as_string().unwrap()
}

#[test]
fn a_canvas_takes_frames_whatever_a_script_does_to_it() {
    let gpu = Gpu::new();
    let surface = open(&gpu, |window| window);
    for change in [
        "canvas.width = canvas.height = 0",
        "canvas.height = 0",
        "canvas.width = 333",
        "canvas.width = canvas.height = 7",
        "canvas.width = canvas.height = 100000",
        "canvas.width = canvas.width",
        "canvas.style.display = 'none'",
        "canvas.remove()",
    ] {
        let chain = surface.chain(surface.info());
        script(change);
        assert_eq!(corner_of_next_frame(&chain, GREEN), "0,255,0,255", "{change}");
        assert_eq!(canvas_extent(), EXTENT, "{change}");
    }
}

#[test]
fn a_device_lasts_until_its_canvas_takes_another() {
    let first = Gpu::new();
    let surface = open(&first, |window| window);
    assert_eq!(show(&surface.chain(surface.info()), RED), Ok(false));
    script(
        "globalThis.fate = 'alive';
        canvas.getContext('webgpu').getConfiguration().device.lost.then(it => fate = it.reason)",
    );
    drop(surface);
    drop(first);

    let second = Gpu::new();
    let surface = open_again(&second, |window| window);
    assert_eq!(script("fate"), "alive");
    let chain = surface.chain(surface.info());
    assert_eq!(corner_of_next_frame(&chain, GREEN), "0,255,0,255");
    assert_eq!(script("fate"), "destroyed");
}

#[test]
fn no_frame_is_drawn_until_the_canvas_has_the_one_before() {
    let gpu = Gpu::new();
    let surface = open(&gpu, |window| window);
    for mode in [vk::PresentModeKHR::FIFO, vk::PresentModeKHR::MAILBOX] {
        let chain = surface.chain(surface.info().present_mode(mode));
        script(
            "globalThis.shown = 0;
            canvas.getContext('webgpu').getCurrentTexture = function () {
                shown++;
                return GPUCanvasContext.prototype.getCurrentTexture.call(this);
            }",
        );
        for frame in 0..8 {
            let (index, _) = chain.acquire(u64::MAX).unwrap();
            assert_eq!(script("shown").as_f64(), Some(frame.into()), "{mode:?}");
            chain.fill(chain.images[index as usize], |_, _| RED);
            chain.present(index).unwrap();
        }
    }
    script("canvas.remove()");
}

#[test]
fn work_reaches_the_browser_before_its_submission_returns() {
    let gpu = Gpu::new();
    let (buffer, fence) = (gpu.buffer(&[0_u32]), gpu.fence());
    let commands = gpu.record(|cmd| cmd.fill_buffer(&buffer, 0, 4, 7));
    script(
        "globalThis.submit = GPUQueue.prototype.submit;
        globalThis.submitted = 0;
        GPUQueue.prototype.submit = function (all) { submitted++; submit.call(this, all); }",
    );
    gpu.submit(&[vk::SubmitInfo::default().command_buffers(&[commands.handle])], *fence).unwrap();
    let submitted = script("GPUQueue.prototype.submit = submit; submitted");
    gpu.wait(*fence);
    assert_eq!((submitted.as_f64(), buffer.read::<u32>()), (Some(1.0), vec![7]));
}

#[test]
fn a_page_without_animation_frames_gives_images_within_a_second() {
    let gpu = Gpu::new();
    let surface = open(&gpu, |window| window);
    let chain = surface.chain(surface.info());
    script("globalThis.request = requestAnimationFrame; requestAnimationFrame = () => 0");
    let frames = [(); 4].map(|()| {
        let (index, _) = chain.acquire(1_000_000_000)?;
        chain.fill(chain.images[index as usize], |_, _| RED);
        chain.present(index)
    });
    script("requestAnimationFrame = request; canvas.remove()");
    assert_eq!(frames, [Ok(false); 4]);
}

#[test]
fn a_window_may_be_emptied_outgrow_the_largest_image_and_close() {
    const CLOSED: u32 = u32::MAX;
    static WIDTH: AtomicU32 = AtomicU32::new(EXTENT.width);
    let extent = || {
        let width = WIDTH.load(Ordering::Relaxed);
        (width != CLOSED).then_some(vk::Extent2D { width, ..EXTENT })
    };
    let resize = |width| {
        WIDTH.store(width, Ordering::Relaxed);
        script("canvas.width = 0");
    };
    let gpu = Gpu::new();
    let surface = open(&gpu, |window| window.sized_by(extent));
    let chain = surface.chain(surface.info());
    assert_eq!(show(&chain, RED), Ok(false));
    resize(0);
    assert_eq!(show(&chain, RED), Ok(true));

    let limit = gpu.properties.limits.max_image_dimension2_d;
    resize(limit * 30);
    let fitted = surface.capabilities().unwrap().current_extent;
    assert_eq!(fitted, vk::Extent2D { width: limit, height: EXTENT.height / 30 });
    let chain = surface.chain(surface.info().image_extent(fitted).old_swapchain(chain.handle));
    assert_eq!(show(&chain, RED), Ok(false));
    assert_eq!(canvas_extent(), fitted);

    resize(CLOSED);
    assert_eq!(show(&chain, RED), Err(vk::Result::ERROR_SURFACE_LOST_KHR));
    script("canvas.remove()");
    let buffer = gpu.buffer(&[0_u32]);
    gpu.run(|cmd| cmd.fill_buffer(&buffer, 0, 4, 3));
    assert_eq!(buffer.read::<u32>(), [3]);
}
