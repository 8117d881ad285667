//! Checks of what the kit gives a program with one thread, on any Emscripten.

use std::mem;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::workshop::{Workshop, source};
use crate::shell::{output, root};
use crate::web::chromium::{Chromium, WITHOUT_WEBGPU};
use crate::web::picture::Rgb;

pub fn compute(shop: &mut Workshop) -> Result<()> {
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
        let layer = "vow: error: vkCreateInstance: the program asks for \"VK_LAYER_absent\", \
                     but a browser has no layers (ERROR_LAYER_NOT_PRESENT)";
        shop.expect_exit("3", &lines, &[layer]).context(level)?;
    }
    Ok(())
}

pub fn cpp(shop: &mut Workshop) -> Result<()> {
    // From -O3 on, Emscripten also renames the exports.
    for level in ["-O0", "-O3"] {
        shop.build(&format!("c++ {level} canvas.cpp -o canvas{level}.html"))?;
        shop.open(&format!("canvas{level}.html"))?;
        let absent = "vowCreateCanvasSurface: the selector \"#absent\" names no canvas on the \
                      page (ERROR_INITIALIZATION_FAILED)";
        let (heard, logged) = (format!("heard: {absent}"), format!("vow: error: {absent}"));
        let lines = ["constructed", &heard, "caught: no such canvas", "3 frames", "destroyed"];
        shop.expect_exit("0", &lines, &[&logged]).context(level)?;
        shop.expect_pixels(
            "canvas",
            &[(0, 0, [0, 255, 0]), (63, 31, [0, 255, 0]), (64, 0, [0; 3])],
        )?;
    }
    Ok(())
}

pub fn input(shop: &mut Workshop) -> Result<()> {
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

pub fn example(shop: &mut Workshop) -> Result<()> {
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

pub fn refusals_when_linking(shop: &mut Workshop) -> Result<()> {
    let mut foreign = shop.emscripten.command("emcc");
    foreign.arg("-I").arg(shop.vow.with_file_name("../share/vow/web/include"));
    output(foreign.current_dir(&shop.folder).args(["-c", "-DJUMP"]).arg(source("faults.c")))?;
    for (line, cause) in
        [("cc faults.c -sASYNCIFY", "ASYNCIFY"), ("cc faults.o", "JavaScript exceptions")]
    {
        let built = shop.command(line).args(["-o", "refused.html"]).output()?;
        let message = String::from_utf8_lossy(&built.stderr);
        ensure!(!built.status.success() && message.contains(cause), "`{line}` says: {message}");
        ensure!(!shop.folder.join("refused.html").exists(), "`{line}` leaves a page");
    }
    Ok(())
}

pub fn refusals_when_loading(shop: &mut Workshop) -> Result<()> {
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

pub fn missing_features(shop: &mut Workshop) -> Result<()> {
    shop.build("cc faults.c -o plain.html")?;
    shop.open("plain.html")?;
    shop.expect_exit("0", &[], &[])?;
    shop.with_script("delete WebAssembly.Suspending; delete WebAssembly.promising", |shop| {
        shop.expect_failure("plain.html", "needs JavaScript Promise Integration (JSPI)")
    })?;
    let usual = mem::replace(&mut shop.browser, Chromium::start(WITHOUT_WEBGPU)?);
    let result = shop.expect_failure("plain.html", "needs WebGPU,");
    shop.browser = usual;
    result
}
