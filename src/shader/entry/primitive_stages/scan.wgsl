// A running total over the invocations of one workgroup, which each take a stretch of the items.

const SCANNERS = 64u;

var<workgroup> sums: array<vec3<u32>, SCANNERS>;

fn stretch_of(scanner: u32, items: u32) -> vec2<u32> {
    let each = (items + SCANNERS - 1u) / SCANNERS;
    return min(vec2(scanner, scanner + 1u) * each, vec2(items));
}

// The sums of the invocations before this one.
fn sum_before(scanner: u32, own: vec3<u32>) -> vec3<u32> {
    sums[scanner] = own;
    workgroupBarrier();
    var before = vec3(0u);
    for (var earlier = 0u; earlier < scanner; earlier++) {
        before += sums[earlier];
    }
    return before;
}

