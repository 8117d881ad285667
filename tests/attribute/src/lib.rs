//! The `#[test]` of tests/driver on Windows and in a browser.
//!
//! It leaves out the tests that the system cannot run, and knows them by the helpers that their own
//! bodies name. A test that reaches such a helper through another function fails there, until it
//! calls `require_linux` or `require_a_system` itself.

use proc_macro::{TokenStream, TokenTree};

/// The helpers that use Linux's loader or drivers.
const NEED_LINUX: &[&str] = &["require_linux", "on_pretend_host", "lavapipe_manifest"];

/// The helpers that use a thread, a process, a file or a clock.
const NEED_A_SYSTEM: &[&str] = &["require_a_system", "in_child", "as_in_a_browser"];

#[proc_macro_attribute]
pub fn test(_: TokenStream, item: TokenStream) -> TokenStream {
    let item = without_long_mark(item);
    if cfg!(feature = "browser") { for_a_browser(item) } else { for_windows(item) }
}

/// These systems run only a sample by default, so a long test needs no holding back.
fn without_long_mark(function: TokenStream) -> TokenStream {
    let mut tokens = Vec::from_iter(function);
    let is_mark = |token: &TokenTree| token.to_string().replace(' ', "") == r#"[ignore="long"]"#;
    if let Some(at) = tokens.iter().position(is_mark) {
        tokens.drain(at - 1..=at);
    }
    TokenStream::from_iter(tokens)
}

/// The standard `#[test]`, ignored if it needs Linux.
fn for_windows(item: TokenStream) -> TokenStream {
    let is_left_out = names_any(item.clone(), NEED_LINUX) && !has_attribute(&item, "ignore");
    let ignore = if is_left_out { r#"#[ignore = "needs Linux"]"# } else { "" };
    TokenStream::from_iter([parse(&format!("#[::core::prelude::v1::test] {ignore}")), item])
}

/// Adds an export named `test PATH`, which returns the address of a function that runs the test.
/// Rust's own harness can neither suspend nor report in a browser.
///
/// Tests that are ignored get none, and neither do those that should panic: a panic traps.
fn for_a_browser(item: TokenStream) -> TokenStream {
    if [NEED_LINUX, NEED_A_SYSTEM].iter().any(|helpers| names_any(item.clone(), helpers))
        || ["ignore", "should_panic"].iter().any(|name| has_attribute(&item, name))
    {
        return TokenStream::new();
    }
    let name = words(&item).skip_while(|word| word != "fn").nth(1).expect("a test is a function");
    let export = format!(
        r#"const _: () = {{
            #[unsafe(export_name = concat!("test ", module_path!(), "::{name}"))]
            extern "C" fn address() -> *const () {{
                (|| crate::expect_success({name}())) as fn() as *const ()
            }}
        }};"#
    );
    TokenStream::from_iter([item, parse(&export)])
}

fn parse(code: &str) -> TokenStream {
    code.parse().expect("the code is made of tokens")
}

fn words(item: &TokenStream) -> impl Iterator<Item = String> {
    item.clone().into_iter().map(|token| token.to_string())
}

fn has_attribute(function: &TokenStream, name: &str) -> bool {
    let start = format!("[{name}");
    words(function).take_while(|word| word != "fn").any(|word| word.starts_with(&start))
}

fn names_any(code: TokenStream, names: &[&str]) -> bool {
    code.into_iter().any(|token| match token {
        TokenTree::Ident(name) => names.contains(&name.to_string().as_str()),
        TokenTree::Group(group) => names_any(group.stream(), names),
        TokenTree::Punct(_) | TokenTree::Literal(_) => false,
    })
}
