//! Links the module into its part of the program's memory and table.

#[path = "../layout.rs"]
mod layout;

use layout::{DRIVER_MEMORY, DRIVER_STACK, TABLE_BASE};

fn main() {
    println!("cargo::rerun-if-changed=../layout.rs");
    if std::env::var("CARGO_CFG_TARGET_ARCH").is_ok_and(|architecture| architecture == "wasm32") {
        // The initial size makes the link fail if the driver outgrows its part.
        let arguments = format!(
            "--import-memory --initial-memory={DRIVER_MEMORY} -zstack-size={DRIVER_STACK} \
             --import-table --table-base={TABLE_BASE}"
        );
        arguments.split(' ').for_each(|it| println!("cargo::rustc-link-arg-cdylib={it}"));
    }
}
