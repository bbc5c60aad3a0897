//! Threads, progress and cancellation of one job.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

/// Not generic, so that the pool's code is compiled once and not for each caller.
type Task<'a> = &'a (dyn Fn(usize) -> Result<()> + Sync);

/// Shared between a running job and whoever watches it.
///
/// It must not outlive its call, because a pool that outlives a `fork` has no threads in the
/// child and hangs.
#[derive(Debug)]
pub struct Runner {
    threads: usize,
    /// Started when it is first needed. `None` if the system refused the threads.
    pool: OnceLock<Option<ThreadPool>>,
    stopped: AtomicBool,
    done: AtomicUsize,
}

impl Runner {
    pub fn new(threads: usize) -> Self {
        Self {
            threads,
            pool: OnceLock::new(),
            stopped: AtomicBool::new(false),
            done: AtomicUsize::new(0),
        }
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

    /// As [`Self::map_parts`], for parts so brief that they are never stopped.
    pub(crate) fn map_brief_parts<T: Send + Sync>(
        &self,
        count: usize,
        work: impl Fn(usize) -> T + Sync,
    ) -> impl Iterator<Item = T> {
        let results: Vec<_> = (0..count).map(|_| OnceLock::new()).collect();
        let finished = self.run_tasks(count, &|part| {
            results[part].get_or_init(|| work(part));
            Ok(())
        });
        finished.expect("no part fails");
        results.into_iter().filter_map(OnceLock::into_inner)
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
            self.check()?;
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

    /// A call from inside a pool shares that pool.
    fn run_tasks(&self, count: usize, task: Task) -> Result<()> {
        let is_shared = self.threads.min(count) > 1;
        if is_shared && rayon_core::current_thread_index().is_some() {
            self.in_parallel(0..count, task)
        } else if is_shared && let Some(pool) = self.pool.get_or_init(|| self.new_pool(count)) {
            pool.install(|| self.in_parallel(0..count, task))
        } else {
            (0..count).try_for_each(task)
        }
    }

    /// Later work may have more tasks than the first, so every processor may have a thread.
    fn new_pool(&self, tasks: usize) -> Option<ThreadPool> {
        let processors = std::thread::available_parallelism().map_or(1, usize::from);
        ThreadPoolBuilder::new().num_threads(self.threads.min(tasks.max(processors))).build().ok()
    }

    /// Halves the tasks again and again, and idle threads take the halves that are waiting.
    fn in_parallel(&self, tasks: Range<usize>, task: Task) -> Result<()> {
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
