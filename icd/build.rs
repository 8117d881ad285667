//! Keeps the library mapped after the loader closes it.
//!
//! Rust's standard library leaves a destructor with each thread that has used it. If the code were
//! unmapped first, such a thread would crash as it ends.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    }
}
