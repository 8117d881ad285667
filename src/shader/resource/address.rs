//! Finds the table's entry for a device address, where the body could not name it.

use super::Entries;
use crate::shader::{ABSENT_BLOCK, ADDRESS_BLOCK_SIZE, BLOCK_MAP, SPREAD_BITS, WANTED_BLOCK};
use crate::shader::{AddressReach, Behaviour, BufferAccess, Interface, PUSHED_ELEMENT};
use std::fmt::Write;

const BLOCK_WORDS: u64 = ADDRESS_BLOCK_SIZE / 4;

/// An invocation that has missed a block goes on for so many turns of its loops, to find more.
const TURNS_AFTER_A_MISS: u32 = 4096;

/// Statements that define `entry` and `index` from `region` and `word`, unless the body's element holds.
pub(super) fn locate(reach: AddressReach, entries: &Entries) -> Option<String> {
    let (element, index) = match reach {
        AddressReach::Pushed { margin: 0 } => return None,
        AddressReach::Pushed { .. } => ("vow_element_near(region)", "word".into()),
        AddressReach::Any => ("vow_buffer_number(region)", "word".into()),
        AddressReach::OnDemand => {
            ("vow_resident_block(region, word)", format!("word % {BLOCK_WORDS}u"))
        }
    };
    let entry = entries.chosen("found");
    Some(format!("let found = {element};\nlet entry = {entry};\nlet index = {index};"))
}

/// What [`locate`] and the body call.
pub(super) fn functions(interface: &Interface) -> String {
    let number = format!(
        "fn vow_buffer_number(region: u32) -> u32 {{
    return (region & {:#x}u) | (reverseBits(region) >> {}u);
}}\n",
        u32::MAX << SPREAD_BITS,
        u32::BITS - SPREAD_BITS
    );
    let mut text = match interface.address_reach {
        AddressReach::Pushed { margin: 0 } => String::new(),
        AddressReach::Pushed { margin } => element_near(interface, margin),
        AddressReach::Any => number,
        AddressReach::OnDemand => return number + &on_demand(interface),
    };
    if interface.behaviour.contains(Behaviour::ABANDONS_LOOPS) {
        text += "fn vow_abandons_loop() -> bool { return false; }\n";
    }
    text
}

/// Each pushed element has a row of elements for the regions around it.
fn element_near(interface: &Interface, margin: u32) -> String {
    let addressed = interface.resources.iter().filter(|resource| resource.is_addressed());
    let (mut exact, mut near) = (String::new(), String::new());
    for (row, element) in (0..).zip(addressed.flat_map(|resource| &resource.elements)) {
        let centre = &interface.pushed_indices[(element - PUSHED_ELEMENT) as usize];
        let (place, width) = (format!("region - {centre} + {margin}u"), 2 * margin + 1);
        let _ = writeln!(exact, "    if region == {centre} {{ return {element}u; }}");
        let _ =
            writeln!(near, "    if {place} < {width}u {{ return {place} + {}u; }}", row * width);
    }
    format!("fn vow_element_near(region: u32) -> u32 {{\n{exact}{near}    return 0u;\n}}\n")
}

fn on_demand(interface: &Interface) -> String {
    let [load, store] = [BufferAccess::Load(1), BufferAccess::Store(1)].map(|access| {
        let position = interface.buffer_operations.iter().position(|operation| {
            let resource = &interface.resources[operation.buffer];
            (resource.set, resource.binding) == BLOCK_MAP && operation.access == access
        });
        position.unwrap_or_default()
    });
    format!(
        "const VOW_BLOCK_WORDS = {BLOCK_WORDS}u;
const VOW_ABSENT_BLOCK = {ABSENT_BLOCK}u;
const VOW_WANTED_BLOCK = {WANTED_BLOCK}u;
const VOW_TURNS_AFTER_A_MISS = {TURNS_AFTER_A_MISS}u;
fn vow_block_map(at: u32) -> u32 {{ return vow_buffer{load}(at); }}
fn vow_set_block_map(at: u32, value: u32) {{ vow_buffer{store}(at, value); }}
{}",
        include_str!("wgsl/on_demand.wgsl")
    )
}
