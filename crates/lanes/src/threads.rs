//! Spreads independent tasks over threads.
//!
//! Callers cut their work by its size alone, never by the number of threads, so that results are
//! the same to the bit on any number of them.

use std::cell::Cell;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{LocalKey, available_parallelism};
use std::time::Duration;

use rayon::{Scope, ThreadPool, ThreadPoolBuilder};

use crate::watch::{Watch, checkpoint, report};
use crate::{Level, with_level};

/// How often a thread that waits for the others reports to its observer.
const TICK: Duration = Duration::from_millis(20);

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
/// Outside this function, work goes to the current `rayon` pool. Inside, the first thread is the
/// calling one, and more come from a pool that is started once and again after a `fork`.
pub fn with_threads<R>(threads: usize, work: impl FnOnce() -> R) -> R {
    scoped(&THREADS, Some(threads), work)
}

/// The one pool, which has as many threads as any job has asked for.
struct Kept {
    process: u32,
    cores: usize,
    pool: Arc<ThreadPool>,
}

/// Gives up rather than block: after a fork, the lock's holder may not exist.
fn kept() -> Option<MutexGuard<'static, Option<Kept>>> {
    static KEPT: Mutex<Option<Kept>> = Mutex::new(None);
    let attempt = |_| {
        KEPT.try_lock()
            .inspect_err(|_| std::thread::yield_now())
            .ok()
    };
    let mut kept = (0..64).find_map(attempt)?;
    // A child inherits its parent's pool without the threads, so it can neither use nor end it.
    std::mem::forget(kept.take_if(|kept| kept.process != std::process::id()));
    Some(kept)
}

/// A pool, if one can be had, and how many of its threads a job of `threads` gets.
fn pool(threads: usize) -> Option<(Arc<ThreadPool>, usize)> {
    let known = kept().and_then(|kept| kept.as_ref().map(|kept| (kept.cores, kept.pool.clone())));
    let cores = match &known {
        Some((cores, _)) => *cores,
        None => available_parallelism().map_or(1, usize::from),
    };
    let count = match threads {
        0 => cores,
        _ => threads.min(4 * cores),
    };
    if let Some((_, pool)) = known.filter(|known| known.1.current_num_threads() >= count) {
        return Some((pool, count));
    }
    let pool = Arc::new(ThreadPoolBuilder::new().num_threads(count).build().ok()?);
    if let Some(mut kept) = kept() {
        *kept = Some(Kept {
            process: std::process::id(),
            cores,
            pool: pool.clone(),
        });
    }
    Some((pool, count))
}

/// Lets the pool's threads end, once their jobs have.
pub fn release_threads() {
    drop(kept().and_then(|mut kept| kept.take()));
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
            checkpoint();
        }
    });
}

/// Calls `worker` on up to `most` threads at once. Not generic, so `rayon` is compiled once.
fn run_workers(most: usize, worker: &(dyn Fn() + Sync)) {
    let (pool, threads) = match THREADS.get() {
        _ if most < 2 => return worker(),
        Some(1) => return worker(),
        Some(threads) => match pool(threads) {
            Some((pool, threads)) => (Some(pool), threads),
            None => return worker(),
        },
        None => (None, rayon::current_num_threads()),
    };
    let (level, watch) = (Level::current(), Watch::current());
    // The threads are all busy, so nested work stays where it is.
    let share = || watch.enter(|| with_level(level, || with_threads(1, worker)));
    // A thread of `rayon` must not sleep: its own queue may hold the work that it waits for.
    let reports = watch.is_kept() && (pool.is_some() || rayon::current_thread_index().is_none());
    let others = most.min(threads) - 1;
    // This thread may take on others' work as it waits, which its watch must not stop.
    Watch::default().enter(|| match pool {
        Some(pool) => pool.in_place_scope(|scope| spread(scope, others, &share, reports)),
        None => rayon::in_place_scope(|scope| spread(scope, others, &share, reports)),
    });
}

/// Runs `share` here and on so many `others`. If this thread only waited, the system would often
/// wake two of the others on one core.
fn spread<'a>(scope: &Scope<'a>, others: usize, share: &'a (dyn Fn() + Sync), reports: bool) {
    let (running, ended) = mpsc::channel::<()>();
    for running in std::iter::repeat_n(running, others) {
        scope.spawn(move |_| {
            let _running = running;
            share();
        });
    }
    share();
    while reports && ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
        report();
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
