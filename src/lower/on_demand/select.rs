//! Picks the commands whose addressed memory has to be bound on demand, and changes their shaders.

use crate::ir::{Command, Dispatch, Draw};
use crate::lower::Lowering;
use crate::lower::bindings::{Forecast, StageInputs};
use crate::shader::resource::Page;
use std::borrow::Cow;

impl Lowering {
    /// The dispatch with its new shader, if it is picked.
    pub(in crate::lower) fn select_dispatch(&self, dispatch: &Dispatch) -> Option<Dispatch> {
        let stage = StageInputs::of_dispatch(dispatch, &self.addresses);
        let is_picked =
            dispatch.shader.has_addresses() && Forecast::overflows(&self.batch.gpu, stage);
        is_picked
            .then(|| Dispatch { shader: dispatch.shader.on_demand().clone(), ..dispatch.clone() })
    }

    /// The same commands, with each run that has a picked draw taken apart.
    pub(in crate::lower) fn select_draws<'a>(
        &self,
        commands: Cow<'a, [Command]>,
    ) -> Cow<'a, [Command]> {
        let (gpu, sizes) = (&self.batch.gpu, self.addresses.sizes());
        let may_overflow = |draw: &&Draw| {
            draw.shaders.iter().any(|(_, it)| Forecast::may_overflow(gpu, it.interface(), sizes))
        };
        if sizes.total <= Page::size(&gpu.abilities.limits)
            || !commands.iter().filter_map(Command::as_draw).any(|draw| may_overflow(&draw))
        {
            return commands;
        }
        let select = |command: &Command| {
            let picked = command.as_draw().filter(may_overflow).and_then(|it| self.select_run(it));
            picked.unwrap_or_else(|| vec![command.clone()])
        };
        commands.iter().flat_map(select).collect()
    }

    fn select_run(&self, first: &Draw) -> Option<Vec<Command>> {
        let overflows = |draw: &Draw| {
            let stages = draw.shaders.iter().map(|(_, shader)| shader);
            let mut stages = stages.map(|it| StageInputs::of_draw(draw, it, &self.addresses));
            stages.any(|stage| Forecast::overflows(&self.batch.gpu, stage))
        };
        let draws = [vec![Draw { run: None, ..first.clone() }], first.unroll(0)].concat();
        // All stages change, since they share the numbering of the blocks.
        let change = |draw: Draw| {
            Command::Draw(Draw { shaders: draw.shaders.map(|it| it.on_demand().clone()), ..draw })
        };
        draws.iter().any(overflows).then(|| draws.into_iter().map(change).collect())
    }
}
