//! Follows each swapchain image from acquiring to showing, and shows frames beside the queue.
//!
//! An image is free, acquired by the application, or lent to a frame. Dropping the [`Lease`] frees
//! it, so a frame that is shown, replaced in a mailbox or abandoned by a lost device ends alike.

use super::{Fit, Frame, Output};
use crate::host::{Monitor, Progress, Worker};
use crate::{Error, Result};
use ash::vk;
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::sync::Arc;

/// What a swapchain, the queue and the presenter's task have in common.
pub struct Ring {
    state: Mutex<State>,
    /// Whether a new frame replaces one that is waiting.
    is_mailbox: bool,
    /// Whether no image is acquired until all that were presented have been seen.
    is_one_at_a_time: bool,
    /// Wakes the task.
    work: Monitor,
    /// Wakes the application.
    progress: Arc<Progress>,
}

struct State {
    free: VecDeque<u32>,
    acquired: Vec<u32>,
    lent: usize,
    /// The frame comes first, because it must let go of its buffer before its image is free.
    waiting: VecDeque<(Frame, Lease)>,
    /// What acquiring and presenting return. An error is final.
    status: vk::Result,
    is_closed: bool,
    /// The greatest present id whose frame has been shown or replaced.
    finished_id: u64,
}

pub fn is_error(status: vk::Result) -> bool {
    status.as_raw() < 0
}

impl Ring {
    pub fn status(&self) -> vk::Result {
        self.state.lock().status
    }

    /// Waits up to `timeout` nanoseconds for a free image. None comes once the status is an error.
    pub fn acquire(&self, timeout: u64) -> Result<Option<u32>> {
        let is_open = |state: &State| !(self.is_one_at_a_time && state.lent > 0);
        self.progress.wait(timeout, || {
            let state = self.state.lock();
            !state.free.is_empty() && is_open(&state) || is_error(state.status)
        })?;
        let mut state = self.state.lock();
        let index =
            if is_error(state.status) || !is_open(&state) { None } else { state.free.pop_front() };
        state.acquired.extend(index);
        Ok(index)
    }

    /// Takes an acquired image back from the application, for the present with this id or none.
    pub fn lend(self: &Arc<Self>, index: u32, id: u64) -> Result<Lease> {
        let mut state = self.state.lock();
        let place = state.acquired.iter().position(|&acquired| acquired == index);
        let unacquired = || Error::invalid(format!("swapchain image {index} is not acquired"));
        state.acquired.swap_remove(place.ok_or_else(unacquired)?);
        state.lent += 1;
        Ok(Lease { ring: self.clone(), index, id })
    }

    /// Waits up to `timeout` nanoseconds for the frame of a present, or a later one, to be shown.
    pub fn wait_for_present(&self, id: u64, timeout: u64) -> Result<vk::Result> {
        let outcome = || {
            let state = self.state.lock();
            (is_error(state.status) || state.finished_id >= id).then_some(state.status)
        };
        self.progress.wait(timeout, || outcome().is_some())?;
        Ok(outcome().unwrap_or(vk::Result::TIMEOUT))
    }

    /// Waits until every presented frame has been shown or dropped.
    pub fn drain(&self) -> Result<()> {
        self.progress.wait(u64::MAX, || self.state.lock().lent == 0).map(drop)
    }

    fn set_status(&self, status: vk::Result) {
        let mut state = self.state.lock();
        if !is_error(state.status) {
            state.status = status;
        }
    }

    /// Ends the task, and drops the frames that it has not started on.
    fn close(&self) {
        self.set_status(vk::Result::ERROR_OUT_OF_DATE_KHR);
        let mut state = self.state.lock();
        state.is_closed = true;
        let abandoned = std::mem::take(&mut state.waiting);
        drop(state);
        drop(abandoned);
        self.work.notify();
    }

    async fn show_frames(&self, output: &Mutex<Box<dyn Output>>) {
        let has_work = || {
            let state = self.state.lock();
            (state.is_closed || !state.waiting.is_empty()).then_some(!state.is_closed)
        };
        while self.work.until(has_work).await {
            let mut output = output.lock();
            // The frame is chosen only after the wait, so that a mailbox shows the newest.
            let turn = output.wait_for_turn();
            let Some(next) = self.state.lock().waiting.pop_front() else { break };
            match turn.and_then(|()| output.show(&next.0)) {
                Ok(Fit::Optimal) => self.set_status(vk::Result::SUCCESS),
                Ok(Fit::Suboptimal) => self.set_status(vk::Result::SUBOPTIMAL_KHR),
                Err(error) => return self.fail(error),
            }
            output.wait_until_seen();
        }
    }

    fn fail(&self, error: Error) {
        match error.code {
            vk::Result::ERROR_DEVICE_LOST => self.progress.lose_to(error),
            // Resizing a window is no fault.
            vk::Result::ERROR_OUT_OF_DATE_KHR => self.set_status(error.code),
            code => {
                self.progress.report(error.within("vkQueuePresentKHR"));
                self.set_status(code);
            }
        }
    }
}

/// A presented image, which is free again once this is dropped.
pub struct Lease {
    ring: Arc<Ring>,
    pub index: u32,
    id: u64,
}

impl Lease {
    /// Queues the image's frame to be shown.
    pub fn deliver(self, frame: Frame) {
        let ring = self.ring.clone();
        let mut state = ring.state.lock();
        state.waiting.push_back((frame, self));
        let is_surplus = state.is_closed || ring.is_mailbox && state.waiting.len() > 1;
        let surplus = if is_surplus { state.waiting.pop_front() } else { None };
        drop(state);
        drop(surplus);
        ring.work.notify();
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut state = self.ring.state.lock();
        state.free.push_back(self.index);
        state.lent -= 1;
        state.finished_id = state.finished_id.max(self.id);
        drop(state);
        self.ring.progress.notify();
    }
}

/// The task that feeds an output. Dropping this shows what was presented, then closes the output.
pub struct Presenter {
    pub ring: Arc<Ring>,
    _worker: Worker,
    /// The task also ends when the process exits, by which time the application may have closed
    /// its display. So only destroying the swapchain may close the output.
    _output: Arc<Mutex<Box<dyn Output>>>,
}

impl Presenter {
    pub fn start(
        progress: &Arc<Progress>,
        output: Box<dyn Output>,
        images: u32,
        mode: vk::PresentModeKHR,
    ) -> Result<Self> {
        let ring = Arc::new(Ring {
            state: Mutex::new(State {
                free: (0..images).collect(),
                acquired: Vec::new(),
                lent: 0,
                waiting: VecDeque::new(),
                status: vk::Result::SUCCESS,
                is_closed: false,
                finished_id: 0,
            }),
            is_mailbox: mode == vk::PresentModeKHR::MAILBOX && !output.keeps_every_frame(),
            is_one_at_a_time: output.takes_one_frame_at_a_time(),
            work: Monitor::default(),
            progress: progress.clone(),
        });
        let output = Arc::new(Mutex::new(output));
        let (stopped, running, shared_output) = (ring.clone(), ring.clone(), output.clone());
        let task = move || async move {
            running.show_frames(&shared_output).await;
            Ok(())
        };
        let worker = Worker::spawn("vow-present", progress.clone(), move || stopped.close(), task)?;
        Ok(Self { ring, _worker: worker, _output: output })
    }
}

impl Drop for Presenter {
    fn drop(&mut self) {
        // A lost device has nothing more to show.
        let _ = self.ring.drain();
        self.ring.close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wsi::Input;
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::sync::mpsc::{Receiver, Sender, channel};

    /// A display that refreshes only when told to, and freely once the sender is gone.
    struct Stalled {
        refreshes: Receiver<()>,
        shown: Arc<AtomicUsize>,
    }

    impl Output for Stalled {
        fn input(&self) -> Input {
            Input::Nothing
        }

        fn wait_for_turn(&mut self) -> Result<()> {
            let _ = self.refreshes.recv();
            Ok(())
        }

        fn show(&mut self, _: &Frame) -> Result<Fit> {
            self.shown.fetch_add(1, Ordering::Relaxed);
            Ok(Fit::Optimal)
        }
    }

    fn start(mode: vk::PresentModeKHR) -> (Presenter, Sender<()>, Arc<AtomicUsize>) {
        let ((refresh, refreshes), shown) = (channel(), Arc::<AtomicUsize>::default());
        let output = Box::new(Stalled { refreshes, shown: shown.clone() });
        (Presenter::start(&Arc::default(), output, 2, mode).unwrap(), refresh, shown)
    }

    /// Presents up to 10 frames without waiting, and says how many went.
    fn present_freely(ring: &Arc<Ring>) -> usize {
        let indices = std::iter::from_fn(|| ring.acquire(0).unwrap()).take(10);
        indices.map(|index| ring.lend(index, 0).unwrap().deliver(Frame::default())).count()
    }

    #[test]
    fn fifo_frees_one_image_a_refresh_and_shows_every_frame() {
        let (presenter, refresh, shown) = start(vk::PresentModeKHR::FIFO);
        assert_eq!(present_freely(&presenter.ring), 2);
        refresh.send(()).unwrap();
        assert_eq!(presenter.ring.acquire(u64::MAX).unwrap(), Some(0));
        assert_eq!(presenter.ring.acquire(0).unwrap(), None);
        drop((refresh, presenter));
        assert_eq!(shown.load(Ordering::Relaxed), 2);
    }

    #[test]
    fn a_mailbox_never_waits_for_the_display_and_shows_one_frame() {
        let (presenter, refresh, shown) = start(vk::PresentModeKHR::MAILBOX);
        assert_eq!(present_freely(&presenter.ring), 10);
        drop((refresh, presenter));
        assert_eq!(shown.load(Ordering::Relaxed), 1);
    }
}
