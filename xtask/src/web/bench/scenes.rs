//! The scenes of `web/bench`, and their targets.

pub struct Scene {
    pub name: &'static str,
    /// In a round.
    pub frames: u32,
    /// For the page's thread, and for that together with the GPU process's main thread.
    pub targets: [Option<f64>; 2],
}

const fn scene(name: &'static str, frames: u32, page: Option<f64>, both: Option<f64>) -> Scene {
    Scene { name, frames, targets: [page, both] }
}

#[rustfmt::skip]
pub const SCENES: [Scene; 18] = [
    scene("page-resubmit",       10,  Some(0.5),  None),
    scene("page-engine",         10,  Some(1.2),  Some(0.5)),
    scene("page-engine-tenth",   10,  Some(1.3),  None),
    scene("page-engine-new",     10,  Some(2.0),  None),
    scene("page-engine-threads", 10,  Some(1.2),  None),
    scene("page-pushes",         10,  Some(1.2),  Some(0.5)),
    scene("page-pushes-meshes",  10,  None,       None),
    scene("page-dispatches",     20,  Some(2.0),  None),
    scene("page-ring",           20,  Some(2.0),  None),
    scene("page-stream",         20,  Some(2.0),  None),
    scene("page-bindless",       20,  Some(2.0),  None),
    scene("page-count",          10,  Some(2.0),  None),
    scene("page-model",          50,  Some(2.0),  None),
    scene("page-patches",        100, Some(4.0),  None),
    scene("page-ring-whole",     10,  Some(7.0),  None),
    scene("page-read-whole",     10,  Some(12.0), None),
    scene("page-model-mapped",   10,  Some(40.0), None),
    scene("page-start",          2,   None,       None),
];

impl Scene {
    /// What the programs call it.
    pub(super) fn argument(&self) -> &str {
        self.name.trim_start_matches("page-")
    }

    pub(super) fn has_threads(&self) -> bool {
        self.argument() == "engine-threads"
    }

    pub(super) fn suits_bundles(&self) -> bool {
        matches!(self.argument(), "resubmit" | "engine")
    }
}
