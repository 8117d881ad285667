//! The IR as text, for `VOW_DUMP`.

use super::{Command, Run, Step};

/// One command or step to a line.
pub fn print(commands: &[Command]) -> String {
    let lines = commands.iter().flat_map(|command| match command {
        Command::Run(run) => Vec::from_iter(run.steps.iter().map(|step| describe(step, run))),
        _ => vec![format!("{command:?}")],
    });
    lines.map(|line| line + "\n").collect()
}

fn describe(step: &Step, run: &Run) -> String {
    match *step {
        Step::Pipeline(ref pipeline) => {
            let settings = Vec::from_iter(pipeline.state.settings());
            format!("Pipeline {:?} {settings:?}", pipeline.shaders.stages())
        }
        Step::Shaders(ref shaders) => format!("Shaders {:?}", shaders.stages()),
        Step::PushConstants { stages, offset, size, at } => {
            let bytes = &run.pushed[at as usize..][..size.into()];
            format!("PushConstants {stages:?} at {offset}: {bytes:?}")
        }
        _ => format!("{step:?}"),
    }
}
