//! The program as WebAssembly, for `page/worker.js`.
//!
//! A call takes a request in JSON, and gives a reply in JSON. Bytes travel beside both. The page
//! writes to and reads from buffers that this module owns, so no pointer is ever followed here.

#![expect(unsafe_code, reason = "an exported function must keep its name")]

mod outputs;

use std::cell::RefCell;
use std::mem;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use cli::memory::{self, Files};
use serde_json::{Value, json};

thread_local! {
    static FILES: RefCell<Files> = const { RefCell::new(Files::new()) };
    /// The JSON and the bytes, first of a request and then of its reply.
    static BUFFERS: RefCell<[Vec<u8>; 2]> = const { RefCell::new([Vec::new(), Vec::new()]) };
}

/// Gives a buffer this length, and returns where the page is to write it.
#[unsafe(no_mangle)]
pub extern "C" fn reserve(buffer: usize, length: usize) -> *mut u8 {
    BUFFERS.with_borrow_mut(|buffers| {
        buffers[buffer] = vec![0; length];
        buffers[buffer].as_mut_ptr()
    })
}

/// Where a buffer starts.
#[unsafe(no_mangle)]
pub extern "C" fn start(buffer: usize) -> *const u8 {
    BUFFERS.with_borrow(|buffers| buffers[buffer].as_ptr())
}

/// The number of bytes in a buffer.
#[unsafe(no_mangle)]
pub extern "C" fn length(buffer: usize) -> usize {
    BUFFERS.with_borrow(|buffers| buffers[buffer].len())
}

/// Replaces the request in the buffers by its reply, which has an `error` if it failed.
#[unsafe(no_mangle)]
pub extern "C" fn call() {
    let [request, bytes] = BUFFERS.with_borrow_mut(mem::take);
    let outcome = FILES.with_borrow_mut(|files| answer(files, &request, bytes));
    let (reply, bytes) =
        outcome.unwrap_or_else(|error| (json!({ "error": format!("{error:#}") }), Vec::new()));
    BUFFERS.set([reply.to_string().into(), bytes]);
}

fn answer(files: &mut Files, request: &[u8], bytes: Vec<u8>) -> Result<(Value, Vec<u8>)> {
    let request: Vec<String> = serde_json::from_slice(request)?;
    let (verb, words) = request.split_first().context("the request is empty")?;
    let file = |name: &str| {
        files
            .get(Path::new(name))
            .cloned()
            .context("there is no such file")
    };
    Ok(match (verb.as_str(), words) {
        ("run", arguments) => {
            let summary = memory::run(files, arguments).map_err(|message| anyhow!(message))?;
            (summary.json(), Vec::new())
        }
        ("add", [name]) => {
            files.insert(name.into(), bytes.into());
            (json!({}), Vec::new())
        }
        ("remove", [name]) => {
            files.remove(Path::new(name));
            (json!({}), Vec::new())
        }
        ("file", [name]) => (json!({}), file(name)?.to_vec()),
        ("picture", [name]) => outputs::picture(file(name)?, name)?,
        ("values", [name]) => outputs::values(file(name)?, name)?,
        _ => bail!("there is no request {verb} with {} words", words.len()),
    })
}
