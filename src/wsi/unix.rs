//! The system calls that X11 and Wayland both need.

#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::time::Duration;

/// Memory that a display server can map and read.
pub struct SharedMemory {
    file: OwnedFd,
    start: *mut u8,
    size: usize,
}

// SAFETY: the mapping belongs to this value alone, and to no thread in particular.
unsafe impl Send for SharedMemory {}

impl SharedMemory {
    pub fn new(size: usize) -> io::Result<Self> {
        let flags = libc::MFD_CLOEXEC | libc::MFD_ALLOW_SEALING;
        // SAFETY: the name is a C string, and a descriptor that is returned is new, so ours to own.
        let file = unsafe {
            OwnedFd::from_raw_fd(check(libc::memfd_create(c"vow-frame".as_ptr(), flags))?)
        };
        let fd = file.as_raw_fd();
        // SAFETY: `fd` is open, and the kernel chooses an unused address for the mapping.
        let start = unsafe {
            check(libc::ftruncate(fd, size as libc::off_t))?;
            // Otherwise the server could shrink the file, and our next write would fault.
            check(libc::fcntl(fd, libc::F_ADD_SEALS, libc::F_SEAL_SHRINK))?;
            let access = libc::PROT_READ | libc::PROT_WRITE;
            libc::mmap(std::ptr::null_mut(), size, access, libc::MAP_SHARED, fd, 0)
        };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        Ok(Self { file, start: start.cast(), size })
    }

    pub fn fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the mapping has `size` bytes and lives as long as `self`. The server only reads.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.size) }
    }
}

impl Drop for SharedMemory {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `new` made, and no borrow of it is left.
        unsafe { libc::munmap(self.start.cast(), self.size) };
    }
}

/// Waits until a read from `socket` would not block, and says whether that came before `timeout`.
pub fn wait_readable(socket: RawFd, timeout: Duration) -> bool {
    let mut request = libc::pollfd { fd: socket, events: libc::POLLIN, revents: 0 };
    let milliseconds = timeout.as_micros().div_ceil(1000).try_into().unwrap_or(libc::c_int::MAX);
    // SAFETY: `request` is the one element that the call is told of.
    unsafe { libc::poll(&mut request, 1, milliseconds) > 0 }
}

/// Whether `socket` is of the kind that can carry file descriptors.
pub fn is_local(socket: RawFd) -> bool {
    let mut domain: libc::c_int = 0;
    let mut size = size_of_val(&domain) as libc::socklen_t;
    // SAFETY: `domain` has the `size` bytes that the call may write.
    let status = unsafe {
        libc::getsockopt(
            socket,
            libc::SOL_SOCKET,
            libc::SO_DOMAIN,
            (&raw mut domain).cast(),
            &mut size,
        )
    };
    status == 0 && domain == libc::AF_UNIX
}

fn check(status: libc::c_int) -> io::Result<libc::c_int> {
    if status < 0 { Err(io::Error::last_os_error()) } else { Ok(status) }
}
