//! Benchmarks on one thread. `cargo bench -- WORD` runs those with that word in their name.

mod jobs;
mod kernels;
mod plain_loops;
mod plans;
mod prefilters;

use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode, Throughput};
use ndarray::Array2;

type Group<'a> = BenchmarkGroup<'a, WallTime>;

const SIDE: usize = 2048;
/// Far beyond any cache, to show that the time for each sample holds.
const LARGE_SIDE: usize = 6500;

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    resample::with_threads(1, || {
        kernels::all(&mut criterion);
        plain_loops::all(&mut criterion);
        prefilters::all(&mut criterion);
        jobs::all(&mut criterion);
        plans::all(&mut criterion);
    });
    criterion.final_summary();
}

/// A group that reports its speed in `elements` a second.
fn group<'a>(criterion: &'a mut Criterion, name: &str, elements: usize) -> Group<'a> {
    let mut group = criterion.benchmark_group(name);
    group
        .sampling_mode(SamplingMode::Flat)
        .throughput(Throughput::Elements(elements as u64));
    group
}

fn time<R>(group: &mut Group, name: impl AsRef<str>, mut work: impl FnMut() -> R) {
    group.bench_function(name.as_ref(), |bencher| bencher.iter(&mut work));
}

fn noise(rows: usize, columns: usize) -> Array2<f32> {
    let mut random = fastrand::Rng::with_seed(0);
    Array2::from_shape_simple_fn((rows, columns), || random.f32())
}
