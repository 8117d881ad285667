// The host's lane at which this subgroup starts. A part has at most 64 lanes.
var<private> vow_first_lane: u32;
var<private> vow_host_lanes: u32;

fn vow_enter_subgroup(lane: u32, lanes: u32) {
    vow_host_lanes = lanes;
    vow_subgroup_invocation = lane % vow_lanes;
    vow_first_lane = lane - vow_subgroup_invocation;
}

fn vow_subgroup_ballot(vote: bool) -> vec4u {
    let votes = subgroupBallot(vote);
    let word = vow_first_lane / 32u;
    let low = extractBits(votes[word], vow_first_lane % 32u, min(vow_lanes, 32u));
    return vec4(low, select(0u, votes[word | 1u], vow_lanes > 32u), 0u, 0u);
}

fn vow_subgroup_any(vote: bool) -> bool {
    return any(vow_subgroup_ballot(vote) != vec4u());
}

fn vow_subgroup_first() -> u32 {
    let lowest = firstTrailingBit(vow_subgroup_ballot(true).xy) | vec2(0u, 32u);
    return min(lowest.x, lowest.y);
}

fn vow_subgroup_shuffle(word: u32, lane: u32) -> u32 {
    return subgroupShuffle(word, vow_first_lane + lane % vow_lanes);
}
