//! Case names and patterns as deqp-vk understands them: `*` stands for any text, dots included.

use anyhow::{Result, ensure};

/// The first component of every case name.
const PACKAGE: &str = "dEQP-VK.";

/// Whether `pattern` matches the whole of `name`.
pub fn matches(pattern: &str, name: &str) -> bool {
    let Some((head, tail)) = pattern.split_once('*') else { return pattern == name };
    let (middle, tail) = tail.rsplit_once('*').unwrap_or(("", tail));
    let rest = name.strip_prefix(head).and_then(|rest| rest.strip_suffix(tail));
    rest.and_then(|rest| {
        middle.split('*').try_fold(rest, |rest, part| Some(rest.split_once(part)?.1))
    })
    .is_some()
}

/// Whether deqp-vk accepts `text` as a name or pattern.
pub fn is_valid(text: &str) -> bool {
    let is_component = |part: &str| {
        !part.is_empty() && part.bytes().all(|b| b.is_ascii_alphanumeric() || b"_-*".contains(&b))
    };
    text.split('.').all(is_component)
}

/// Checks a name or pattern that a user gave, and qualifies it.
pub fn parse(text: &str) -> Result<String> {
    ensure!(is_valid(text), "{text:?} is not a case name or pattern");
    Ok(qualify(text))
}

/// Adds the package's name where it was left out.
pub fn qualify(text: &str) -> String {
    if text.starts_with("dEQP-") { text.to_owned() } else { format!("{PACKAGE}{text}") }
}

/// The groups that hold `name`, outermost first, each with its final dot.
pub fn ancestors(name: &str) -> impl DoubleEndedIterator<Item = &str> {
    name.match_indices('.').map(|(dot, _)| &name[..=dot])
}

/// The group under which summaries count a case.
pub fn group(name: &str) -> &str {
    // The second level under `pipeline` only says how the pipeline was built.
    let depth = if name.starts_with("dEQP-VK.pipeline.") { 4 } else { 3 };
    let group = ancestors(name).take(depth).last().unwrap_or(name);
    group.trim_start_matches(PACKAGE).trim_end_matches('.')
}

/// A hash of a name that is the same on every machine and in every release (FNV-1a).
pub fn stable_hash(name: &str) -> u64 {
    let hash = name.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    });
    // FNV leaves the high bits of names that differ only at their end nearly equal.
    (hash ^ (hash >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stars_cross_dots_and_parts_do_not_overlap() {
        assert!(matches("a.*.d", "a.b.c.d"));
        assert!(matches("*b*d", "a.b.c.d"));
        assert!(matches("a*", "a"));
        assert!(!matches("a.b", "a.b.c"));
        assert!(!matches("ab*ba", "aba"));
        assert!(!matches("*c*b*", "a.b.c"));
    }

    #[test]
    fn groups_never_include_the_case() {
        assert_eq!(group("dEQP-VK.info.device"), "info");
        assert_eq!(group("dEQP-VK.api.smoke.triangle"), "api.smoke");
        assert_eq!(
            group("dEQP-VK.pipeline.monolithic.blend.format.x"),
            "pipeline.monolithic.blend"
        );
    }
}
