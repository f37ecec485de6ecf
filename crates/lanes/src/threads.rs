//! Spreads independent tasks over threads.
//!
//! Callers cut their work by its size alone, never by the number of threads, so that results are
//! the same to the bit on any number of them.

use std::cell::Cell;
use std::sync::Mutex;
use std::thread::LocalKey;

#[cfg(feature = "rayon")]
use crate::pool::run_workers;
use crate::watch::checkpoint;

thread_local! {
    pub(crate) static THREADS: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Sets a thread-local for the length of `work`, also if it unwinds.
pub(crate) fn scoped<T: Copy, R>(
    key: &'static LocalKey<Cell<T>>,
    value: T,
    work: impl FnOnce() -> R,
) -> R {
    struct Restore<T: Copy + 'static>(&'static LocalKey<Cell<T>>, T);
    impl<T: Copy> Drop for Restore<T> {
        fn drop(&mut self) {
            self.0.set(self.1);
        }
    }
    let _restore = Restore(key, key.replace(value));
    work()
}

/// Runs `work` with at most `threads` threads; 0 means one for each core.
///
/// Outside this function, work goes to the current `rayon` pool. Inside, the first thread is the
/// calling one, and more come from a pool that is started once and again after a `fork`.
pub fn with_threads<R>(threads: usize, work: impl FnOnce() -> R) -> R {
    scoped(&THREADS, Some(threads), work)
}

/// Lets the pool's threads end, once their jobs have.
pub fn release_threads() {
    #[cfg(feature = "rayon")]
    crate::pool::release();
}

/// Runs `work` on every task, in parallel.
pub fn for_each<T: Send>(tasks: impl IntoIterator<Item = T>, work: impl Fn(T) + Sync) {
    for_each_with(tasks, || (), |(), task| work(task));
}

/// Runs `work` on every task, in parallel, with scratch space that is made once a thread.
pub fn for_each_with<T: Send, Scratch>(
    tasks: impl IntoIterator<Item = T>,
    scratch: impl Fn() -> Scratch + Sync,
    work: impl Fn(&mut Scratch, T) + Sync,
) {
    let tasks: crate::List<T> = tasks.into_iter().collect();
    let count = tasks.len();
    let queue = Mutex::new(tasks.into_iter());
    let next = || queue.lock().ok()?.next();
    run_workers(count, &|| {
        let mut space = None;
        while let Some(task) = next() {
            work(space.get_or_insert_with(&scratch), task);
            checkpoint();
        }
    });
}

#[cfg(not(feature = "rayon"))]
fn run_workers(_most: usize, worker: &(dyn Fn() + Sync)) {
    worker();
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Level, with_level};

    #[test]
    fn every_task_runs_once_at_the_callers_level() {
        for threads in [0, 1, 3] {
            let mut seen = vec![Vec::new(); 100];
            let work = || for_each(&mut seen, |levels| levels.push(Level::current()));
            with_level(Level::Baseline, || with_threads(threads, work));
            assert!(seen.iter().all(|levels| levels == &[Level::Baseline]));
        }
    }

    #[test]
    fn one_thread_is_the_callers() {
        let caller = std::thread::current().id();
        let check = |_| assert_eq!(std::thread::current().id(), caller);
        with_threads(1, || for_each(0..9, check));
    }
}
