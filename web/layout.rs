//! Where the driver lies in the memory and the function table that it shares with a program.
//!
//! The driver's link, the program's link and the loader's checks all take their figures from here.
//! Pointers of both kinds then mean the same on both sides, and calls need no JavaScript.

#![allow(dead_code, reason = "each crate that includes this file needs a part of it")]

/// The driver's stack and static data lie below this address, and the program from it on.
pub const DRIVER_MEMORY: u32 = 4 << 20;
pub const DRIVER_STACK: u32 = 2 << 20;

/// The program's functions lie below this slot, and the driver's from it to [`TABLE_END`].
pub const TABLE_BASE: u32 = 1 << 17;
pub const TABLE_END: u32 = TABLE_BASE + (1 << 15);
