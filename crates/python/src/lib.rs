//! `hexwarp._core`: hands NumPy arrays and keywords to `resample`.
//!
//! The Python package around it converts element types and allocates the outputs.

mod arrays;
mod grid;
mod kernels;
mod keywords;
mod ndimage;
mod one_call;
mod plan;
mod point_spline;
mod signals;
mod spline;

use std::ffi::OsString;

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

#[pymodule]
mod _core {
    #[pymodule_export]
    use crate::{
        grid::GridSampler,
        kernels::{bspline, hex_kernel},
        ndimage::{affine, prefilter, sample_at},
        one_call::{map_stretch, plain_resize, plain_warp, remap},
        plan::Plan,
        point_spline::PointSpline,
        run_program,
        spline::{Model, Volume},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

/// Runs the `hexwarp` program with the arguments that follow its name, and gives its exit code.
#[pyfunction]
fn run_program(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| cli::run(arguments))
}

/// The exception for one of the libraries' errors.
fn exception(error: impl Into<resample::Error>) -> PyErr {
    match error.into() {
        error @ resample::Error::OutOfMemory(_) => PyMemoryError::new_err(error.to_string()),
        error => PyValueError::new_err(error.to_string()),
    }
}

/// Runs `work` without the GIL, on a pool that survives a `fork`, until it ends or a signal's handler
/// raises. Every call into the libraries that can take long goes through here.
fn compute<R: Send>(
    py: Python,
    threads: usize,
    work: impl FnOnce() -> resample::Result<R> + Send,
) -> PyResult<R> {
    py.detach(|| signals::heeding(|| resample::with_threads(threads, work)))
}
