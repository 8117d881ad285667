
// Borrows a word and gives it back, so that a shader may still use all of the workgroup's memory.
fn workgroup_any(vote: bool) -> bool {
  let before = workgroupUniformLoad(&workgroup_words[0]);
  if vote { atomicStore(&workgroup_words[0], ~before); }
  let after = workgroupUniformLoad(&workgroup_words[0]);
  if vote { atomicStore(&workgroup_words[0], before); }
  workgroupBarrier();
  return after != before;
}
