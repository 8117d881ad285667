// Copies the arguments of indirect commands, and empties those that one word of memory rules out.

struct Gate {
    // One of the rules below, and where its word lies in `deciding`.
    rule: u32,
    word: u32,
    commands: u32,
    // The words of each command's arguments.
    size: u32,
    // Where the first ones lie in `source`, and how far apart the others do.
    start: u32,
    stride: u32,
    // The byte from which captured vertices are counted, and the bytes of each.
    captured: vec2<u32>,
    // The arguments themselves, if `stride` is GIVEN.
    given: array<vec4<u32>, 2>,
}

const IF_NOT_ZERO = 0u;
const IF_ZERO = 1u;
const DRAW_COUNT = 2u;
const CAPTURED_BYTES = 3u;
const GIVEN = 0xffffffffu;

@group(0) @binding(0) var<uniform> gate: Gate;
@group(3) @binding(0) var<storage, read> source: array<u32>;
@group(3) @binding(1) var<storage, read> deciding: array<u32>;
@group(3) @binding(2) var<storage, read_write> arguments: array<u32>;

@compute @workgroup_size(64)
fn gate_arguments(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= gate.commands {
        return;
    }
    let word = deciding[gate.word];
    var runs = true;
    switch gate.rule {
        case IF_NOT_ZERO: { runs = word != 0u; }
        case IF_ZERO: { runs = word == 0u; }
        case DRAW_COUNT: { runs = id.x < word; }
        default: {}
    }
    for (var at = 0u; at < gate.size; at++) {
        var value = gate.given[at / 4u][at % 4u];
        if gate.stride != GIVEN {
            value = source[gate.start + id.x * gate.stride + at];
        }
        if gate.rule == CAPTURED_BYTES && at == 0u {
            value = (max(word, gate.captured.x) - gate.captured.x) / max(gate.captured.y, 1u);
        }
        arguments[id.x * gate.size + at] = select(0u, value, runs);
    }
}
