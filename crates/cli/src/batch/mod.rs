//! Converts several inputs into a folder, one file to a core.

mod names;

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{iter, thread};

use anyhow::{Result, ensure};
use formats::table::list;
use serde_json::{Value, json};

use crate::args::{Command, only_if};
use crate::commands;
use crate::files::{self, Format};
use crate::progress::Progress;
use crate::report::{Report, Summary};

/// What became of one input. A failure's message leaves out the input's name.
type Outcome = Result<Summary, String>;

pub struct Batch {
    command: Command,
    tasks: Vec<Task>,
}

struct Task {
    input: PathBuf,
    /// Its name in the folder, or why it has none.
    output: Result<PathBuf, String>,
}

impl Batch {
    /// Expands the wildcards among the inputs. If the output is a folder, it gives each input its
    /// name there, and refuses what would lose a file.
    pub fn unless_single(command: &mut Command) -> Result<Option<Self>> {
        let mut side_inputs = Vec::from_iter(command.side_inputs().into_iter().cloned());
        let writes_table = matches!(command, Command::ToHex(args) if args.sites.is_some());
        let Some(asked) = command.conversion_mut() else {
            return Ok(None);
        };
        let patterns =
            iter::once(asked.input.clone()).chain(std::mem::take(&mut asked.more_inputs));
        if !asked.output.is_dir() {
            let inputs: Result<Vec<_>> = patterns.map(|each| files::matches(&each)).collect();
            asked.more_inputs = inputs?.concat();
            asked.input = asked.more_inputs.remove(0);
            return Ok(None);
        }

        let ending = asked.format.take().or(writes_table.then(|| "csv".into()));
        let mut tasks = Vec::new();
        for pattern in patterns {
            match files::matches(&pattern) {
                Ok(inputs) => tasks.extend(inputs.into_iter().map(|input| {
                    Task {
                        output: names::of_output(&input, ending.as_deref())
                            .map(|name| asked.output.join(name)),
                        input,
                    }
                })),
                Err(error) => tasks.push(Task {
                    input: pattern,
                    output: Err(error.root_cause().to_string()),
                }),
            }
        }
        side_inputs.extend(asked.variance.clone());
        names::check(&tasks, &side_inputs, asked.variance.is_some())?;
        let may_be_jpeg = tasks
            .iter()
            .any(|task| task.output.is_err() || task.is_jpeg());
        let option = [("--quality", asked.quality.is_some())];
        only_if(may_be_jpeg, "outputs of which none is JPEG", &option)?;
        let command = command.clone();
        Ok(Some(Self { command, tasks }))
    }

    /// Converts all that can be, and then tells what happened. It fails if any input did.
    pub fn run(&self, threads: usize, as_json: bool) -> Result<()> {
        let outcomes = self.convert_all(threads);
        let (mut report, mut files) = (Report::untimed(), Vec::new());
        let (mut notes, mut errors) = (Remarks::default(), Remarks::default());
        for (task, outcome) in self.tasks.iter().zip(&outcomes) {
            let input = task.input.to_string_lossy();
            let mut facts = match outcome {
                Ok(summary) => {
                    summary.lines.iter().for_each(|line| report.line(line));
                    summary
                        .notes
                        .iter()
                        .for_each(|note| notes.add(note, &input));
                    summary.json()
                }
                Err(message) => {
                    errors.add(message, &input);
                    json!({ "error": message })
                }
            };
            facts["input"] = input.into();
            if let (Ok(output), Ok(_)) = (&task.output, outcome) {
                facts["output"] = output.to_string_lossy().into();
            }
            files.push(facts);
        }
        let failed = outcomes.iter().filter(|outcome| outcome.is_err()).count();
        let count = outcomes.len();
        report.line(format!("converted {} of {count}", count - failed));
        report.fact("files", Value::Array(files));
        report.fact("failed", failed);
        report.notes.extend(notes.sentences());
        report.finish().print_if_possible(as_json);
        for error in errors.sentences() {
            _ = writeln!(io::stderr(), "error: {error}");
        }
        ensure!(failed == 0, "{failed} of {count} could not be converted");
        Ok(())
    }

    /// The outcomes, in the order of the tasks.
    fn convert_all(&self, threads: usize) -> Vec<Outcome> {
        let cores = match threads {
            0 => thread::available_parallelism().map_or(1, usize::from),
            _ => threads,
        };
        let (count, progress) = (self.tasks.len(), Progress::start());
        progress.stage("converting");
        let outcomes = Vec::from_iter(iter::repeat_with(OnceLock::new).take(count));
        let (next, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let work = || {
            let mut show = progress.observer();
            loop {
                let index = next.fetch_add(1, Relaxed);
                let Some(task) = self.tasks.get(index) else {
                    break;
                };
                // Cores that have no file of their own help the others.
                _ = outcomes[index].set(self.convert(task, (cores / count).max(1)));
                _ = show((done.fetch_add(1, Relaxed) + 1) as f64 / count as f64);
            }
        };
        thread::scope(|scope| {
            for _ in 1..cores.min(count) {
                // If the system has no more threads, those that run take all the files.
                _ = thread::Builder::new()
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, work);
            }
            work();
        });
        outcomes
            .into_iter()
            .filter_map(OnceLock::into_inner)
            .collect()
    }

    fn convert(&self, task: &Task, threads: usize) -> Outcome {
        let mut command = self.command.clone();
        if let Some(asked) = command.conversion_mut() {
            (asked.input, asked.output) = (task.input.clone(), task.output.clone()?);
            asked.quality.take_if(|_| !task.is_jpeg());
        }
        let mut report = Report::timed();
        commands::run(&command, threads, &mut report).map_err(|error| {
            let (message, name) = (format!("{error:#}"), format!("{}: ", task.input.display()));
            message.strip_prefix(&name).unwrap_or(&message).to_owned()
        })?;
        Ok(report.finish())
    }
}

/// As much as a main thread has on Linux.
const STACK_BYTES: usize = 8 << 20;

impl Task {
    fn is_jpeg(&self) -> bool {
        self.output.as_deref().ok().and_then(files::format_of) == Some(Format::Jpeg)
    }
}

/// Notes or errors. One that many inputs share is told once.
#[derive(Default)]
struct Remarks {
    /// Each text with the names of its inputs, in the order of their first appearance.
    all: Vec<(String, Vec<String>)>,
    places: HashMap<String, usize>,
}

impl Remarks {
    fn add(&mut self, text: &str, input: &str) {
        let place = *self.places.entry(text.into()).or_insert_with(|| {
            self.all.push((text.into(), Vec::new()));
            self.all.len() - 1
        });
        self.all[place].1.push(input.into());
    }

    fn sentences(self) -> impl Iterator<Item = String> {
        let sentence =
            |(text, inputs): (_, Vec<_>)| format!("{}: {text}", list(inputs.into_iter()));
        self.all.into_iter().map(sentence)
    }
}
