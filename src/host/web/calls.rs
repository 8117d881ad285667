//! The frequent calls on a browser's passes, written as words that JavaScript decodes in one go.
//!
//! A call from WebAssembly into JavaScript costs as much as the browser takes for a draw. wgpu 31
//! also lacks immediates here. It hides its JavaScript objects, so a shim on Vow's device notes each
//! as it is made, and the words name it by a number.

use parking_lot::Mutex;
use std::sync::Arc;
use wasm_bindgen::prelude::*;

#[wasm_bindgen(module = "/web/shims/calls.js")]
extern "C" {
    #[wasm_bindgen(js_name = watchDevice)]
    pub(super) fn watch_device(device: &JsValue);
    #[wasm_bindgen(js_name = setNextImmediateSize)]
    pub(in crate::host) fn set_next_immediate_size(size: u32);
    fn keep(object: &JsValue) -> u32;
    #[wasm_bindgen(js_name = keepNewest)]
    fn keep_newest() -> u32;
    #[wasm_bindgen(js_name = makeCalls)]
    fn make_calls(words: &[u32]);
}

/// The first word of a call. `makeCalls` says which follow.
#[derive(Clone, Copy)]
pub(super) enum Call {
    /// Names the encoder of the calls that follow.
    Select,
    Release,
    SetPipeline,
    SetBindGroup,
    SetImmediates,
    SetVertexBuffer,
    SetIndexBuffer,
    Draw,
    DrawIndexed,
    DrawIndirect,
    SetScissor,
    Dispatch,
}

/// The words at which calls are made early, while they are still in the processor's cache.
const MOST_WORDS: usize = 1 << 13;

/// One for all encoders, so that an object is released only after the calls that name it.
struct Stream {
    words: Vec<u32>,
    selected: Option<u32>,
}

static STREAM: Mutex<Stream> = Mutex::new(Stream { words: Vec::new(), selected: None });

impl Stream {
    fn flush(&mut self) {
        if !self.words.is_empty() {
            make_calls(&self.words);
            self.words.clear();
        }
    }

    #[cold]
    fn select(&mut self, encoder: u32) {
        if self.words.len() >= MOST_WORDS {
            self.flush();
        }
        self.selected = Some(encoder);
        self.words.extend([Call::Select as u32, encoder]);
    }
}

/// Makes the calls that have been written.
pub(in crate::host) fn flush() {
    STREAM.lock().flush();
}

/// The number of a JavaScript object, which is kept for as long as this is.
#[derive(Debug)]
pub(super) struct Number(pub u32);

impl Number {
    pub fn of(object: &JsValue) -> Self {
        Self(keep(object))
    }

    /// That of the pipeline, bind group, pass or bundle encoder that wgpu has just made.
    pub fn of_newest() -> Self {
        Self(keep_newest())
    }

    /// Writes a call on the encoder that has this number.
    #[inline(always)]
    pub fn call<const N: usize>(&self, call: Call, arguments: [u32; N], rest: &[u8]) {
        let mut stream = STREAM.lock();
        if stream.selected != Some(self.0) || stream.words.len() >= MOST_WORDS {
            stream.select(self.0);
        }
        stream.words.push(call as u32);
        stream.words.extend_from_slice(&arguments);
        stream.words.extend(rest.as_chunks().0.iter().copied().map(u32::from_ne_bytes));
    }
}

impl Drop for Number {
    fn drop(&mut self) {
        let mut stream = STREAM.lock();
        stream.selected.take_if(|it| *it == self.0);
        stream.words.extend([Call::Release as u32, self.0]);
        if stream.words.len() >= MOST_WORDS {
            stream.flush();
        }
    }
}

/// What an encoder knows a pipeline or a bind group by, besides wgpu's handle.
#[derive(Clone, Debug)]
pub struct BrowserName {
    pub(super) number: u32,
    _owner: Arc<Number>,
}

impl BrowserName {
    pub(in crate::host) fn of_newest() -> Self {
        let owner = Number::of_newest();
        Self { number: owner.0, _owner: owner.into() }
    }
}
