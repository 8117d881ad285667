//! The wgpu encoders of one batch.
//!
//! On Metal each pass takes two command buffers, and wgpu loses the device when 4,096 of those are
//! finished and not submitted. One command can make thousands of passes. So a batch goes on in a new
//! encoder from time to time, and each is finished only when the one before it has been submitted.

use crate::host::DispatchEncoder;

const MAX_PASSES: usize = 512;

#[derive(Default)]
pub struct Encoders {
    /// The last encoder is locked while this is open.
    compute_pass: Option<DispatchEncoder>,
    prologue: Option<wgpu::CommandEncoder>,
    encoders: Vec<wgpu::CommandEncoder>,
    /// In the last encoder.
    passes: usize,
    compute_pass_uses: u64,
}

impl Encoders {
    pub fn current(&mut self, device: &wgpu::Device) -> &mut wgpu::CommandEncoder {
        self.compute_pass = None;
        if self.encoders.is_empty() || self.passes == MAX_PASSES {
            self.encoders.push(device.create_command_encoder(&Default::default()));
            self.passes = 0;
        }
        let last = self.encoders.len() - 1;
        &mut self.encoders[last]
    }

    /// The encoder whose commands run before all others of the batch.
    pub fn prologue(&mut self, device: &wgpu::Device) -> &mut wgpu::CommandEncoder {
        self.prologue.get_or_insert_with(|| device.create_command_encoder(&Default::default()))
    }

    /// The encoder in which to begin one pass.
    pub fn for_pass(&mut self, device: &wgpu::Device) -> &mut wgpu::CommandEncoder {
        self.current(device);
        self.passes += 1;
        let last = self.encoders.len() - 1;
        &mut self.encoders[last]
    }

    pub fn compute_pass(&mut self, device: &wgpu::Device) -> &mut DispatchEncoder {
        self.compute_pass_uses += 1;
        let pass = self.compute_pass.take().unwrap_or_else(|| {
            let pass = self.for_pass(device).begin_compute_pass(&Default::default());
            DispatchEncoder::new(pass.forget_lifetime())
        });
        self.compute_pass.insert(pass)
    }

    pub fn compute_pass_id(&self) -> Option<u64> {
        self.compute_pass.as_ref().map(|_| self.compute_pass_uses)
    }

    /// Takes them all, in order.
    pub fn take(&mut self) -> Vec<wgpu::CommandEncoder> {
        self.compute_pass = None;
        self.prologue.take().into_iter().chain(self.encoders.drain(..)).collect()
    }
}
