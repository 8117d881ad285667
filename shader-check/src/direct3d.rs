//! Direct3D's two shader compilers, called as wgpu calls them.

use std::ffi::{CString, c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use anyhow::{Context, Result, anyhow, bail};
use libloading::Library;
use naga::back::hlsl::ShaderModel;
use windows::Win32::Graphics::Direct3D::Dxc::{
    CLSID_DxcCompiler, DXC_CP_UTF8, DxcBuffer, IDxcCompiler3, IDxcResult,
};
use windows::Win32::Graphics::Direct3D::Fxc::{
    D3DCOMPILE_ENABLE_STRICTNESS, D3DCOMPILE_SKIP_OPTIMIZATION,
};
use windows::Win32::Graphics::Direct3D::ID3DBlob;
use windows::core::{GUID, HRESULT, HSTRING, Interface, PCWSTR};

use crate::translate::Shader;

type Loaded = LazyLock<Result<Library, libloading::Error>>;

// SAFETY: the library of this name is Microsoft's compiler.
static FXC: Loaded = LazyLock::new(|| unsafe { Library::new("d3dcompiler_47.dll") });
// SAFETY: as above.
static DXC: Loaded = LazyLock::new(|| unsafe { Library::new("dxcompiler.dll") });

pub fn fxc(shader: &Shader) -> Result<()> {
    type Compile = unsafe extern "system" fn(
        source: *const u8,
        size: usize,
        name: *const c_char,
        defines: *const c_void,
        include: *const c_void,
        entry: *const c_char,
        profile: *const c_char,
        flags: u32,
        effect_flags: u32,
        code: *mut Option<ID3DBlob>,
        errors: *mut Option<ID3DBlob>,
    ) -> HRESULT;
    for_each_entry(shader, ShaderModel::V5_1, |text, entry, profile| {
        let (entry, profile) = (CString::new(entry)?, CString::new(profile)?);
        let (mut code, mut errors) = (None, None);
        // SAFETY: the function has this type, the strings outlive the call, and a blob owns its bytes.
        unsafe {
            let compile = library(&FXC)?.get::<Compile>(b"D3DCompile\0")?;
            let (entry, profile) = (entry.as_ptr(), profile.as_ptr());
            let flags = D3DCOMPILE_ENABLE_STRICTNESS | D3DCOMPILE_SKIP_OPTIMIZATION;
            let name = c"shader".as_ptr();
            if compile(
                text.as_ptr(),
                text.len(),
                name,
                null(),
                null(),
                entry,
                profile,
                flags,
                0,
                &mut code,
                &mut errors,
            )
            .is_ok()
            {
                return Ok(());
            }
            let errors = errors.context("FXC fails without a message")?;
            bail!(errors_in(errors.GetBufferPointer(), errors.GetBufferSize(), text))
        }
    })
}

pub fn dxc(shader: &Shader) -> Result<()> {
    type Create = unsafe extern "system" fn(*const GUID, *const GUID, *mut *mut c_void) -> HRESULT;
    for_each_entry(shader, ShaderModel::V6_6, |text, entry, profile| {
        let words = ["-E", entry, "-T", profile, "-HV", "2018", "-no-warnings", "-Ges"];
        let words = words.map(HSTRING::from);
        let arguments = words.each_ref().map(|word| PCWSTR(word.as_ptr()));
        let source =
            DxcBuffer { Ptr: text.as_ptr().cast(), Size: text.len(), Encoding: DXC_CP_UTF8.0 };
        // SAFETY: the function has this type and gives the interface that is asked for. The strings
        // outlive the call, and a blob owns its bytes.
        unsafe {
            let (create, mut raw) =
                (library(&DXC)?.get::<Create>(b"DxcCreateInstance\0")?, null_mut());
            create(&CLSID_DxcCompiler, &IDxcCompiler3::IID, &mut raw).ok()?;
            let compiler = IDxcCompiler3::from_raw(raw);
            let result: IDxcResult = compiler.Compile(&source, Some(&arguments), None)?;
            if result.GetStatus()?.is_ok() {
                return Ok(());
            }
            let errors = result.GetErrorBuffer()?;
            bail!(errors_in(errors.GetBufferPointer(), errors.GetBufferSize(), text))
        }
    })
}

fn library(loaded: &'static Loaded) -> Result<&'static Library> {
    loaded.as_ref().map_err(|error| anyhow!("the compiler is missing: {error}"))
}

/// Calls `compile` with the text, the entry point's name and the profile of each entry point.
fn for_each_entry(
    shader: &Shader,
    model: ShaderModel,
    compile: impl Fn(&str, &str, &str) -> Result<()>,
) -> Result<()> {
    shader.module.entry_points.iter().try_for_each(|entry| {
        let (text, name) = shader.to_hlsl(entry, model)?;
        let stage = naga::back::hlsl::shader_stage_to_hlsl_str(entry.stage);
        compile(&text, &name, &format!("{stage}_{}", model.to_str()))
    })
}

/// The errors among a compiler's messages, each with the line of `hlsl` that FXC only numbers.
///
/// # Safety
/// `bytes` points to `size` bytes.
unsafe fn errors_in(bytes: *const c_void, size: usize, hlsl: &str) -> String {
    // SAFETY: as the caller promises.
    let text = String::from_utf8_lossy(unsafe { std::slice::from_raw_parts(bytes.cast(), size) });
    let quoted = |error: &str| {
        let number: usize = error.split_once("shader(")?.1.split(',').next()?.parse().ok()?;
        Some(format!("{error}\n    {}", hlsl.lines().nth(number.checked_sub(1)?)?.trim()))
    };
    let errors = text.lines().filter(|line| line.contains("error"));
    Vec::from_iter(errors.map(|error| quoted(error).unwrap_or_else(|| error.into()))).join("\n")
}
