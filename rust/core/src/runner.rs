//! Threads, progress and cancellation of one job.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crate::error::{Error, Result};

/// Not generic, so that the pool's code is compiled once and not for each caller.
type Task<'a> = &'a (dyn Fn(usize) -> Result<()> + Sync);

/// Shared between a running job and whoever watches it.
#[derive(Debug)]
pub struct Runner {
    threads: usize,
    stopped: AtomicBool,
    done: AtomicUsize,
}

impl Runner {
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
        self.run_items(count, grain, Some(&self.done), work)
    }

    /// As [`Self::map`], for the parts of one item.
    pub(crate) fn map_parts<T: Send>(
        &self,
        count: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.run_items(count, 1, None, work)?.into_iter().collect()
    }

    fn run_items<T: Send>(
        &self,
        count: usize,
        grain: usize,
        done: Option<&AtomicUsize>,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<Result<T>>> {
        let mut results = Vec::new();
        results.resize_with(count, || Err(Error::Interrupted));
        let chunks: Vec<_> = results.chunks_mut(grain).map(Mutex::new).collect();
        self.run_tasks(chunks.len(), &|chunk| {
            let mut slots = chunks[chunk].lock().expect("each chunk is locked only once");
            for (offset, slot) in slots.iter_mut().enumerate() {
                self.check()?;
                *slot = work(chunk * grain + offset);
            }
            done.map(|done| done.fetch_add(slots.len(), Relaxed));
            Ok(())
        })?;
        self.check()?;
        Ok(results)
    }

    /// The pool lives for this call only, because a pool that outlives a `fork` has no threads
    /// in the child and hangs. A call from inside a pool shares that pool.
    fn run_tasks(&self, count: usize, task: Task) -> Result<()> {
        let threads = self.threads.min(count);
        if threads > 1 && rayon_core::current_thread_index().is_some() {
            self.in_parallel(0..count, task)
        } else if threads > 1
            && let Ok(pool) = rayon_core::ThreadPoolBuilder::new().num_threads(threads).build()
        {
            pool.install(|| self.in_parallel(0..count, task))
        } else {
            (0..count).try_for_each(task)
        }
    }

    /// Halves the tasks again and again, and idle threads take the halves that are waiting.
    fn in_parallel(&self, tasks: Range<usize>, task: Task) -> Result<()> {
        self.check()?;
        if tasks.len() == 1 {
            return task(tasks.start);
        }
        let middle = tasks.start.midpoint(tasks.end);
        let (first, second) = rayon_core::join(
            || self.in_parallel(tasks.start..middle, task),
            || self.in_parallel(middle..tasks.end, task),
        );
        first.and(second)
    }
}
