// The host keeps a fetch within its own buffer, which may hold other buffers of the application's.

// Whether the attribute in `slot` came from within its vertex buffer.
fn vow_is_inside(slot: u32, vertex: u32, instance: u32) -> bool {
    let window = vow.attributes[slot];
    return select(vertex, instance, (window.w & 1u) != 0u) < window.z;
}
