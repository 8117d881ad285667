//! Commands on queries and timestamps.

use super::push;
use crate::handle::Handle;
use ash::vk;
use vow::ir::{Command::Query, QueryCommand};

pub unsafe extern "system" fn begin(
    commands: vk::CommandBuffer,
    pool: vk::QueryPool,
    query: u32,
    flags: vk::QueryControlFlags,
) {
    let precise = flags.contains(vk::QueryControlFlags::PRECISE);
    // SAFETY: both handles are live.
    unsafe {
        push(commands, |it| {
            let (pool, queries) = (pool.get().clone(), it.query_slots(query));
            Ok(Query(QueryCommand::Begin { pool, queries, precise }))
        });
    }
}

pub unsafe extern "system" fn end(commands: vk::CommandBuffer, _: vk::QueryPool, _: u32) {
    // SAFETY: the command buffer is live.
    unsafe { push(commands, |_| Ok(Query(QueryCommand::End))) }
}

/// Both versions, which differ only in how they name a stage.
pub unsafe extern "system" fn write_timestamp<Stage>(
    commands: vk::CommandBuffer,
    _: Stage,
    pool: vk::QueryPool,
    query: u32,
) {
    // SAFETY: both handles are live.
    unsafe {
        push(commands, |it| {
            let (pool, queries) = (pool.get().clone(), it.query_slots(query));
            Ok(Query(QueryCommand::Timestamp { pool, queries }))
        });
    }
}

pub unsafe extern "system" fn reset(
    commands: vk::CommandBuffer,
    pool: vk::QueryPool,
    first: u32,
    count: u32,
) {
    // SAFETY: both handles are live.
    unsafe {
        push(commands, |_| {
            Ok(Query(QueryCommand::Reset {
                pool: pool.get().clone(),
                queries: first..first + count,
            }))
        });
    }
}

pub unsafe extern "system" fn copy_results(
    commands: vk::CommandBuffer,
    pool: vk::QueryPool,
    first: u32,
    count: u32,
    buffer: vk::Buffer,
    offset: u64,
    stride: u64,
    flags: vk::QueryResultFlags,
) {
    // SAFETY: the handles are live.
    unsafe {
        push(commands, |_| {
            Ok(Query(QueryCommand::CopyResults {
                pool: pool.get().clone(),
                queries: first..first + count,
                destination: buffer.get().range(offset, vk::WHOLE_SIZE)?,
                stride,
                flags,
            }))
        });
    }
}
