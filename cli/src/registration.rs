//! `vow register` and `unregister`, for programs whose loader ignores its variables.

use std::ffi::OsString;
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use windows_registry::LOCAL_MACHINE;
use windows_sys::Win32::Security::{
    GetTokenInformation, TOKEN_ELEVATION, TOKEN_QUERY, TokenElevation,
};
use windows_sys::Win32::Storage::FileSystem::GetShortPathNameW;
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcessToken};

use crate::installation;

/// Each value's name is a manifest's path. An elevated loader reads no user's own list.
const DRIVERS: &str = r"SOFTWARE\Khronos\Vulkan\Drivers";
const NEEDS_RIGHTS: &str = "cannot change the list of Vulkan drivers: run this as an administrator";

pub fn commands() -> [clap::Command; 2] {
    [
        clap::Command::new("register")
            .about("Offer Vow to every program, beside the other drivers"),
        clap::Command::new("unregister").about("Undo `vow register`"),
    ]
}

pub fn register() -> Result<ExitCode> {
    let name = registered_name(&installation::manifest()?);
    LOCAL_MACHINE.create(DRIVERS).and_then(|list| list.set_u32(&name, 0)).context(NEEDS_RIGHTS)?;
    println!("Registered {name}. Run `vow unregister` before you move or delete it");
    Ok(ExitCode::SUCCESS)
}

pub fn unregister() -> Result<ExitCode> {
    let name = registered_name(&installation::manifest()?);
    ensure!(is_registered(), "{name} is not registered");
    LOCAL_MACHINE.create(DRIVERS).and_then(|it| it.remove_value(&name)).context(NEEDS_RIGHTS)?;
    println!("Unregistered {name}");
    Ok(ExitCode::SUCCESS)
}

/// Why the loader of a program that this process starts will not see Vow, if that is so.
pub fn hindrance() -> Option<&'static str> {
    (is_elevated() && !is_registered()).then_some(
        "this process is elevated, so the Vulkan loader ignores the variables that select Vow: use \
         an ordinary prompt, or `vow register`",
    )
}

fn is_registered() -> bool {
    let listed = |path: &Path| LOCAL_MACHINE.open(DRIVERS)?.get_u32(registered_name(path));
    installation::manifest().is_ok_and(|manifest| listed(&manifest).is_ok())
}

/// The loader reads the list in the system's code page, so a path beyond ASCII is given in its short
/// form, where the disk has one.
fn registered_name(manifest: &Path) -> String {
    let long = Vec::from_iter(manifest.as_os_str().encode_wide().chain([0]));
    let mut short = vec![0; 4096];
    // SAFETY: the first string ends with a zero, and the second has the room that is stated.
    let length =
        unsafe { GetShortPathNameW(long.as_ptr(), short.as_mut_ptr(), short.len() as u32) };
    let name = match short.get(..length as usize) {
        Some(short @ [_, ..]) if !manifest.as_os_str().is_ascii() => OsString::from_wide(short),
        _ => manifest.into(),
    };
    name.to_string_lossy().into_owned()
}

fn is_elevated() -> bool {
    use std::os::windows::io::{FromRawHandle, OwnedHandle};
    let (mut token, mut elevation, mut size) =
        (std::ptr::null_mut(), TOKEN_ELEVATION::default(), 0);
    // SAFETY: the outputs are locals of the stated types, and the token is this function's to close.
    unsafe {
        if OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &mut token) == 0 {
            return false;
        }
        let _token = OwnedHandle::from_raw_handle(token);
        let (out, room) = ((&raw mut elevation).cast(), size_of::<TOKEN_ELEVATION>() as u32);
        GetTokenInformation(token, TokenElevation, out, room, &mut size) != 0
            && elevation.TokenIsElevated != 0
    }
}
