//! Builds C and C++ programs with an installed web kit, as its users do, and runs them in Chromium.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::json;
use vow_web_server::serve;

use super::build;
use super::chromium::{Chromium, WITH_WEBGPU, WITHOUT_WEBGPU};
use super::picture::{Picture, Rgb};
use crate::install::{lay_out_web, place, remove};
use crate::shell::{output, root};
use crate::test::Scope;

type Check = fn(&mut Workshop) -> Result<()>;

const CHECKS: [(&str, Check); 7] = [
    ("compute", compute),
    ("c++", cpp),
    ("input", input),
    ("example", example),
    ("refusals when linking", refusals_when_linking),
    ("refusals when loading", refusals_when_loading),
    ("missing features", missing_features),
];

pub fn check(built: &Path, kit: &Path, scope: &Scope) -> Result<()> {
    let folder = build::folder().join("programs");
    remove(&folder)?;
    let prefix = folder.join("the pr\u{e9}fix");
    lay_out_web(kit, &prefix)?;
    place(&fs::read(built.join("vow"))?, &prefix.join("bin/vow"), 0o755)?;
    let mut workshop = Workshop {
        vow: prefix.join("bin/vow"),
        address: serve(folder.clone(), 0)?,
        browser: Chromium::start(WITH_WEBGPU)?,
        folder,
    };
    let mut failures = Vec::new();
    let names = CHECKS.map(|(name, _)| name.to_owned());
    let chosen = scope.sample("kit", &names)?;
    for (name, check) in CHECKS.iter().filter(|(name, _)| chosen.contains(name)) {
        let start = Instant::now();
        let result = check(&mut workshop);
        let verdict = if result.is_ok() { "ok" } else { "FAILED" };
        eprintln!("kit: {name} ({:.1} s) ... {verdict}", start.elapsed().as_secs_f32());
        if let Err(error) = result {
            eprintln!("{error:#}");
            failures.push(name);
        }
    }
    ensure!(failures.is_empty(), "these checks of the kit fail: {failures:?}");
    Ok(())
}

struct Workshop {
    vow: PathBuf,
    /// Where programs are built, and served from.
    folder: PathBuf,
    address: String,
    browser: Chromium,
}

impl Workshop {
    /// `vow web`, with the words of `line`. Those that name a test's source get its path.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(&self.vow);
        command.current_dir(&self.folder).arg("web").args(line.split(' ').map(|word| {
            Some(source(word)).filter(|path| path.is_file()).unwrap_or_else(|| word.into())
        }));
        command
    }

    fn build(&self, line: &str) -> Result<()> {
        output(&mut self.command(line)).map(drop)
    }

    fn open(&mut self, page: &str) -> Result<()> {
        self.browser.open("about:blank")?;
        self.resize(1000, 700, 1)?;
        _ = (self.browser.take_complaints(), self.browser.take_printed());
        self.browser.open(&format!("{}{page}", self.address))
    }

    fn resize(&mut self, width: u32, height: u32, scale: u32) -> Result<()> {
        let metrics = json!({ "width": width, "height": height, "deviceScaleFactor": scale, "mobile": false });
        self.browser.call("Emulation.setDeviceMetricsOverride", metrics).map(drop)
    }

    /// Waits for the program's end. Its status, its output and the console's errors must be these.
    fn expect_exit(&mut self, status: &str, lines: &[&str], errors: &[&str]) -> Result<()> {
        let ended =
            self.browser.wait_for(&format!("document.body.dataset.exitStatus ?? {FAILURE}"))?;
        let (printed, complaints) = (self.browser.take_printed(), self.browser.take_complaints());
        ensure!(
            ended == status && printed == lines && complaints == errors,
            "the program ended with {ended}, printed {printed:#?} and complained {complaints:#?}"
        );
        Ok(())
    }

    fn expect_line(&mut self, line: &str) -> Result<()> {
        let shown = "document.getElementById('output').textContent.split('\\n')";
        self.browser.wait_for(&format!("{shown}.includes({})", json!(line))).map(drop)
    }

    fn expect_failure(&mut self, page: &str, cause: &str) -> Result<()> {
        self.open(page)?;
        let shown =
            self.browser.wait_for(&format!("{FAILURE} ?? document.body.dataset.exitStatus"))?;
        ensure!(shown.to_string().contains(cause), "{page} shows {shown}, and not {cause:?}");
        Ok(())
    }

    /// Waits until the page has these colours, and leaves the picture in `NAME.png`.
    fn expect_pixels(&mut self, name: &str, pixels: &[(u32, u32, Rgb)]) -> Result<()> {
        let path = self.folder.join(format!("{name}.png"));
        self.browser.wait_until(&format!("{pixels:?} in {}", path.display()), |browser| {
            let png = browser.screenshot()?;
            fs::write(&path, &png)?;
            let picture = Picture::decode(&png)?;
            let is_right =
                |&(x, y, color): &_| picture.holds(x + 1, y + 1) && picture.is(x, y, color);
            Ok(pixels.iter().all(is_right).then_some(()))
        })
    }

    fn click(&mut self, x: u32, y: u32, button: &str) -> Result<()> {
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({ "type": kind, "x": x, "y": y, "button": button, "clickCount": 1 });
            self.browser.call("Input.dispatchMouseEvent", event)?;
        }
        Ok(())
    }

    fn type_key(&mut self, code: &str, key: &str, modifiers: u32) -> Result<()> {
        for kind in ["keyDown", "keyUp"] {
            let event = json!({ "type": kind, "code": code, "key": key, "modifiers": modifiers });
            self.browser.call("Input.dispatchKeyEvent", event)?;
        }
        Ok(())
    }
}

/// The message of a page whose program cannot run.
const FAILURE: &str = "document.getElementById('vow-failure')?.textContent";

fn source(name: &str) -> PathBuf {
    root().join("web/tests/programs").join(name)
}

fn compute(shop: &mut Workshop) -> Result<()> {
    let mut compiler = Command::new("glslangValidator");
    output(
        compiler.arg("-V").arg(source("square.comp")).arg("-o").arg(shop.folder.join("square.spv")),
    )?;
    for level in ["-O0", "-O2"] {
        shop.build(&format!("cc {level} -c compute.c -o compute.o"))?;
        let page = format!("compute{level}/index.html");
        shop.build(&format!("cc {level} compute.o -lvulkan --preload-file square.spv -o {page}"))?;
        shop.open(&format!("compute{level}/?arg=1000&arg=two%20words"))?;
        let lines = [
            "arguments: 1000, two words",
            "after a wait: 332833500",
            "after polling and a longjmp: 332833500",
            "the exit handler waited, and ends with no newline",
        ];
        let layer = "vow: error: the program asks for \"VK_LAYER_absent\", but a browser has \
                     no layers (ERROR_LAYER_NOT_PRESENT)";
        shop.expect_exit("3", &lines, &[layer]).context(level)?;
    }
    Ok(())
}

fn cpp(shop: &mut Workshop) -> Result<()> {
    // From -O3 on, Emscripten also renames the exports.
    for level in ["-O0", "-O3"] {
        shop.build(&format!("c++ {level} canvas.cpp -o canvas{level}.html"))?;
        shop.open(&format!("canvas{level}.html"))?;
        let lines = ["constructed", "caught: no such canvas", "3 frames", "destroyed"];
        let absent = "vow: error: the selector \"#absent\" names no canvas on the page \
                      (ERROR_INITIALIZATION_FAILED)";
        shop.expect_exit("0", &lines, &[absent]).context(level)?;
        shop.expect_pixels(
            "canvas",
            &[(0, 0, [0, 255, 0]), (63, 31, [0, 255, 0]), (64, 0, [0; 3])],
        )?;
    }
    Ok(())
}

fn input(shop: &mut Workshop) -> Result<()> {
    shop.build("cc -O1 input.c -lglfw -o input.html")?;
    shop.open("input.html")?;
    shop.expect_line("window 320x200")?;
    shop.click(30, 40, "right")?;
    let wheel = json!({ "type": "mouseWheel", "x": 30, "y": 40, "deltaX": 0, "deltaY": -100 });
    shop.browser.call("Input.dispatchMouseEvent", wheel)?;
    shop.expect_line("scroll 0 1")?;
    let finger = |x, y| json!([{ "x": x, "y": y }]);
    for (kind, points) in
        [("touchStart", finger(10, 20)), ("touchMove", finger(90, 80)), ("touchEnd", json!([]))]
    {
        let touch = json!({ "type": kind, "touchPoints": points });
        shop.browser.call("Input.dispatchTouchEvent", touch)?;
    }
    shop.expect_line("button 0 0 at 90 80")?;
    // That is Shift to Chromium.
    shop.type_key("KeyQ", "\u{c4}", 8)?;
    shop.resize(900, 500, 2)?;
    shop.expect_line("framebuffer 1800x1000, window 900x500")?;
    shop.type_key("Escape", "Escape", 0)?;
    let lines = [
        "error 10006",
        "window 320x200",
        "button 1 1 at 30 40",
        "button 1 0 at 30 40",
        "scroll 0 1",
        "button 0 1 at 10 20",
        "button 0 0 at 90 80",
        "key q 1 with 1",
        "text c4",
        "key q 0 with 1",
        "framebuffer 1800x1000, window 900x500",
        "sticky 1 then 0, clipboard \u{e9}",
    ];
    shop.expect_exit("0", &lines, &[])
}

fn example(shop: &mut Workshop) -> Result<()> {
    const BLUE: Rgb = [26, 51, 102];
    const RED: Rgb = [102, 26, 51];
    const AMBER: Rgb = [255, 204, 51];
    let mut configure = shop.command("cmake -B triangle -DCMAKE_BUILD_TYPE=Release -S");
    output(configure.arg(root().join("examples/triangle")))?;
    shop.build("cmake --build triangle")?;
    shop.open("triangle/")?;
    shop.expect_pixels("triangle", &[(5, 5, BLUE), (320, 240, AMBER), (639, 479, BLUE)])?;
    shop.click(100, 100, "left")?;
    shop.expect_pixels("triangle-clicked", &[(5, 5, RED), (320, 240, AMBER)])?;
    shop.resize(1200, 400, 1)?;
    shop.expect_pixels(
        "triangle-resized",
        &[(320, 200, RED), (600, 200, AMBER), (1199, 399, RED)],
    )?;
    // Stretching the old frames would look the same.
    shop.browser.wait_for("canvas.width === 1200 && canvas.height === 400")?;
    shop.type_key("Escape", "Escape", 0)?;
    shop.expect_exit("0", &[], &[])
}

fn refusals_when_linking(shop: &mut Workshop) -> Result<()> {
    let mut foreign = Command::new("emcc");
    foreign.arg("-I").arg(shop.vow.with_file_name("../share/vow/web/include"));
    output(foreign.current_dir(&shop.folder).args(["-c", "-DJUMP"]).arg(source("faults.c")))?;
    for (line, cause) in [
        ("cc faults.c -pthread", "pthreads"),
        ("cc faults.c -DTHREAD", "pthreads"),
        ("cc faults.o", "JavaScript exceptions"),
    ] {
        let built = shop.command(line).args(["-o", "refused.html"]).output()?;
        let message = String::from_utf8_lossy(&built.stderr);
        ensure!(!built.status.success() && message.contains(cause), "`{line}` says: {message}");
        ensure!(!shop.folder.join("refused.html").exists(), "`{line}` leaves a page");
    }
    Ok(())
}

fn refusals_when_loading(shop: &mut Workshop) -> Result<()> {
    // Emscripten reads this variable itself, so `vow` does not see what it holds.
    for (flags, cause) in [
        ("-sGLOBAL_BASE=1024", "memory clashes"),
        ("-sALLOW_TABLE_GROWTH=0", "table has no room"),
        ("-DCALLBACK", "has to wait, and cannot"),
    ] {
        output(shop.command("cc faults.c -o faults.html").env("EMCC_CFLAGS", flags))?;
        shop.expect_failure("faults.html", cause)?;
    }
    Ok(())
}

fn missing_features(shop: &mut Workshop) -> Result<()> {
    shop.build("cc faults.c -o plain.html")?;
    shop.open("plain.html")?;
    shop.expect_exit("0", &[], &[])?;
    let script = json!({ "source": "delete WebAssembly.Suspending; delete WebAssembly.promising" });
    shop.browser.call("Page.addScriptToEvaluateOnNewDocument", script)?;
    shop.expect_failure("plain.html", "needs JavaScript Promise Integration (JSPI)")?;
    shop.browser = Chromium::start(WITHOUT_WEBGPU)?;
    shop.expect_failure("plain.html", "needs WebGPU,")
}
