//! What a caller controls around any job: its threads, its progress, and the memory that it leaves.

use std::ops::ControlFlow;

use crate::{Error, Result};

/// Runs `work`, and gives each job within it at most `threads` threads. 0 means one for each core.
///
/// The first thread is the calling one. The others come from this crate's own pool, which grows to
/// the most that any job has asked for, and starts afresh after a `fork`. Outside this function, jobs
/// use the current `rayon` pool. Without the feature `rayon`, every job stays on the calling thread.
///
/// Results do not depend on the number of threads.
///
/// ```
/// use resample::ndarray::Array2;
/// use resample::Options;
///
/// let image = Array2::<f32>::ones((200, 200));
/// let job = || resample::resize(image.view(), (90, 90), &Options::new());
/// assert_eq!(resample::with_threads(1, job)?, resample::with_threads(2, job)?);
/// # Ok::<(), resample::Error>(())
/// ```
pub fn with_threads<R>(threads: usize, work: impl FnOnce() -> R) -> R {
    lanes::with_threads(threads, work)
}

/// Runs `work`, and tells `observer` the share done, from 0 to 1, of each job within it.
///
/// The observer is called on this thread, between tasks or every 20 ms, so it should be quick. If
/// it returns `Break`, the job stops at the end of its running tasks, and the result is
/// [`Error::Cancelled`]. An output is then only partly written, but plans and splines are unharmed.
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
/// ```
pub fn with_progress<R>(
    observer: impl FnMut(f64) -> ControlFlow<()> + 'static,
    work: impl FnOnce() -> Result<R>,
) -> Result<R> {
    lanes::watch(Box::new(observer), work).unwrap_or(Err(Error::Cancelled))
}

/// Frees what jobs keep for the next one: up to 144 MB of buffers, the weights of recent resizes, and
/// the threads of [`with_threads`].
///
/// Later jobs make them again. What a plan keeps is freed when the plan is dropped.
///
/// ```
/// use resample::ndarray::Array2;
/// use resample::Options;
///
/// let small = resample::resize(Array2::<f32>::ones((300, 300)).view(), (9, 9), &Options::new())?;
/// resample::release_memory();
/// # Ok::<(), resample::Error>(())
/// ```
pub fn release_memory() {
    crate::plan::forget_passes();
    crate::project::forget_tables();
    lanes::release_buffers();
    lanes::release_threads();
}
