fn vow_subgroup_ballot(vote: bool) -> vec4u { return vec4(u32(vote), 0u, 0u, 0u); }
fn vow_subgroup_any(vote: bool) -> bool { return vote; }
fn vow_subgroup_first() -> u32 { return 0u; }
fn vow_subgroup_shuffle(word: u32, lane: u32) -> u32 { return word; }
fn vow_subgroup_quad(word: u32, flip: u32) -> u32 { return word; }
