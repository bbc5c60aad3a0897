//! Threads, progress and cancellation of one job.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use crate::error::{Error, Result};

/// Shared between a running job and whoever watches it.
#[derive(Debug)]
pub struct Control {
    threads: usize,
    stopped: AtomicBool,
    done: AtomicUsize,
}

impl Control {
    pub fn new(threads: usize) -> Self {
        Self { threads, stopped: AtomicBool::new(false), done: AtomicUsize::new(0) }
    }

    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    /// How many items [`Self::map`] has finished.
    pub fn done(&self) -> usize {
        self.done.load(Relaxed)
    }

    /// Long loops call this often enough to end within a fraction of a second.
    pub fn check(&self) -> Result<()> {
        if self.stopped.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// `work(0..count)` in order, `grain` items to a task. Each item has its own outcome, and
    /// each counts as progress.
    pub fn map<T: Send>(
        &self,
        count: usize,
        grain: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<Result<T>>> {
        self.spread(count, grain, Some(&self.done), work)
    }

    /// As [`Self::map`], for the parts of one item.
    pub(crate) fn map_parts<T: Send>(
        &self,
        count: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.spread(count, 1, None, work)?.into_iter().collect()
    }

    /// The pool lives for this call only, because a pool that outlives a `fork` has no threads
    /// in the child and hangs. A call from inside a pool shares that pool.
    fn spread<T: Send>(
        &self,
        count: usize,
        grain: usize,
        done: Option<&AtomicUsize>,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<Result<T>>> {
        let mut results = Vec::new();
        results.resize_with(count, || Err(Error::Interrupted));
        let task = |(chunk, slots): (usize, &mut [Result<T>])| {
            for (offset, slot) in slots.iter_mut().enumerate() {
                self.check()?;
                *slot = work(chunk * grain + offset);
            }
            done.map(|done| done.fetch_add(slots.len(), Relaxed));
            Ok(())
        };
        let parallel = |results: &mut [Result<T>]| {
            results.par_chunks_mut(grain).with_max_len(1).enumerate().try_for_each(task)
        };
        let threads = self.threads.min(count.div_ceil(grain));
        if threads > 1 && rayon::current_thread_index().is_some() {
            parallel(&mut results)?;
        } else if threads > 1
            && let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(threads).build()
        {
            pool.install(|| parallel(&mut results))?;
        } else {
            results.chunks_mut(grain).enumerate().try_for_each(task)?;
        }
        self.check()?;
        Ok(results)
    }
}
