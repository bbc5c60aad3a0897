//! Runs work without the GIL, while the calling thread watches for Ctrl-C and reports progress.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use censtat_core::error::Result;
use censtat_core::runner::Runner;
use pyo3::prelude::*;

use crate::convert::raise;

const POLL: Duration = Duration::from_millis(50);

#[derive(FromPyObject)]
pub struct Job {
    threads: usize,
    /// Is called with the number of items done.
    report: Option<Py<PyAny>>,
}

impl Job {
    pub fn serial() -> Self {
        Self::on(1)
    }

    pub fn on(threads: usize) -> Self {
        Self { threads, report: None }
    }

    /// `brief` work runs on this thread unwatched, to spare it the cost of starting another.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        brief: bool,
        work: impl FnOnce(&Runner) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (mut work, mut outcome) = (Some(work), None);
        let mut run_once = |runner: &Runner| outcome = work.take().map(|work| work(runner));
        let runner = Runner::new(if brief { 1 } else { self.threads });
        match brief {
            true => py.detach(|| run_once(&runner)),
            false => self.watch(py, &runner, &mut run_once)?,
        }
        let result = outcome.expect("the work has run").map_err(raise)?;
        self.report(py, &runner)?;
        Ok(result)
    }

    fn report(&self, py: Python<'_>, runner: &Runner) -> PyResult<()> {
        match &self.report {
            Some(report) => report.call1(py, (runner.done(),)).map(drop),
            None => Ok(()),
        }
    }

    /// Not generic, so that the thread's code is compiled once and not for each caller.
    fn watch(
        &self,
        py: Python<'_>,
        runner: &Runner,
        work: &mut (dyn FnMut(&Runner) + Send),
    ) -> PyResult<()> {
        py.detach(|| {
            std::thread::scope(|scope| {
                // Nothing is sent: the channel closes when the worker ends, however it ends.
                let (running, ended) = channel::<()>();
                let worker = std::thread::Builder::new().spawn_scoped(scope, move || {
                    let _running = running;
                    work(runner)
                })?;
                while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                    // Signal handlers run only on the main thread, so they are polled from here.
                    Python::attach(|py| py.check_signals().and_then(|()| self.report(py, runner)))
                        .inspect_err(|_| runner.stop())?;
                }
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                Ok(())
            })
        })
    }
}
