//! A Win32 window.
//!
//! A swapchain of Direct3D is always opaque in one. Alpha shows only in a layered window, which
//! takes its pixels through GDI.

#![allow(unsafe_code)]

mod output;

use super::window::surface_lost;
use super::{Alpha, Output, OutputInfo, Window};
use crate::Result;
use crate::host::Abilities;
use ash::vk;
use std::num::NonZeroIsize;
use std::ptr::null_mut;
use wgpu::rwh;
use windows_sys::Win32::Foundation::{HWND, RECT};
use windows_sys::Win32::UI::WindowsAndMessaging::{
    GWL_EXSTYLE, GetClientRect, GetLayeredWindowAttributes, GetWindowLongW, GetWindowRect,
    WS_EX_LAYERED,
};

/// The system checks a window's handle in every call, so a stale one gives only errors.
#[derive(Clone, Copy)]
pub struct Win32Window {
    pub instance: vk::HINSTANCE,
    pub window: vk::HWND,
}

impl Win32Window {
    fn handle(self) -> HWND {
        self.window as HWND
    }

    fn measure(
        self,
        get: unsafe extern "system" fn(HWND, *mut RECT) -> i32,
    ) -> Result<vk::Extent2D> {
        let mut area = RECT::default();
        // SAFETY: both functions that come here only write the rectangle.
        if unsafe { get(self.handle(), &mut area) } == 0 {
            return Err(surface_lost("its window was destroyed"));
        }
        let [width, height] = [area.right - area.left, area.bottom - area.top].map(|it| it as u32);
        Ok(vk::Extent2D { width, height })
    }

    fn client_extent(self) -> Result<vk::Extent2D> {
        self.measure(GetClientRect)
    }

    /// Whether `UpdateLayeredWindow` supplies the pixels. It covers a frame too, and is refused once
    /// the window has been given one opacity for all of it.
    fn has_pixel_alpha(self) -> bool {
        // SAFETY: the outputs of the second call are optional.
        let is_layered = unsafe {
            GetWindowLongW(self.handle(), GWL_EXSTYLE) as u32 & WS_EX_LAYERED != 0
                && GetLayeredWindowAttributes(self.handle(), null_mut(), null_mut(), null_mut())
                    == 0
        };
        is_layered && self.measure(GetWindowRect).ok() == self.client_extent().ok()
    }
}

impl Window for Win32Window {
    fn extent(&self) -> Result<Option<vk::Extent2D>> {
        self.client_extent().map(Some)
    }

    fn alpha(&self) -> Alpha {
        if self.has_pixel_alpha() { Alpha::Premultiplied } else { Alpha::Ignored }
    }

    fn host_target(&self, _: &Abilities) -> Option<wgpu::SurfaceTargetUnsafe> {
        let mut window = rwh::Win32WindowHandle::new(NonZeroIsize::new(self.window)?);
        window.hinstance = NonZeroIsize::new(self.instance);
        (!self.has_pixel_alpha()).then(|| wgpu::SurfaceTargetUnsafe::RawHandle {
            raw_display_handle: Some(rwh::WindowsDisplayHandle::new().into()),
            raw_window_handle: window.into(),
        })
    }

    fn open(&self, info: &OutputInfo) -> Result<Box<dyn Output>> {
        Ok(Box::new(output::GdiOutput::new(*self, info)?))
    }
}
