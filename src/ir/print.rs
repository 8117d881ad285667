//! The IR as text, for `VOW_DUMP`.

use super::{Command, Draw, Step};
use std::fmt::Debug;
use std::sync::Arc;

/// One command to a line. What a draw shares with the draw before it is not repeated, since a
/// frame's draws would otherwise run to gigabytes; what is new stands on indented lines below it.
pub fn print(commands: &[Command]) -> String {
    let mut text = String::new();
    let mut previous: Option<&Draw> = None;
    for command in commands {
        let Command::Draw(draw) = command else {
            text += &format!("{command:?}\n");
            continue;
        };
        let Draw { shaders, state, buffers, sets, push_constants, indexed, extent, run } = draw;
        let shaders = String::from_iter(shaders.iter().map(|(_, shader)| format!("{shader:?} ")));
        text += &format!("Draw {shaders}indexed: {indexed} {extent:?}\n");
        text += &line_if_new("state", state, previous.map(|it| &it.state));
        text += &line_if_new("buffers", buffers, previous.map(|it| &it.buffers));
        text += &line_if_new("sets", sets, previous.map(|it| &it.sets));
        for (stage, _) in draw.shaders.iter() {
            let pushed = &push_constants[stage];
            if !previous.is_some_and(|before| before.push_constants[stage].is_same_as(pushed)) {
                text += &format!("    {stage:?} constants: {:?}\n", &**pushed).to_lowercase();
            }
        }
        for step in run.iter().flat_map(|run| &run.steps) {
            match step {
                Step::Shaders(shaders) => text += &format!("    then {:?}\n", shaders.stages()),
                step => text += &format!("    then {step:?}\n"),
            }
        }
        previous = Some(draw);
    }
    text
}

fn line_if_new<T: Debug>(name: &str, value: &Arc<T>, before: Option<&Arc<T>>) -> String {
    if before.is_some_and(|before| Arc::ptr_eq(before, value)) {
        return String::new();
    }
    format!("    {name}: {value:?}\n")
}
