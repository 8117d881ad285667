//! Plays a stream on one device, and notes what the application can see.

use super::memory::{PRIVATE, Placed, contents};
use super::pipelines::Pipelines;
use super::record::{Made, Recorder};
use super::stream::{Action, PRIMARIES, Setup, Step, Write};
use super::targets::{COLORS, DEPTH_STENCIL};
use super::world::{Sighting, World};
use crate::harness::*;

type Recorded<'g> = (Commands<'g>, Made<'g>);

struct Player<'a, 'g> {
    primaries: [Option<Recorded<'g>>; PRIMARIES],
    secondary: Option<Recorded<'g>>,
    pending: Vec<Owned<'g, vk::Fence>>,
    gate: Owned<'g, vk::Semaphore>,
    gate_value: u64,
    world: World<'a, 'g>,
    pipelines: &'a Pipelines<'a, 'g>,
    steps: &'a [Step],
}

pub fn play(pipelines: &Pipelines, setup: &Setup, steps: &[Step]) -> Vec<Sighting> {
    let mut player = Player {
        primaries: Default::default(),
        secondary: None,
        pending: Vec::new(),
        gate: pipelines.device.gpu.timeline(),
        gate_value: 0,
        world: World::new(pipelines.device, setup, pipelines.palette.samples),
        pipelines,
        steps,
    };
    let mut seen = Vec::new();
    for (number, step) in steps.iter().enumerate() {
        if let Step::Application(action) = step {
            let named = |(name, words)| (format!("{name} at step {number}"), words);
            seen.extend(player.act(action).into_iter().map(named));
        }
    }
    seen.extend(player.act(&Action::InspectAll));
    seen
}

impl<'g> Player<'_, 'g> {
    fn act(&mut self, action: &Action) -> Vec<Sighting> {
        let may_overlap = match action {
            Action::Write(write) => write.range == PRIVATE,
            _ => matches!(action, Action::Submit(_)),
        };
        if !may_overlap {
            let gpu = self.pipelines.device.gpu;
            self.pending.drain(..).for_each(|fence| gpu.wait(*fence));
        }
        if matches!(action, Action::Describe(..) | Action::Replace(..) | Action::RecordAgain) {
            (self.primaries, self.secondary) = (Default::default(), None);
        }
        match *action {
            Action::Submit(primary) => self.submit(primary, &[]),
            Action::SubmitThenWrite(primary, ref write) => {
                self.gate_value += 1;
                let point = (*self.gate, self.gate_value);
                self.submit(primary, &[point]);
                self.write(write);
                self.pipelines.device.gpu.signal(point);
            }
            Action::Write(ref write) => self.write(write),
            Action::Describe(set, material) => self.world.describe(set, material),
            Action::Replace(buffer, placement) => self.world.replace(buffer, placement),
            Action::RecordAgain => {}
            Action::InspectMapped => return self.world.read_buffers(Placed::is_mapped),
            Action::InspectAll => return self.world.read_all(),
        }
        Vec::new()
    }

    fn write(&self, Write { buffer, range, salt }: &Write) {
        let buffer = &self.world.buffers[*buffer];
        if buffer.is_mapped() {
            buffer.write(range.start, &contents(range.clone(), *salt));
        }
    }

    fn submit(&mut self, primary: usize, waits: &[(vk::Semaphore, u64)]) {
        if self.secondary.is_none() {
            self.secondary = Some(self.record_secondary());
        }
        if self.primaries[primary].is_none() {
            self.primaries[primary] = Some(self.record_primary(primary));
        }
        self.pending.extend(self.primaries[primary].as_ref().map(|it| it.0.start(waits, &[])));
    }

    fn record_primary(&self, primary: usize) -> Recorded<'g> {
        let commands = self.steps.iter().filter_map(|step| match step {
            Step::Primary(own, command) if *own == primary => Some(command),
            _ => None,
        });
        let (secondary, mut made) = (self.secondary.as_ref().unwrap().0.handle, Made::default());
        let recorded = self.pipelines.device.gpu.record(|cmd| {
            made = Recorder::new(cmd, &self.world, self.pipelines).primary(commands, secondary);
        });
        (recorded, made)
    }

    fn record_secondary(&self) -> Recorded<'g> {
        use vk::CommandBufferUsageFlags as Usage;
        let commands = self.steps.iter().filter_map(|step| match step {
            Step::Secondary(command) => Some(command),
            _ => None,
        });
        let mut rendering = vk::CommandBufferInheritanceRenderingInfo::default()
            .color_attachment_formats(&COLORS)
            .depth_attachment_format(DEPTH_STENCIL)
            .stencil_attachment_format(DEPTH_STENCIL)
            .rasterization_samples(self.world.attachments.color.samples);
        let inheritance = vk::CommandBufferInheritanceInfo::default().push_next(&mut rendering);
        let begin = vk::CommandBufferBeginInfo::default()
            .flags(Usage::RENDER_PASS_CONTINUE | Usage::SIMULTANEOUS_USE)
            .inheritance_info(&inheritance);
        let (level, mut made) = (vk::CommandBufferLevel::SECONDARY, Made::default());
        let recorded = self.pipelines.device.gpu.record_with(level, &begin, |cmd| {
            made = Recorder::new(cmd, &self.world, self.pipelines).secondary(commands);
        });
        (recorded, made)
    }
}
