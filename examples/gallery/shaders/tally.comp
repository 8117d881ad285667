#version 450

const uint TRIANGLES = 4;

layout(local_size_x = 2) in;

struct Tally {
    uint invocations;
    uint visible;
};

// Each array holds the draw without the representative fragment test, then the one with it.
layout(binding = 1) buffer Counts {
    uint invocations[2 * TRIANGLES];
    Tally tallies[2];
};

void main() {
    uint draw = gl_LocalInvocationID.x;
    Tally tally = Tally(0, 0);
    for (uint triangle = 0; triangle < TRIANGLES; triangle++) {
        uint count = invocations[draw * TRIANGLES + triangle];
        tally.invocations += count;
        tally.visible += min(count, 1);
    }
    tallies[draw] = tally;
}
