//! The threads that tasks are spread over, which come from `rayon`.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::available_parallelism;
use std::time::Duration;

use rayon::{Scope, ThreadPool, ThreadPoolBuilder};

use crate::threads::THREADS;
use crate::watch::{Watch, report};
use crate::{Level, with_level, with_threads};

/// How often a thread that waits for the others reports to its observer.
const TICK: Duration = Duration::from_millis(20);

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

pub(crate) fn release() {
    drop(kept().and_then(|mut kept| kept.take()));
}

/// Calls `worker` on up to `most` threads at once. Not generic, so `rayon` is compiled once.
pub(crate) fn run_workers(most: usize, worker: &(dyn Fn() + Sync)) {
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
