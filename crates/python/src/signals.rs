//! Lets Ctrl-C stop the libraries, although they work without the GIL.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::exception;

/// How often the GIL is taken to run the handlers.
const INTERVAL: Duration = Duration::from_millis(100);

/// Runs `work` on a thread that has released the GIL, and stops it if a signal's handler raises.
pub fn heeding<R>(work: impl FnOnce() -> resample::Result<R>) -> PyResult<R> {
    let raised = Rc::new(Cell::new(None));
    let (slot, mut due) = (raised.clone(), Some(Instant::now() + INTERVAL));
    let observer = move |_| {
        if due.is_some_and(|due| due <= Instant::now()) {
            match Python::try_attach(run_handlers).unwrap_or(Ok(false)) {
                Ok(again) => due = again.then(|| Instant::now() + INTERVAL),
                Err(error) => {
                    slot.set(Some(error));
                    return ControlFlow::Break(());
                }
            }
        }
        ControlFlow::Continue(())
    };
    resample::with_progress(observer, work)
        .map_err(|error| raised.take().unwrap_or_else(|| exception(error)))
}

/// Tells whether this is the main thread, the only one that runs them.
fn run_handlers(py: Python) -> PyResult<bool> {
    py.check_signals()?;
    let threading = py.import("threading")?;
    let main = threading.call_method0("main_thread")?.getattr("ident")?;
    main.eq(threading.call_method0("get_ident")?)
}
