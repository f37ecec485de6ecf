//! What a run tells its user. Nothing is printed until it has succeeded.

use std::io::{self, ErrorKind, Write};
use std::ops::ControlFlow;
use std::time::Instant;

use anyhow::{Context, Result};
use serde_json::{Map, Value, json};

use crate::progress::Progress;

#[derive(Clone, Copy)]
pub enum Stage {
    Reading,
    Computing,
    Writing,
}

const STAGE_NAMES: [&str; 3] = ["reading", "computing", "writing"];

pub struct Report {
    /// Whatever was assumed, changed or lost on the way.
    pub notes: Vec<String>,
    facts: Map<String, Value>,
    lines: Vec<String>,
    seconds: [f64; 3],
    stage: Stage,
    /// When the stage began, if the run is timed.
    since: Option<Instant>,
    progress: Progress,
}

impl Report {
    /// Times the stages, and shows their progress if there is a terminal.
    pub fn on_terminal() -> Self {
        let mut report = Self {
            progress: Progress::start(),
            ..Self::timed()
        };
        report.enter(Stage::Reading);
        report
    }

    /// Times the stages, and shows nothing.
    pub fn timed() -> Self {
        Self {
            since: Some(Instant::now()),
            ..Self::untimed()
        }
    }

    /// Needs neither a clock nor a terminal.
    pub fn untimed() -> Self {
        Self {
            notes: Vec::new(),
            facts: Map::new(),
            lines: Vec::new(),
            seconds: [0.0; 3],
            stage: Stage::Reading,
            since: None,
            progress: Progress::default(),
        }
    }

    /// Ends the current stage, and counts the time from now on towards another.
    pub fn enter(&mut self, stage: Stage) {
        if let Some(since) = &mut self.since {
            let now = Instant::now();
            self.seconds[self.stage as usize] += (now - *since).as_secs_f64();
            *since = now;
        }
        self.stage = stage;
        self.progress.stage(STAGE_NAMES[stage as usize]);
    }

    /// Takes the share that is done of the library's current job.
    pub fn observer(&self) -> impl FnMut(f64) -> ControlFlow<()> + use<> {
        self.progress.observer()
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Adds to the object that `--json` prints.
    pub fn fact(&mut self, key: &str, value: impl Into<Value>) {
        self.facts.insert(key.into(), value.into());
    }

    /// Adds to the text that is printed without `--json`.
    pub fn line(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    /// Tells where the output's pixels lie.
    pub fn window(&mut self, origin: [f64; 2], pixel @ [width, height]: [f64; 2]) {
        self.fact("origin", origin);
        self.fact("pixel", width);
        self.fact("pixel_height", height);
        // To a ten-thousandth of a pixel: beyond that, a fitted origin is noise.
        let unit = pixel.map(|side| 10f64.powi(4 - side.log10().floor() as i32));
        let [x, y] = [0, 1].map(|i| (origin[i] * unit[i]).round() / unit[i] + 0.0);
        let sides = &pixel.map(short)[..1 + usize::from(width != height)];
        self.line(format!("pixel {}, origin {x},{y}", sides.join(",")));
    }

    pub fn finish(mut self) -> Summary {
        self.enter(self.stage);
        if self.since.is_some() {
            let names = STAGE_NAMES.map(String::from).into_iter();
            let seconds: Map<_, _> = names.zip(self.seconds.map(Value::from)).collect();
            self.fact("seconds", seconds);
        }
        Summary {
            notes: self.notes,
            lines: self.lines,
            facts: self.facts,
        }
    }
}

/// What a run that succeeded has to say.
pub struct Summary {
    /// Whatever was assumed, changed or lost on the way.
    pub notes: Vec<String>,
    /// The text for people to read.
    pub lines: Vec<String>,
    facts: Map<String, Value>,
}

impl Summary {
    /// The object that `--json` prints.
    pub fn json(&self) -> Value {
        let mut facts = self.facts.clone();
        facts.insert("notes".into(), json!(self.notes));
        facts.into()
    }

    /// A file that was written is a finished job, whatever becomes of the summary.
    pub(crate) fn print_if_possible(&self, as_json: bool) {
        if let Err(error) = self.print(as_json) {
            _ = writeln!(io::stderr(), "note: {error:#}");
        }
    }

    pub(crate) fn print(&self, as_json: bool) -> Result<()> {
        for note in &self.notes {
            _ = writeln!(io::stderr(), "note: {note}");
        }
        let text = match as_json {
            true => self.json().to_string(),
            false => self.lines.join("\n"),
        };
        match writeln!(io::stdout(), "{text}") {
            // A reader such as `head` has all that it wants.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            outcome => outcome.context("cannot write to standard output"),
        }
    }
}

/// A number for people to read, to seven significant digits.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-5..1e12).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}
