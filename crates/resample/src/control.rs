//! What a caller controls around any job: its threads, its progress, and the memory that it leaves.

use std::ops::ControlFlow;

use crate::{Error, Result};

/// Runs `work` with at most `threads` threads; 0 means one for each core.
///
/// Outside this function, work goes to the current `rayon` pool. Inside, the first thread is the
/// calling one. More come from one pool, which grows to the most that any job has asked for, and is
/// started again after a `fork`. See [`with_progress`] for an example.
pub fn with_threads<R>(threads: usize, work: impl FnOnce() -> R) -> R {
    lanes::with_threads(threads, work)
}

/// Runs `work`, and tells `observer` the share done, from 0 to 1, of each job within it.
///
/// The observer is called on this thread, between tasks or every 20 ms, so it should be quick. If
/// it breaks, the job stops within a task's time, and the result is [`Error::Cancelled`]. An output
/// then holds any values; plans and splines are unharmed.
///
/// `work` is left by unwinding, which poisons a mutex that it holds. With `panic = "abort"`, it
/// runs to its end first.
///
/// ```
/// use std::ops::ControlFlow;
/// use resample::{Error, Options, ndarray::Array2};
///
/// let image = Array2::<f32>::ones((2000, 2000));
/// let job = || resample::resize(image.view(), (900, 900), &Options::new());
/// let to_half = |share| if share < 0.5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
/// let result = resample::with_threads(1, || resample::with_progress(to_half, job));
/// assert_eq!(result, Err(Error::Cancelled));
/// resample::release_memory();
/// ```
pub fn with_progress<R>(
    observer: impl FnMut(f64) -> ControlFlow<()> + 'static,
    work: impl FnOnce() -> Result<R>,
) -> Result<R> {
    lanes::watch(Box::new(observer), work).unwrap_or(Err(Error::Cancelled))
}

/// Frees the buffers, up to 144 MB, and the weights that are kept between jobs, and ends the threads of
/// [`with_threads`]. Later jobs make them again. What a plan keeps goes with the plan.
///
/// See [`with_progress`] for an example.
pub fn release_memory() {
    crate::plan::forget_passes();
    lanes::release_buffers();
    lanes::release_threads();
}
