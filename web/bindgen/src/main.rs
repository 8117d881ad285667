//! `wasm-bindgen --target web`, at the version that Cargo.lock pins.
//!
//! It is a crate of its own so that `cargo xtask` builds it only when it builds for a browser.

use anyhow::{Result, bail};

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let (module, folder, strip) = match &arguments[..] {
        [module, folder] => (module, folder, false),
        [module, folder, flag] if flag == "--strip" => (module, folder, true),
        _ => bail!("usage: vow-bindgen MODULE.wasm FOLDER [--strip]"),
    };
    let mut bindgen = wasm_bindgen_cli_support::Bindgen::new();
    bindgen.remove_name_section(strip).remove_producers_section(strip);
    bindgen.input_path(module).web(true)?.omit_default_module_path(false).generate(folder)
}
