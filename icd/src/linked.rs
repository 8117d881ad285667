//! Commands for programs that link `vk*` symbols, where no loader provides those.

use crate::table::{Extensions, GLOBAL_COMMANDS};
use ash::vk;

/// The command of that name, as an instance with every extension would give it.
pub fn find_command(name: &str) -> vk::PFN_vkVoidFunction {
    let global = GLOBAL_COMMANDS.iter().find(|command| command.is_named(name));
    global
        .or_else(|| Extensions::of_instance().instance_lookup(vow::caps::API_VERSION, name))?
        .pointer()
}
