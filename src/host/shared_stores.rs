//! Keeps FXC from refusing a valid store to workgroup memory as a race.
//!
//! All invocations may store one value in one place, as a control shader's usually do with a patch's
//! outputs. FXC allows that only if it can prove that their values agree, or if the store's condition
//! depends on the invocation. So each store gets such a condition, which always holds.

use super::Abilities;
use std::borrow::Cow;

/// With its optimiser off, FXC knows nothing of an array's elements.
const DECLARATIONS: &str = "var<private> vow_no_invocation = array(0xffffffffu, 0xffffffffu);
var<private> vow_may_share: bool;\n";

/// How an entry point may declare the invocation's place, and a number that follows from that.
const INVOCATIONS: [(&str, &str); 2] = [
    ("@builtin(local_invocation_id) local:", "local.x + local.y + local.z"),
    ("@builtin(local_invocation_index) invocation:", "invocation"),
];

/// How an entry point calls the application's shader.
const CALL: &str = "vow_main(";

/// Relies on the translator's layout: a statement to a line, and a store that starts with its variable.
pub(super) fn for_host<'a>(abilities: &Abilities, wgsl: &'a str) -> Cow<'a, str> {
    if !abilities.may_use_fxc() || !wgsl.contains(CALL) {
        return wgsl.into();
    }
    let declared = |line: &'a str| Some(line.strip_prefix("var<workgroup> ")?.split_once(':')?.0);
    let shared = Vec::from_iter(wgsl.lines().filter_map(declared));
    let invocation = INVOCATIONS.iter().find(|(declaration, _)| wgsl.contains(declaration));
    let Some((_, invocation)) = invocation.filter(|_| !shared.is_empty()) else {
        return wgsl.into();
    };
    let is_store = |statement: &str| {
        let variable = statement.split([' ', '[', '.']).next().unwrap_or_default();
        shared.contains(&variable) && statement.contains(" = ") && statement.ends_with(';')
    };
    let lines = wgsl.lines().map(|line| match line.trim() {
        store if is_store(store) => format!("if vow_may_share {{ {store} }}\n"),
        call if call.starts_with(CALL) => {
            format!("vow_may_share = {invocation} != vow_no_invocation[0];\n{call}\n")
        }
        _ => format!("{line}\n"),
    });
    (String::from_iter(lines) + DECLARATIONS).into()
}
