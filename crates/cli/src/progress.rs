//! A status line on a terminal, for work that takes more than a second.

use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(200);
const BAR: usize = 20;
const WIDTH: usize = 56;

/// Shows the current stage until it is dropped, and then clears its line. By default it shows nothing.
#[derive(Default)]
pub struct Progress {
    painter: Option<(Sender<&'static str>, JoinHandle<()>)>,
    /// Of the library's current job. It is 0 or 100 between jobs.
    percent: Arc<AtomicUsize>,
}

impl Progress {
    pub fn start() -> Self {
        let percent = Arc::<AtomicUsize>::default();
        let painter = io::stderr()
            .is_terminal()
            .then(|| start_painter(percent.clone()));
        Self {
            painter: painter.flatten(),
            percent,
        }
    }

    pub fn stage(&self, stage: &'static str) {
        if let Some((sender, _)) = &self.painter {
            _ = sender.send(stage);
        }
    }

    pub fn observer(&self) -> impl FnMut(f64) -> ControlFlow<()> + use<> {
        let percent = self.percent.clone();
        move |share| {
            percent.store((100.0 * share) as usize, Relaxed);
            ControlFlow::Continue(())
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((sender, painter)) = self.painter.take() {
            drop(sender);
            _ = painter.join();
        }
    }
}

fn start_painter(percent: Arc<AtomicUsize>) -> Option<(Sender<&'static str>, JoinHandle<()>)> {
    let (sender, receiver) = mpsc::channel();
    let painter = thread::Builder::new().spawn(move || {
        let (started, mut stage, mut shown) = (Instant::now(), "", false);
        loop {
            match receiver.recv_timeout(TICK) {
                Ok(next) => stage = next,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            if started.elapsed() > PATIENCE {
                shown = true;
                paint(&status(stage, percent.load(Relaxed), started.elapsed()));
            }
        }
        if shown {
            paint("");
        }
    });
    Some((sender, painter.ok()?))
}

fn status(stage: &str, percent: usize, elapsed: Duration) -> String {
    let seconds = elapsed.as_secs_f64();
    match percent {
        1..100 => {
            let done = "#".repeat(percent * BAR / 100);
            format!("{stage} [{done:BAR$}] {percent}%, {seconds:.1} s")
        }
        _ => format!("{stage}... {seconds:.1} s"),
    }
}

fn paint(status: &str) {
    _ = write!(io::stderr(), "\r{status:WIDTH$}\r");
}

#[test]
fn the_bar_shows_the_share_done_while_one_is_known() {
    let line = |percent| status("computing", percent, Duration::from_millis(1500));
    assert_eq!(line(25), "computing [#####               ] 25%, 1.5 s");
    assert_eq!(line(100), "computing... 1.5 s");
}
