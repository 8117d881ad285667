// What wasm-bindgen generates from this crate.

export default function init(): Promise<Record<string, () => number>>;
export function run(test: number): Promise<void>;
