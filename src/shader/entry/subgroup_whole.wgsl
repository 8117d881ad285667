fn vow_enter_subgroup(lane: u32, lanes: u32) { vow_subgroup_invocation = lane; }
fn vow_subgroup_ballot(vote: bool) -> vec4u { return subgroupBallot(vote); }
fn vow_subgroup_any(vote: bool) -> bool { return subgroupAny(vote); }
fn vow_subgroup_first() -> u32 { return subgroupBroadcastFirst(vow_subgroup_invocation); }
fn vow_subgroup_shuffle(word: u32, lane: u32) -> u32 { return subgroupShuffle(word, lane); }
