//! Corrupt, unsupported and oversized modules give errors, on a small stack and without a panic.

use std::fmt::Write;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::super::limits;
use super::{Module, SHADERS};

/// Enough even for an unoptimised build, whose frames are many times larger.
const STACK_SIZE: usize = 1 << 20;

/// A compute shader with these declarations and this first block.
fn module(declarations: &str, code: &str) -> Module {
    Module::assemble(&format!(
        "OpCapability Shader
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main \"main\"
        OpExecutionMode %main LocalSize 1 1 1
        %void = OpTypeVoid
        %function = OpTypeFunction %void
        %bool = OpTypeBool
        %true = OpConstantTrue %bool
        {declarations}
        %main = OpFunction %void None %function
        %start = OpLabel
        {code}
        OpReturn
        OpFunctionEnd"
    ))
}

fn on_small_stack(module: Module) -> Result<(), String> {
    let thread = std::thread::Builder::new().stack_size(STACK_SIZE);
    let translate = move || module.translate().map(drop).map_err(|error| error.cause);
    thread.spawn(translate).unwrap().join().unwrap()
}

#[track_caller]
fn assert_refused(module: Module, expected: &str) {
    let cause = on_small_stack(module).unwrap_err();
    assert!(cause.contains(expected), "{cause}");
}

fn repeat(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).fold(String::new(), |mut text, index| {
        writeln!(text, "{}", line(index)).unwrap();
        text
    })
}

#[test]
fn errors_name_what_is_at_fault() {
    assert_refused(module("OpCapability Kernel", ""), "capability Kernel is not supported");
    assert_refused(module("", "OpEmitVertex"), "OpEmitVertex at word");
    assert_refused(module("", "%x = OpLogicalNot %bool %missing"), "OpLogicalNot at word");
    assert_refused(module("", "OpBranch %start\n%dead = OpLabel"), "unstructured");
    assert_refused(module("", "%x = OpFunctionCall %void %main"), "recursing");

    let mut truncated = module("", "");
    truncated.words.truncate(8);
    assert_refused(truncated, "OpMemoryModel at word 7 is cut short");
}

#[test]
fn an_undefined_handle_is_a_fault_only_when_used() {
    let (declarations, code) = ("%sampler = OpTypeSampler", "%x = OpUndef %sampler");
    module(declarations, code).translate().unwrap();
    let used = module(declarations, &format!("{code}\n%y = OpCopyObject %sampler %x"));
    assert_refused(used, "OpCopyObject at word");
}

#[test]
fn every_truncation_is_refused() {
    let whole = module("", "%x = OpLogicalNot %bool %true");
    whole.translate().unwrap();
    for length in 0..whole.words.len() {
        let part = Module { words: whole.words[..length].to_vec(), ..whole };
        assert!(part.translate().is_err(), "{length} words");
    }
}

#[test]
fn control_flow_nests_without_limit_and_types_do_not() {
    let nested = |depth| {
        let open = repeat(depth, |i| {
            format!(
                "OpSelectionMerge %m{i} None\nOpBranchConditional %true %t{i} %m{i}\n%t{i} = OpLabel"
            )
        });
        let close = repeat(depth, |i| format!("OpBranch %m{0}\n%m{0} = OpLabel", depth - 1 - i));
        module("", &(open + &close))
    };
    for depth in [limits::BLOCK_DEPTH - 1, limits::BLOCK_DEPTH, 10_000] {
        assert_eq!(on_small_stack(nested(depth)), Ok(()));
    }

    let types = repeat(10_000, |i| format!("%s{} = OpTypeStruct %s{i}", i + 1));
    assert_refused(
        module(&format!("%s0 = OpTypeStruct %bool\n{types}"), ""),
        "nested over 64 deep",
    );
}

#[test]
fn sizes_are_bounded() {
    let mut padded = module("", "");
    padded.words.resize(limits::MODULE_SIZE / 4 + 1, 1 << 16);
    assert_refused(padded, "over 16 MiB");

    let doubling = repeat(40, |i| format!("%s{} = OpTypeStruct %s{i} %s{i}", i + 1));
    let types = format!("%s0 = OpTypeStruct %bool\n{doubling}");
    assert_refused(module(&types, "%x = OpUndef %s40"), "over 1048576 scalars");
}

#[test]
fn mutated_modules_never_panic() {
    let modules = SHADERS.map(Module::shader);
    let word = prop_oneof![4 => 0..100_u32, 1 => any::<u32>(), 1 => Just(u32::MAX)];
    let mutations = prop::collection::vec((any::<Index>(), word, any::<bool>()), 1..4);
    let config = Config {
        cases: 6000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let result =
        TestRunner::new(config).run(&(0..modules.len(), mutations), |(index, mutations)| {
            let mut module = modules[index].clone();
            for (position, value, keeps_length) in mutations {
                let word = position.get_mut(&mut module.words);
                *word = if keeps_length { *word & !0xffff | value & 0xffff } else { value };
            }
            if let Err(error) = module.translate() {
                prop_assert!(!error.cause.is_empty());
            }
            Ok(())
        });
    result.unwrap();
}
