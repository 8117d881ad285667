//! The Vulkan command that a recorded one came from, for errors that are found when it is lowered.
//!
//! Recording stores no name. So a command's later versions and aliases go by its first name.

use super::{Command, DispatchExtent, DrawExtent, Step};
use super::{FeedbackCommand, QueryCommand, Transfer};
use ash::vk::ImageAspectFlags as Aspects;

impl Command {
    pub fn origin(&self) -> &'static str {
        match self {
            Self::BeginRendering(_) => "vkCmdBeginRenderPass or vkCmdBeginRendering",
            Self::EndRendering => END_OF_PASS,
            Self::Run(run) => run.steps.iter().find_map(Step::origin).unwrap_or_default(),
            Self::ClearAttachments(_) => "vkCmdClearAttachments",
            Self::Transfer(transfer) => transfer.origin(),
            Self::Barrier => "vkCmdPipelineBarrier",
            Self::SetEvent(_, true) => "vkCmdSetEvent",
            Self::SetEvent(_, false) => "vkCmdResetEvent",
            Self::WaitEvents(_) => "vkCmdWaitEvents",
            Self::Query(QueryCommand::Begin { .. }) => "vkCmdBeginQuery",
            Self::Query(QueryCommand::End { .. }) => "vkCmdEndQuery",
            Self::Query(QueryCommand::Timestamp { .. }) => "vkCmdWriteTimestamp",
            Self::Query(QueryCommand::Reset { .. }) => "vkCmdResetQueryPool",
            Self::Query(QueryCommand::CopyResults { .. }) => "vkCmdCopyQueryPoolResults",
            Self::Feedback(command) => match **command {
                FeedbackCommand::Begin { .. } => "vkCmdBeginTransformFeedbackEXT",
                FeedbackCommand::End { .. } => "vkCmdEndTransformFeedbackEXT",
            },
            Self::Condition(Some(_)) => "vkCmdBeginConditionalRenderingEXT",
            Self::Condition(None) => "vkCmdEndConditionalRenderingEXT",
        }
    }
}

const END_OF_PASS: &str = "vkCmdEndRenderPass or vkCmdEndRendering";

impl Step {
    /// `None` for a step that only changes what is bound, which cannot fail.
    pub fn origin(&self) -> Option<&'static str> {
        Some(match self {
            Self::Draw(extent) | Self::DrawIndexed(extent) => {
                (match extent {
                    DrawExtent::Direct(_) => ["vkCmdDraw", "vkCmdDrawIndexed"],
                    DrawExtent::Indirect(draws) if draws.count.is_some() => {
                        ["vkCmdDrawIndirectCount", "vkCmdDrawIndexedIndirectCount"]
                    }
                    DrawExtent::Indirect(_) => ["vkCmdDrawIndirect", "vkCmdDrawIndexedIndirect"],
                    DrawExtent::Captured(_) => ["vkCmdDrawIndirectByteCountEXT"; 2],
                })[usize::from(matches!(self, Self::DrawIndexed(_)))]
            }
            Self::Dispatch(DispatchExtent::Direct(_)) => "vkCmdDispatch",
            Self::Dispatch(DispatchExtent::Based(_)) => "vkCmdDispatchBase",
            Self::Dispatch(DispatchExtent::Indirect(_)) => "vkCmdDispatchIndirect",
            _ => return None,
        })
    }
}

impl Transfer {
    fn origin(&self) -> &'static str {
        match self {
            Self::CopyBuffer { .. } => "vkCmdCopyBuffer",
            Self::FillBuffer { .. } => "vkCmdFillBuffer",
            Self::UpdateBuffer { .. } => "vkCmdUpdateBuffer",
            Self::BufferToImage(_) => "vkCmdCopyBufferToImage",
            Self::ImageToBuffer(_) => "vkCmdCopyImageToBuffer",
            Self::CopyImage { .. } => "vkCmdCopyImage",
            Self::Blit { .. } => "vkCmdBlitImage",
            Self::ResolveImage { .. } => "vkCmdResolveImage",
            Self::ClearImage { range, .. } if range.aspect_mask == Aspects::COLOR => {
                "vkCmdClearColorImage"
            }
            Self::ClearImage { .. } => "vkCmdClearDepthStencilImage",
            Self::ClearView { .. } => "vkCmdBeginRenderPass",
            Self::ResolveView { .. } => END_OF_PASS,
        }
    }
}
