//! Comparisons, as depth tests, stencil tests and samplers share them.

use ash::vk;
use wgpu::CompareFunction;

pub fn compare(operation: vk::CompareOp) -> CompareFunction {
    match operation {
        vk::CompareOp::NEVER => CompareFunction::Never,
        vk::CompareOp::LESS => CompareFunction::Less,
        vk::CompareOp::EQUAL => CompareFunction::Equal,
        vk::CompareOp::LESS_OR_EQUAL => CompareFunction::LessEqual,
        vk::CompareOp::GREATER => CompareFunction::Greater,
        vk::CompareOp::NOT_EQUAL => CompareFunction::NotEqual,
        vk::CompareOp::GREATER_OR_EQUAL => CompareFunction::GreaterEqual,
        _ => CompareFunction::Always,
    }
}
