//! Shows frames in a Win32 window through a GDI bitmap.

use super::Win32Window;
use crate::wsi::clock::Clock;
use crate::wsi::window::surface_lost;
use crate::wsi::{Alpha, Fit, Frame, Input, Output, OutputInfo, Window};
use crate::{Error, Result};
use ash::vk;
use std::ptr::{null, null_mut};
use windows_sys::Win32::Foundation::{POINT, SIZE};
use windows_sys::Win32::Graphics::Gdi::{
    AC_SRC_ALPHA, AC_SRC_OVER, BI_RGB, BITMAPINFO, BITMAPINFOHEADER, BLENDFUNCTION, BitBlt,
    CreateCompatibleDC, CreateDIBSection, DIB_RGB_COLORS, DeleteDC, DeleteObject, GdiFlush, GetDC,
    HBITMAP, HDC, ReleaseDC, SRCCOPY, SelectObject,
};
use windows_sys::Win32::UI::WindowsAndMessaging::{ULW_ALPHA, UpdateLayeredWindow};

pub struct GdiOutput {
    window: Win32Window,
    alpha: Alpha,
    extent: vk::Extent2D,
    clock: Clock,
    /// Has `bitmap` selected.
    context: HDC,
    bitmap: HBITMAP,
    /// The bitmap's memory: rows of BGRA from the top, with no gaps.
    pixels: *mut u8,
}

// SAFETY: GDI objects belong to the process, and one thread at a time has the output.
unsafe impl Send for GdiOutput {}

impl GdiOutput {
    pub fn new(window: Win32Window, info: &OutputInfo) -> Result<Self> {
        let header = BITMAPINFOHEADER {
            biSize: size_of::<BITMAPINFOHEADER>() as u32,
            biWidth: info.extent.width as i32,
            biHeight: -(info.extent.height as i32),
            biPlanes: 1,
            biBitCount: 32,
            biCompression: BI_RGB,
            ..Default::default()
        };
        let layout = BITMAPINFO { bmiHeader: header, ..Default::default() };
        let mut pixels = null_mut();
        // SAFETY: the pointers are to locals, and GDI refuses a null handle.
        let (context, bitmap, replaced) = unsafe {
            let context = CreateCompatibleDC(null_mut());
            let bitmap =
                CreateDIBSection(context, &layout, DIB_RGB_COLORS, &mut pixels, null_mut(), 0);
            (context, bitmap, SelectObject(context, bitmap))
        };
        let output = Self {
            window,
            alpha: window.alpha(),
            extent: info.extent,
            clock: Clock::new(info.present_mode),
            context,
            bitmap,
            pixels: pixels.cast(),
        };
        if replaced.is_null() || pixels.is_null() {
            let cause = format!("GDI has no room for a bitmap of {:?}", info.extent);
            return Err(Error::new(vk::Result::ERROR_OUT_OF_HOST_MEMORY, cause));
        }
        log::info!("presenting through GDI");
        Ok(output)
    }

    /// Says whether the window took the bitmap.
    fn draw(&self) -> bool {
        let (window, source) = (self.window.handle(), self.context);
        let size = SIZE { cx: self.extent.width as i32, cy: self.extent.height as i32 };
        let blend = BLENDFUNCTION {
            BlendOp: AC_SRC_OVER as u8,
            BlendFlags: 0,
            SourceConstantAlpha: u8::MAX,
            AlphaFormat: AC_SRC_ALPHA as u8,
        };
        // SAFETY: the pointers are to locals, and the window's context is given back.
        unsafe {
            if self.alpha == Alpha::Premultiplied {
                let (screen, origin) = (null_mut(), &POINT::default());
                return 0
                    != UpdateLayeredWindow(
                        window,
                        screen,
                        null(),
                        &size,
                        source,
                        origin,
                        0,
                        &blend,
                        ULW_ALPHA,
                    );
            }
            let target = GetDC(window);
            let is_drawn = BitBlt(target, 0, 0, size.cx, size.cy, source, 0, 0, SRCCOPY) != 0;
            // GDI batches calls, and must have read the bitmap before the next frame replaces it.
            GdiFlush();
            ReleaseDC(window, target);
            is_drawn
        }
    }
}

impl Output for GdiOutput {
    fn input(&self) -> Input {
        Input::Pixels(wgpu::TextureFormat::Bgra8Unorm, self.alpha)
    }

    fn wait_for_turn(&mut self) -> Result<()> {
        self.clock.wait();
        Ok(())
    }

    fn show(&mut self, frame: &Frame) -> Result<Fit> {
        let fits = self.window.client_extent()? == self.extent;
        // A layered window would take the bitmap's size.
        if !fits && self.alpha == Alpha::Premultiplied {
            return Err(Error::new(vk::Result::ERROR_OUT_OF_DATE_KHR, "the window was resized"));
        }
        let size = self.extent.width as usize * self.extent.height as usize * 4;
        // SAFETY: the bitmap has this many bytes, and GDI reads them only within `draw`.
        frame.pixels()?.copy_to(unsafe { std::slice::from_raw_parts_mut(self.pixels, size) });
        // Drawing also fails while the screen is locked, and then nobody misses the frame.
        if !self.draw() && self.alpha == Alpha::Premultiplied && !self.window.has_pixel_alpha() {
            return Err(surface_lost("its window is no longer layered"));
        }
        Ok(if fits { Fit::Optimal } else { Fit::Suboptimal })
    }
}

impl Drop for GdiOutput {
    fn drop(&mut self) {
        // SAFETY: both are this output's own. A bitmap can be deleted once no context has it.
        unsafe {
            DeleteDC(self.context);
            DeleteObject(self.bitmap);
        }
    }
}
