// Runs one test of the module at a time, for xtask/src/web/driver_tests.rs. `start` and `resume`
// each resolve to what the test does next: it asks for a shader, or it ends.

import init, { run } from "./vow_web_tests.js";

/** @typedef {{ compile: string[] } | { failure: string | null }} Report */

const PREFIX = "test vow_web_tests::driver::";

/** @type {Record<string, () => number>} */
let exported = {};
/** @type {(report: Report) => void} */
let report = () => {};
/** @type {(answer: number[] | string) => void} */
let answer = () => {};

/** @returns {Promise<Report>} */
const nextReport = () => new Promise((resolve) => (report = resolve));

/** @returns {Promise<string[]>} The tests' names. */
export async function load() {
  exported = await init();
  const tests = Object.keys(exported).filter((name) => name.startsWith(PREFIX));
  return tests.map((name) => name.slice(PREFIX.length)).sort();
}

/** @param {string} name */
export function start(name) {
  const next = nextReport();
  run(exported[PREFIX + name]()).then(
    () => report({ failure: null }),
    (thrown) => fail(String(thrown?.stack ?? thrown)),
  );
  return next;
}

/** @param {number[] | string} result The SPIR-V's bytes, or the compiler's message. */
export function resume(result) {
  const next = nextReport();
  answer(result);
  return next;
}

/**
 * The harness calls this.
 * @param {string[]} request
 * @returns {Promise<Uint8Array>}
 */
export function compile(...request) {
  return new Promise((resolve, reject) => {
    answer = (code) => (typeof code === "string" ? reject(code) : resolve(Uint8Array.from(code)));
    report({ compile: request });
  });
}

/**
 * A panic calls this.
 * @param {string} message
 */
export function fail(message) {
  report({ failure: message });
}

// The queue's tasks run outside the test's own call.
addEventListener("unhandledrejection", ({ reason }) => fail(String(reason?.stack ?? reason)));
