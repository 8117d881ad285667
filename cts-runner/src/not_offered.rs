//! The NotSupported messages that need no entry in a baseline, since Vow never has what they name.

const MESSAGES: &str = include_str!("../baselines/not-offered.txt");

/// The driver's tests keep its list of extensions complete.
const MANUAL: &str = include_str!("../../docs/features.md");

/// What is absent under the settings of one run.
#[derive(Clone, Copy, Default)]
pub struct NotOffered {
    pub webgpu_profile: bool,
    pub webgpu_limits: bool,
}

impl NotOffered {
    pub fn explains(self, message: &str) -> bool {
        let mut applies = true;
        let is_listed = MESSAGES.lines().any(|line| {
            match line {
                "[--profile webgpu]" => applies = self.webgpu_profile,
                "[--limits webgpu]" => applies = self.webgpu_limits,
                _ if line.is_empty() || line.starts_with('#') => {}
                text => return applies && message.contains(text),
            }
            false
        });
        is_listed || extensions(message).any(|name| !MANUAL.contains(&format!("`{name}`")))
    }
}

/// Those that `message` names, without `VK_`. Unlike enumerants they have small letters.
fn extensions(message: &str) -> impl Iterator<Item = &str> {
    let words = message.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    words.filter_map(|word| word.strip_prefix("VK_")).filter(|it| it.contains(char::is_lowercase))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_extension_is_expected_to_be_missing_only_if_vow_lacks_it() {
        let explains = |message| NotOffered::default().explains(message);
        assert!(explains("VK_EXT_mesh_shader is not supported"));
        assert!(!explains("VK_EXT_shader_object is not supported"));
        assert!(!explains("VK_INDEX_TYPE_UINT8 is not supported"));
    }

    #[test]
    fn a_section_holds_only_under_its_setting() {
        let webgpu = NotOffered { webgpu_profile: true, ..Default::default() };
        let message = "shaderFloat64 is not supported";
        assert_eq!([NotOffered::default(), webgpu].map(|it| it.explains(message)), [false, true]);
    }
}
