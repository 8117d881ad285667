//! A `#[test]` for a browser, where Rust's own harness can neither suspend nor report.

use proc_macro::TokenStream;

/// Adds an export named `test PATH`, which returns the address of a function that runs the test.
///
/// Tests that are ignored get none, and neither do those that should panic: a panic traps.
#[proc_macro_attribute]
pub fn test(_: TokenStream, mut item: TokenStream) -> TokenStream {
    let mut tokens = item.clone().into_iter().map(|token| token.to_string());
    let attributes: Vec<String> = tokens.by_ref().take_while(|token| token != "fn").collect();
    let name = tokens.next().expect("a test is a function");
    if attributes.iter().any(|it| it.starts_with("[should_panic") || it.starts_with("[ignore")) {
        return TokenStream::new();
    }
    let export = format!(
        r#"const _: () = {{
            #[unsafe(export_name = concat!("test ", module_path!(), "::{name}"))]
            extern "C" fn address() -> *const () {{
                (|| crate::expect_success({name}())) as fn() as *const ()
            }}
        }};"#
    );
    item.extend(export.parse::<TokenStream>());
    item
}
