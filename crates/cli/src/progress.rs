//! A status line on a terminal, for work that takes more than a second.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(200);
const WIDTH: usize = 32;

/// Shows the current stage until it is dropped, and then clears its line.
pub struct Progress(Option<(Sender<&'static str>, JoinHandle<()>)>);

impl Progress {
    pub fn start() -> Self {
        if !io::stderr().is_terminal() {
            return Self(None);
        }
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
                    paint(&format!(
                        "{stage}... {:.1} s",
                        started.elapsed().as_secs_f64()
                    ));
                }
            }
            if shown {
                paint("");
            }
        });
        Self(painter.ok().map(|painter| (sender, painter)))
    }

    pub fn stage(&self, stage: &'static str) {
        if let Some((sender, _)) = &self.0 {
            _ = sender.send(stage);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((sender, painter)) = self.0.take() {
            drop(sender);
            _ = painter.join();
        }
    }
}

fn paint(status: &str) {
    _ = write!(io::stderr(), "\r{status:WIDTH$}\r");
}
