//! Collects Khronos' and GLFW's headers, and generates `vk_enum_string_helper.h`.

use std::collections::HashMap;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use super::conda;
use crate::install::copy_files;
use crate::shell::{cargo, output};

/// Pinned to one build. No crate has headers as recent.
const CONDA_VULKAN: &str = "libvulkan-headers=1.4.341.0=h171cf75_0";

/// The folder of a crate that web/headers pins.
pub fn pinned_crate(name: &str) -> Result<PathBuf> {
    crate_pinned_in("web/headers", name)
}

pub fn crate_pinned_in(folder: &str, name: &str) -> Result<PathBuf> {
    let manifest = &format!("--manifest-path={folder}/Cargo.toml");
    let metadata: Value =
        output(&mut cargo(&["metadata", "--locked", "--format-version=1", manifest]))?.parse()?;
    let folder = || {
        let package = metadata["packages"].as_array()?.iter().find(|it| it["name"] == name)?;
        Path::new(package["manifest_path"].as_str()?).parent()
    };
    Ok(folder().with_context(|| format!("Cargo does not list {name}"))?.to_owned())
}

/// Each header carries its own licence.
pub fn add_headers(include: &Path) -> Result<()> {
    let vulkan = if conda::is_available() {
        // Headers suit any system.
        conda::install(CONDA_VULKAN, &["--no-deps", "--platform=linux-64"])?
    } else {
        eprintln!(
            "warning: without micromamba, Vulkan's headers are 1.4.325 from the crate vk-mem, and \
             not 1.4.341. Some programs, such as vkQuake, refuse those: for a kit that others will \
             use, put micromamba on the PATH"
        );
        pinned_crate("vk-mem")?.join("vendor/Vulkan-Headers")
    };
    copy_files(&vulkan.join("include"), include, |_| true)?;
    copy_files(&pinned_crate("glfw-sys")?.join("glfw/include"), include, |_| true)?;
    let core = fs::read_to_string(include.join("vulkan/vulkan_core.h"))?;
    Ok(fs::write(include.join("vulkan/vk_enum_string_helper.h"), string_helper(&core)?)?)
}

pub fn vulkan_version(core: &str) -> Result<String> {
    let version = || {
        let line = |start: &str| core.lines().find_map(|line| line.strip_prefix(start));
        let complete = line("#define VK_HEADER_VERSION_COMPLETE ")?;
        let [_, major, minor, _] = complete.split(", ").collect::<Vec<_>>()[..] else {
            return None;
        };
        Some(format!("{major}.{minor}.{}", line("#define VK_HEADER_VERSION ")?))
    };
    version().context("vulkan_core.h has no version")
}

/// The functions of the Vulkan SDK's header of that name, which no pinned package has.
fn string_helper(core: &str) -> Result<String> {
    let mut text = String::from(
        "/* The names of Vulkan's enumerants. Generated from vulkan_core.h. */\n\
         #pragma once\n\
         #include <vulkan/vulkan.h>\n\
         #ifdef __cplusplus\n#include <string>\n#endif\n",
    );
    for (name, values) in enumerations(core) {
        // Flags of 64 bits are constants, and C allows none of those as a case.
        let test = |it: &&str| format!("    if (value == {it}) return \"{it}\";\n");
        let tests = if values.is_empty() {
            "    (void)value;\n".into()
        } else {
            String::from_iter(values.iter().map(test))
        };
        writeln!(
            text,
            "static inline const char *string_{name}({name} value) {{\n\
             {tests}    return \"Unhandled {name}\";\n}}"
        )?;
        let flags = name.replace("FlagBits", "Flags");
        if flags != name && core.contains(&format!(" {flags};")) {
            writeln!(
                text,
                "#ifdef __cplusplus\n\
                 static inline std::string string_{flags}({flags} value) {{\n    \
                     std::string names;\n    \
                     for ({flags} bit = 1; bit != 0; bit <<= 1) {{\n        \
                         if (!(value & bit)) continue;\n        \
                         if (!names.empty()) names += '|';\n        \
                         names += string_{name}(static_cast<{name}>(bit));\n    \
                     }}\n    \
                     return names.empty() ? \"{flags}(0)\" : names;\n\
                 }}\n\
                 #endif"
            )?;
        }
    }
    Ok(text)
}

/// Each type with its enumerants. Aliases, and those of provisional extensions, are left out.
fn enumerations(core: &str) -> Vec<(&str, Vec<&str>)> {
    let mut types: Vec<(&str, Vec<&str>)> = Vec::new();
    let mut places = HashMap::new();
    let (mut open, mut is_provisional) = (None, false);
    for line in core.lines() {
        let words = Vec::from_iter(line.split_whitespace());
        let (name, enumerant, value) = match words[..] {
            ["typedef", "enum", name, "{"] | ["typedef", "VkFlags64", name] => {
                let name = name.trim_end_matches(';');
                open = line.ends_with('{').then_some(name);
                if open.is_some() || name.contains("FlagBits") {
                    places.insert(name, types.len());
                    types.push((name, Vec::new()));
                }
                continue;
            }
            ["#ifdef", "VK_ENABLE_BETA_EXTENSIONS"] | ["#endif", ..] => {
                is_provisional = words[0] == "#ifdef";
                continue;
            }
            ["}", ..] => {
                open = None;
                continue;
            }
            ["static", "const", name, enumerant, "=", value] => (Some(name), enumerant, value),
            [enumerant, "=", value] => (open, enumerant, value),
            _ => continue,
        };
        let is_name =
            !is_provisional && !value.starts_with("VK_") && !enumerant.contains("_MAX_ENUM");
        if let Some(&place) = name.and_then(|name| places.get(name)).filter(|_| is_name) {
            types[place].1.push(enumerant);
        }
    }
    types
}
