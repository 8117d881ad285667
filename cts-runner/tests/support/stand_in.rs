//! Stands in for deqp-vk. The last component of a case's name says how it behaves.
//!
//! Each start is recorded in the folder that `STAND_IN_STATE` names.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::{env, process, thread};

const CASES: [&str; 16] = [
    "a.good.pass",
    "a.good.pass_too",
    "a.good.warn",
    "a.bad.fail",
    "a.bad.crash",
    "a.bad.lose_device",
    "a.bad.pass",
    "b.none.unsupported",
    "b.none.unsupported_too",
    "c.slow.pass",
    "c.slow.hang",
    "c.slow.pass_too",
    "d.odd.flake",
    "d.odd.environment",
    "d.odd.crash_at_exit",
    "wsi.xcb.environment",
];

/// One red pixel.
const PNG: &str =
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGP4z8AAAAMBAQDJ/pLvAAAAAElFTkSuQmCC";

fn main() {
    let mut options = HashMap::new();
    for arg in env::args().skip(1) {
        let (name, value) = arg.split_once('=').unwrap();
        assert!(
            options.insert(name.to_owned(), value.to_owned()).is_none(),
            "{name} is given twice"
        );
    }
    let state = PathBuf::from(env::var_os("STAND_IN_STATE").unwrap());
    let mode = options.get("--deqp-runmode").map_or("execute", String::as_str);
    writeln!(
        File::options().create(true).append(true).open(state.join("starts")).unwrap(),
        "{mode}"
    )
    .unwrap();

    let cases = CASES.iter().map(|case| format!("dEQP-VK.{case}"));
    if mode == "stdout-caselist" {
        let prefixes: Vec<_> = options["--deqp-case"]
            .split(',')
            .filter_map(|pattern| pattern.split('*').next())
            .collect();
        cases
            .filter(|case| prefixes.iter().any(|prefix| case.starts_with(prefix)))
            .for_each(|case| println!("TEST: {case}"));
        return;
    }
    if env::var("VOW_HOST").is_ok_and(|host| host == "nothing") {
        eprintln!("vow: no host is called nothing");
        process::exit(1);
    }

    let list = fs::read_to_string(&options["--deqp-caselist-file"]).unwrap();
    let mut log = File::create(&options["--deqp-log-filename"]).unwrap();
    writeln!(log, "#sessionInfo deviceName Vow (Stand-in)\n#beginSession").unwrap();
    for case in cases.filter(|case| list.lines().any(|line| line == case)) {
        println!("\nTest case '{case}'..");
        writeln!(log, "#beginTestCaseResult {case}\n<TestCaseResult>\n<Text>Began {case}</Text>")
            .unwrap();
        let result = match case.rsplit('.').next().unwrap() {
            "warn" => "QualityWarning (Slightly off)".to_owned(),
            "unsupported" | "unsupported_too" => {
                "NotSupported (No widgets\non this device at widgets.cpp:7)".to_owned()
            }
            "fail" => {
                eprintln!("vow: OpWidget is not handled\n  Note (not a status)");
                std::io::stderr().write_all(b"\xff\x1b[0m\n").unwrap();
                writeln!(
                    log,
                    "<Text>&lt;script&gt;alert(1)&lt;/script&gt;</Text>\n<ImageSet Name=\"Set\">"
                )
                .unwrap();
                for name in ["Result", "Reference", "ErrorMask"] {
                    writeln!(
                        log,
                        "<Image Name=\"{name}\" CompressionMode=\"PNG\">\n  {PNG}\n</Image>"
                    )
                    .unwrap();
                }
                "Fail (Images <b>differ</b>, \"badly\")".to_owned()
            }
            "crash" => {
                eprintln!("vow: last words");
                process::abort()
            }
            "lose_device" => {
                return println!("  DeviceLost (Gone)\n\nDONE!\nTest run was ABORTED!");
            }
            "hang" => {
                // The test may have made this a FIFO, to learn that the case has begun.
                fs::write(state.join("hanging"), process::id().to_string()).unwrap();
                loop {
                    thread::park();
                }
            }
            "flake" if File::create_new(state.join("flaked")).is_ok() => {
                "Fail (Unlucky)".to_owned()
            }
            "environment" => {
                let values = ["VK_ICD_FILENAMES", "VOW_PROFILE", "DISPLAY", "VOW_LIMITS"]
                    .map(|name| env::var(name).unwrap_or_default());
                format!("Pass ({})", values.join(" "))
            }
            _ => "Pass (OK)".to_owned(),
        };
        writeln!(log, "</TestCaseResult>\n#endTestCaseResult").unwrap();
        println!("  {result}");
    }
    println!("\nDONE!");
    if list.contains("crash_at_exit") {
        process::abort();
    }
}
