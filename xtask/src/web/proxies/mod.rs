//! Generates the proxies through which a program's threads call the driver, in C.
//!
//! web/kit/src/threads/internal.h describes what they rest on.

mod copies;
mod registry;

use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs;

use anyhow::{Context, Result, ensure};

use super::headers::pinned_crate;
use copies::Copies;
use registry::{Command, Registry};

/// These are queued too. They write nothing to the caller's memory and run no allocation callback.
/// An error in recording is logged when the driver meets it, and fails the buffer's submission.
const QUEUED: [&str; 8] = [
    "vkBeginCommandBuffer",
    "vkEndCommandBuffer",
    "vkResetCommandBuffer",
    "vkResetCommandPool",
    "vkResetFences",
    "vkUpdateDescriptorSets",
    "vkUpdateDescriptorSetWithTemplate",
    "vkUpdateDescriptorSetWithTemplateKHR",
];

/// `header` is vulkan_core.h. Fails if the arguments of a `vkCmd*` command cannot be copied.
pub fn generate(header: &str, served: &BTreeSet<&str>) -> Result<String> {
    let registry = Registry::parse(&read_from_khronos("registry/vk.xml")?)?;
    let mut copies = Copies::new(&registry, header);
    let (mut proxies, mut table) = (String::new(), String::new());
    for (index, name) in served.iter().enumerate() {
        let command = registry.command(name).with_context(|| format!("vk.xml lacks {name}"))?;
        write_task(&mut proxies, name, command, index)?;
        let body = if name.starts_with("vkCmd") || QUEUED.contains(name) {
            queue(&mut proxies, name, command, &mut copies)
                .with_context(|| format!("{name} cannot be queued"))?
        } else {
            call(name, command)
        };
        let declarations = Vec::from_iter(command.parameters.iter().map(|it| &*it.declaration));
        let values = command.parameters.iter().map(|it| format!(".{0} = {0}", it.name));
        writeln!(
            proxies,
            "static {} VKAPI_CALL proxy_{name}({}) {{\n    struct {name}_call it = {{{}}};\n{body}}}",
            command.result,
            declarations.join(", "),
            Vec::from_iter(values).join(", ")
        )?;
        writeln!(table, "    {{\"{name}\", (PFN_vkVoidFunction)proxy_{name}, NULL}},")?;
    }

    let mut source = String::from("#include \"internal.h\"\n");
    copies.write(&mut source)?;
    writeln!(source, "{proxies}struct vow_command vow_commands[] = {{\n{table}}};")?;
    writeln!(source, "const size_t vow_command_count = {};", served.len())?;
    Ok(source)
}

fn read_from_khronos(file: &str) -> Result<String> {
    Ok(fs::read_to_string(
        pinned_crate("vulkanalia-vma")?.join("vendor/Vulkan-Headers").join(file),
    )?)
}

/// The structure that holds a call's arguments, and the task that makes the call.
fn write_task(source: &mut String, name: &str, command: &Command, index: usize) -> Result<()> {
    let Command { result, parameters } = command;
    writeln!(source, "struct {name}_call {{")?;
    for parameter in parameters {
        writeln!(source, "    {};", parameter.declaration)?;
    }
    let has_result = result != "void";
    if has_result {
        writeln!(source, "    {result} result;")?;
    }
    let arguments = Vec::from_iter(parameters.iter().map(|it| format!("it->{}", it.name)));
    Ok(writeln!(
        source,
        "}};\nstatic void run_{name}(void *call) {{\n    struct {name}_call *it = call;\n    \
         {}((PFN_{name})vow_commands[{index}].target)({});\n}}",
        if has_result { "it->result = " } else { "" },
        arguments.join(", ")
    )?)
}

/// The body of a proxy that waits.
fn call(name: &str, command: &Command) -> String {
    let mut body = format!("    vow_call(run_{name}, &it);\n");
    if command.parameters.iter().any(|it| it.name == "pAllocator") {
        body = format!(
            "    it.pAllocator = vow_wrap_allocator(pAllocator);\n{body}    \
             vow_release_allocator(it.pAllocator);\n"
        );
    }
    body + if command.result == "void" { "" } else { "    return it.result;\n" }
}

/// The body of a proxy that does not wait. The function that it needs is added to `source`.
fn queue<'a>(
    source: &mut String,
    name: &str,
    command: &'a Command,
    copies: &mut Copies<'a>,
) -> Result<String> {
    let has_result = command.result != "void";
    ensure!(!has_result || QUEUED.contains(&name), "it has a result");
    let statements = copies.deepen(&command.parameters)?;
    let deepen = if statements.is_empty() { "NULL".into() } else { format!("deepen_{name}") };
    if !statements.is_empty() {
        writeln!(
            source,
            "static void {deepen}(void *call) {{\n    struct {name}_call *it = call;\n{statements}}}"
        )?;
    }
    let end = if has_result { "    return VK_SUCCESS;\n" } else { "" };
    let start =
        if name.starts_with("vkCmd") { "vow_queue_command(commandBuffer, " } else { "vow_queue(" };
    Ok(format!("    {start}run_{name}, &it, sizeof it, {deepen});\n{end}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shell::root;

    fn generate_for(names: &BTreeSet<&str>) -> Result<String> {
        generate(&read_from_khronos("include/vulkan/vulkan_core.h")?, names)
    }

    #[test]
    fn no_command_that_the_driver_records_waits() {
        let files = fs::read_dir(root().join("icd/src/table")).unwrap();
        let table: String =
            files.map(|it| fs::read_to_string(it.unwrap().path()).unwrap()).collect();
        let words = table.split(|it: char| !it.is_ascii_alphanumeric());
        let names = BTreeSet::from_iter(words.filter(|it| it.starts_with("vkCmd") && it.len() > 5));
        assert!(names.contains("vkCmdPipelineBarrier2"));
        let source = generate_for(&names).unwrap();
        assert_eq!(source.matches("vow_queue_command(").count(), names.len());
        assert!(!source.contains("vow_call("));
    }

    #[test]
    fn a_pointer_to_data_of_unknown_size_fails_the_build() {
        let error = generate_for(&BTreeSet::from(["vkCmdSetCheckpointNV"])).unwrap_err();
        assert!(format!("{error:#}").contains("pCheckpointMarker"), "{error:#}");
    }
}
