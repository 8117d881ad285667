// What wasm-bindgen generates from web/driver.

export default function init(options: {
  module_or_path: Promise<Response>;
  memory: WebAssembly.Memory;
}): Promise<unknown>;
export function run(program: number): Promise<void>;
export function wake(): void;
