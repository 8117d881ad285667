// What `cargo xtask` generates from web/layout.rs.

export const DRIVER_MEMORY: number;
export const TABLE_BASE: number;
export const TABLE_END: number;
