//! Spreads independent tasks over threads.
//!
//! Callers cut their work by its size alone, never by the number of threads, so that results are
//! the same to the bit on any number of them.

use std::cell::Cell;
use std::sync::{Arc, Mutex};
use std::thread::{LocalKey, available_parallelism};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Level, with_level};

thread_local! {
    static THREADS: Cell<Option<usize>> = const { Cell::new(None) };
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
/// Outside this function, work goes to the current `rayon` pool. Inside, one thread means the
/// calling one, and more come from a pool that is started once and again after a `fork`.
pub fn with_threads<R>(threads: usize, work: impl FnOnce() -> R) -> R {
    scoped(&THREADS, Some(threads), work)
}

/// The pool of this process with so many threads, if one can be had.
fn pool(threads: usize) -> Option<Arc<ThreadPool>> {
    type Entry = ((u32, usize), Arc<ThreadPool>);
    // A child inherits its parent's pools without their threads, hence the process in the key.
    static POOLS: Mutex<Vec<Entry>> = Mutex::new(Vec::new());
    let key = (std::process::id(), threads);
    // Never wait for the lock: after a fork, its holder may not exist.
    let mut pools = POOLS.try_lock().ok();
    let known = pools.iter().flat_map(|pools| pools.iter());
    if let Some((_, pool)) = known.into_iter().find(|(other, _)| *other == key) {
        return Some(pool.clone());
    }
    let cores = available_parallelism().map_or(1, usize::from);
    let count = if threads == 0 {
        cores
    } else {
        threads.min(4 * cores)
    };
    let pool = Arc::new(ThreadPoolBuilder::new().num_threads(count).build().ok()?);
    if let Some(pools) = &mut pools {
        pools.push((key, pool.clone()));
    }
    Some(pool)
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
    let tasks: Vec<T> = tasks.into_iter().collect();
    let count = tasks.len();
    let queue = Mutex::new(tasks.into_iter());
    let next = || queue.lock().ok()?.next();
    run_workers(count, &|| {
        let mut space = None;
        while let Some(task) = next() {
            work(space.get_or_insert_with(&scratch), task);
        }
    });
}

/// Calls `worker` on up to `most` threads at once. Not generic, so `rayon` is compiled once.
fn run_workers(most: usize, worker: &(dyn Fn() + Sync)) {
    let level = Level::current();
    let spread = || {
        let workers = 0..most.min(rayon::current_num_threads());
        // The threads are all busy, so nested work stays where it is.
        let run = |_| with_level(level, || with_threads(1, worker));
        workers.into_par_iter().for_each(run);
    };
    match THREADS.get() {
        _ if most < 2 => worker(),
        Some(1) => worker(),
        Some(threads) => pool(threads).map_or_else(worker, |pool| pool.install(spread)),
        None => spread(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
