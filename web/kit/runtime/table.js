// What the driver's module imports from "env".

/** @type {WebAssembly.Table | undefined} */
export let __indirect_function_table;

/** @param {WebAssembly.Table} table */
export function shareTable(table) {
  __indirect_function_table = table;
}
