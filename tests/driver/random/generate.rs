//! Makes a stream from a seed.

use super::dice::Dice;
use super::memory::*;
use super::palette::{LOOKS, Offers};
use super::programs::KERNELS;
use super::record::VIEWPORTS;
use super::stream::*;
use super::targets::SIDE;
use super::world::TEXTURE_SIDE;
use crate::harness::vk;

/// Makes one kind of step.
type Maker<T> = fn(&mut Generator) -> T;

struct Generator {
    dice: Dice,
    offers: Offers,
    /// Lavapipe 25.0 goes on using a count buffer in later draws, so all have one or none has.
    has_draw_counts: bool,
    is_indexed: bool,
}

pub fn stream(seed: u64, offers: Offers) -> (Setup, Vec<Step>) {
    let mut dice = Dice::new(seed);
    let (has_draw_counts, is_indexed) = (dice.one_in(4) && offers.draw_counts, dice.one_in(2));
    let it = &mut Generator { dice, offers, has_draw_counts, is_indexed };
    let setup = it.setup();

    // Each seed does without some kinds of step, so that the others meet often and draws form runs.
    let rarity = it.dice.pick(&[1, 2, 4]);
    let mut thinned = |weight: u32| if it.dice.one_in(rarity) { weight } else { 0 };
    let mut in_pass = Vec::from(IN_PASS.map(|(weight, make)| (thinned(weight), make)));
    let outside = Vec::from(OUTSIDE.map(|(weight, make)| (thinned(weight), Some(make))));
    in_pass.extend(ALWAYS);
    let anywhere = [&outside[..], &[(150, None)]].concat();

    let mut steps = Vec::new();
    let pass_command = |it: &mut Generator| it.dice.weighted(&in_pass)(it);
    for primary in 0..PRIMARIES {
        let look = Command::InPass(PassCommand::Look(it.dice.index(LOOKS)));
        steps.push(Step::Primary(primary, look));
        for _ in 0..20 + it.dice.below(50) {
            let command = match it.dice.weighted(&anywhere) {
                Some(make) => make(it),
                None => Command::InPass(pass_command(it)),
            };
            steps.push(Step::Primary(primary, command));
        }
    }
    steps.extend((0..12).map(|_| Step::Secondary(pass_command(it))));
    steps.extend((0..8).map(|_| Step::Application(it.dice.weighted(&ACTIONS)(it))));
    steps.push(Step::Application(Action::Submit(0)));
    (setup, steps)
}

const ALWAYS: [(u32, Maker<PassCommand>); 2] = [
    (80, |it| PassCommand::Draw(it.direct_draw())),
    (15, |it| PassCommand::Look(it.dice.index(LOOKS))),
];

const IN_PASS: [(u32, Maker<PassCommand>); 13] = [
    (15, |it| PassCommand::Draw(it.indirect_draw())),
    (15, |it| PassCommand::Look(it.dice.index(LOOKS))),
    (25, |it| PassCommand::Bind(it.object())),
    (15, |it| PassCommand::Bind(it.material_set())),
    (10, |it| PassCommand::Bind(it.push())),
    (15, |it| PassCommand::Bind(it.constants())),
    (12, |it| PassCommand::Vertices { binding: it.dice.pick(&[0, 0, 1]), at: it.in_data(4) }),
    (8, |it| {
        let kinds = [vk::IndexType::UINT8_EXT, vk::IndexType::UINT16, vk::IndexType::UINT32];
        let kind = it.dice.weighted(&[(1, kinds[0]), (3, kinds[1]), (3, kinds[2])]);
        PassCommand::Indices { buffer: it.buffer(), kind, skipped: it.dice.below(16) }
    }),
    (4, |it| PassCommand::Viewport(it.dice.index(VIEWPORTS.len()))),
    (8, |it| PassCommand::Scissor(it.rect())),
    (3, |it| {
        let aspects = vk::ImageAspectFlags::from_raw(it.dice.pick(&[1, 2, 4, 6]));
        PassCommand::Clear { aspects, rect: it.rect() }
    }),
    (3, |it| match it.offers.conditions {
        true => {
            PassCommand::BeginCondition { at: it.in_arguments(), is_inverted: it.dice.one_in(3) }
        }
        false => PassCommand::EndCondition,
    }),
    (3, |_| PassCommand::EndCondition),
];

const OUTSIDE: [(u32, Maker<Command>); 9] = [
    (3, |_| Command::EndPass),
    (1, |_| Command::BeginClearingPass),
    (3, |_| Command::ExecuteSecondary),
    (3, |_| Command::BeginQuery),
    (3, |it| Command::EndQuery(it.in_data(4))),
    (6, |it| {
        let makers: [Maker<Bind>; 4] =
            [Generator::object, Generator::material_set, Generator::push, Generator::constants];
        Command::BindForKernels(it.dice.pick(&makers)(it))
    }),
    (12, |it| Command::Dispatch { kernel: it.dice.index(KERNELS), groups: it.dice.below(4) }),
    (8, |it| Command::Transfer(it.buffer_transfer())),
    (5, |it| Command::Transfer(it.image_transfer())),
];

const ACTIONS: [(u32, Maker<Action>); 9] = [
    (8, |it| Action::Submit(it.dice.index(PRIMARIES))),
    (2, |it| Action::SubmitThenWrite(it.dice.index(PRIMARIES), it.write())),
    (4, |it| Action::Write(it.write())),
    (2, |it| Action::Write(Write { buffer: it.buffer(), range: PRIVATE, salt: it.dice.word() })),
    (2, |it| Action::Describe(it.dice.index(MATERIALS), it.material())),
    (1, |it| Action::Replace(it.buffer(), it.placement())),
    (1, |_| Action::RecordAgain),
    (2, |_| Action::InspectMapped),
    (1, |_| Action::InspectAll),
];

impl Generator {
    fn setup(&mut self) -> Setup {
        use std::array::from_fn;
        let tight = BUFFERS as u32 * SIZE;
        Setup {
            arenas: from_fn(|_| ArenaKind {
                size: self.dice.pick(&[tight, 1 << 18, 1 << 21]),
                is_mapped: self.dice.one_in(2),
            }),
            buffers: from_fn(|_| self.placement()),
            objects: from_fn(|_| from_fn(|_| self.buffer())),
            materials: from_fn(|_| self.material()),
        }
    }

    fn placement(&mut self) -> Placement {
        let (arena, granules) = (self.dice.index(ARENAS), self.dice.below(1 << 12));
        Placement { arena, granules, salt: self.dice.word() }
    }

    fn buffer(&mut self) -> usize {
        self.dice.index(BUFFERS)
    }

    /// A place in one of the first granules of the data.
    fn in_data(&mut self, alignment: u32) -> At {
        let within = self.dice.below(32) / alignment * alignment;
        At(self.buffer(), DATA.start + self.dice.below(GRANULES) * GRANULE + within)
    }

    fn in_arguments(&mut self) -> At {
        At(self.buffer(), ARGUMENTS.start + 4 * self.dice.below(64))
    }

    fn counters(&mut self) -> Counters {
        let at = At(self.buffer(), COUNTERS.start + self.dice.below(2) * GRANULE);
        Counters { at, range: self.dice.pick(&[256, 256, 4096, vk::WHOLE_SIZE]) }
    }

    fn material(&mut self) -> Material {
        Material {
            textures: [(); 2].map(|()| self.dice.index(TEXTURES)),
            uniforms: self.in_data(GRANULE),
            texels: self.buffer(),
            counters: self.counters(),
        }
    }

    fn write(&mut self) -> Write {
        let start = match self.dice.one_in(3) {
            true => 4 * self.dice.below(DATA.start / 4),
            false => self.in_data(4).1,
        };
        let range = start..start + 4 * self.dice.pick(&[1, 5, 64, 300]);
        Write { buffer: self.buffer(), range, salt: self.dice.word() }
    }

    fn rect(&mut self) -> vk::Rect2D {
        let [x, y] = [(); 2].map(|()| self.dice.below(SIDE / 2) * self.dice.below(2));
        let [width, height] = [x, y].map(|start| SIDE - start - self.dice.below(SIDE / 2));
        let offset = vk::Offset2D { x: x as i32, y: y as i32 };
        vk::Rect2D { offset, extent: vk::Extent2D { width, height } }
    }

    fn object(&mut self) -> Bind {
        let [uniforms, moving] = [(); 2].map(|()| self.dice.below(GRANULES));
        let written = (uniforms + 1 + self.dice.below(GRANULES - 1)) % GRANULES;
        let set = if self.dice.one_in(3) { self.dice.index(OBJECTS) } else { 0 };
        Bind::Object { set, offsets: [uniforms, moving, written] }
    }

    fn material_set(&mut self) -> Bind {
        Bind::Material(self.dice.index(MATERIALS))
    }

    fn push(&mut self) -> Bind {
        Bind::Push { uniforms: self.in_data(GRANULE), counters: self.counters() }
    }

    fn constants(&mut self) -> Bind {
        let first = self.dice.below(16);
        let end = first + 1 + self.dice.below(16 - first);
        Bind::Constants { range: 4 * first..4 * end, salt: self.dice.word() }
    }

    fn draw(&mut self, arguments: Arguments) -> Draw {
        self.is_indexed ^= self.dice.one_in(8);
        Draw { is_indexed: self.is_indexed, arguments }
    }

    fn direct_draw(&mut self) -> Draw {
        let dice = &mut self.dice;
        let arguments = Arguments::Direct {
            count: dice.weighted(&[(1, 0), (10, 3), (10, 6), (8, 12)]),
            instances: dice.weighted(&[(1, 0), (20, 1), (4, 3)]),
            first: dice.below(32),
            vertex_offset: dice.pick(&[0, 0, 1, 29]),
            first_instance: dice.pick(&[0, 0, 1, 2, 17, 40]),
        };
        self.draw(arguments)
    }

    fn indirect_draw(&mut self) -> Draw {
        let arguments = Arguments::Indirect {
            at: self.in_arguments(),
            draws: 1 + self.dice.below(3),
            stride: self.dice.pick(&[20, 20, 32]),
            count: self.has_draw_counts.then(|| self.in_arguments()),
        };
        self.draw(arguments)
    }

    fn buffer_transfer(&mut self) -> Transfer {
        let (write, other) = (self.write(), 1 + self.dice.index(BUFFERS - 1));
        let (start, size) = (write.range.start, write.range.len() as u32);
        match self.dice.below(5) {
            // Words keep their offset, and so their meaning.
            0 => Transfer::Copy {
                from: At((write.buffer + other) % BUFFERS, start),
                to: At(write.buffer, start),
                size,
            },
            // Any bytes are data.
            1 | 2 => {
                let alignment = self.dice.pick(&[1, 4]);
                let to = self.in_data(alignment);
                let from = At((to.0 + other) % BUFFERS, self.dice.pick(&[0, 256, start]));
                Transfer::Copy { from, to, size: size - self.dice.below(4) / alignment }
            }
            3 => {
                Transfer::Fill { at: self.in_data(4), size, word: self.dice.pick(&[0, write.salt]) }
            }
            _ => Transfer::Update(write),
        }
    }

    fn image_transfer(&mut self) -> Transfer {
        let texture = self.dice.index(TEXTURES);
        match self.dice.below(4) {
            0 => {
                let side = self.dice.pick(&[3, TEXTURE_SIDE]);
                Transfer::Upload { from: self.in_data(4), texture, side }
            }
            1 => Transfer::DownloadTally(self.in_data(4)),
            2 => Transfer::CopyColors {
                texture,
                corner: self.dice.below(SIDE - TEXTURE_SIDE) as i32,
            },
            _ => Transfer::ClearTexture { texture, color: self.dice.word().to_le_bytes() },
        }
    }
}
