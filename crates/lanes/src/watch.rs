//! Lets a caller follow a job and stop it.
//!
//! A stopped job unwinds from its next checkpoint, so no step goes on with half a result, and
//! nothing half made is kept for later.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crate::threads::scoped;

/// The job was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

/// What the threads of a job share.
#[derive(Default)]
struct Tally {
    done: AtomicUsize,
    total: AtomicUsize,
    stopped: AtomicBool,
}

/// The part of a watch that stays on the caller's thread.
struct Observer {
    tally: Arc<Tally>,
    report: Box<dyn FnMut(f64) -> ControlFlow<()>>,
}

thread_local! {
    static TALLY: RefCell<Option<Arc<Tally>>> = const { RefCell::new(None) };
    static OBSERVER: RefCell<Option<Observer>> = const { RefCell::new(None) };
    /// How many calls of [`counting`] this thread is in.
    static DEPTH: Cell<u32> = const { Cell::new(0) };
    /// Work that is not in the tally yet.
    static DONE: Cell<usize> = const { Cell::new(0) };
}

/// Sets a thread-local for the length of `work`, also if it unwinds.
fn replaced<T, R>(
    key: &'static std::thread::LocalKey<RefCell<Option<T>>>,
    value: Option<T>,
    work: impl FnOnce() -> R,
) -> R {
    struct Restore<T: 'static>(
        &'static std::thread::LocalKey<RefCell<Option<T>>>,
        Option<T>,
    );
    impl<T> Drop for Restore<T> {
        fn drop(&mut self) {
            self.0.replace(self.1.take());
        }
    }
    let _restore = Restore(key, key.replace(value));
    work()
}

/// Runs `work`, and calls `report` on this thread with the share done, until it breaks.
pub fn watch<R>(
    report: Box<dyn FnMut(f64) -> ControlFlow<()>>,
    work: impl FnOnce() -> R,
) -> Result<R, Cancelled> {
    let (mut work, mut result) = (Some(work), None);
    watch_erased(report, &mut || result = work.take().map(|work| work()))?;
    result.ok_or(Cancelled)
}

/// Not generic, so it is compiled once.
fn watch_erased(
    report: Box<dyn FnMut(f64) -> ControlFlow<()>>,
    work: &mut dyn FnMut(),
) -> Result<(), Cancelled> {
    let tally = Arc::<Tally>::default();
    let watch = Watch {
        tally: Some(tally.clone()),
        depth: 0,
    };
    let observed = || {
        replaced(&OBSERVER, Some(Observer { tally, report }), || {
            watch.enter(work)
        })
    };
    match catch_unwind(AssertUnwindSafe(observed)) {
        Ok(()) if !watch.is_stopped() => Ok(()),
        Err(panic) if !panic.is::<Cancelled>() => resume_unwind(panic),
        _ => Err(Cancelled),
    }
}

/// What a thread hands to those that work for it.
#[derive(Default)]
pub(crate) struct Watch {
    tally: Option<Arc<Tally>>,
    depth: u32,
}

impl Watch {
    #[cfg(feature = "rayon")]
    pub fn current() -> Self {
        Self {
            tally: TALLY.with_borrow(Clone::clone),
            depth: DEPTH.get(),
        }
    }

    #[cfg(feature = "rayon")]
    pub fn is_kept(&self) -> bool {
        self.tally.is_some()
    }

    pub fn enter<R>(&self, work: impl FnOnce() -> R) -> R {
        replaced(&TALLY, self.tally.clone(), || {
            scoped(&DEPTH, self.depth, || scoped(&DONE, 0, work))
        })
    }

    fn is_stopped(&self) -> bool {
        (self.tally.iter()).any(|tally| tally.stopped.load(Relaxed))
    }
}

/// Runs a job of `total` units. Only the outermost counts, as the others are its steps.
pub fn counting<R>(total: usize, work: impl FnOnce() -> R) -> R {
    let set = |done| {
        TALLY.with_borrow(|tally| {
            if let (Some(tally), 0) = (tally, DEPTH.get()) {
                tally.total.store(total, Relaxed);
                tally.done.store(done, Relaxed);
                DONE.set(0);
            }
        });
        checkpoint();
    };
    set(0);
    let result = scoped(&DEPTH, DEPTH.get() + 1, work);
    set(total);
    result
}

/// Counts so many units as done.
#[inline]
pub fn advance(units: usize) {
    if DEPTH.get() == 1 {
        DONE.set(DONE.get().saturating_add(units));
    }
}

/// Unwinds if the job is to stop. Each task ends with one; a long loop on one thread needs its own.
pub fn checkpoint() {
    let Some(tally) = TALLY.with_borrow(Clone::clone) else {
        return;
    };
    tally.done.fetch_add(DONE.take(), Relaxed);
    report();
    if tally.stopped.load(Relaxed) && cfg!(panic = "unwind") {
        resume_unwind(Box::new(Cancelled));
    }
}

/// The checkpoint of a loop of quick steps, of which this is the one numbered `step`.
#[inline]
pub fn checkpoint_at(step: usize) {
    if step % (1 << 14) == (1 << 14) - 1 {
        checkpoint();
    }
}

/// Calls this thread's observer, if it has one.
pub(crate) fn report() {
    // It is out of its place meanwhile, as it may run jobs of its own.
    if let Some(mut observer) = OBSERVER.take() {
        let tally = &observer.tally;
        let share = tally.done.load(Relaxed) as f64 / tally.total.load(Relaxed).max(1) as f64;
        if !tally.stopped.load(Relaxed)
            && (Watch::default().enter(|| (observer.report)(share.min(1.0)))).is_break()
        {
            tally.stopped.store(true, Relaxed);
        }
        OBSERVER.set(Some(observer));
    }
}
