//! A scratch folder to run the program in, and `.npy` files made without the program's own code.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use ndarray::{ArrayD, ArrayView, Dimension};
use serde_json::Value;
use tempfile::TempDir;

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder with one of the fuzzers' seeds in it, named `in`.
    pub fn with_seed(name: &str) -> Self {
        let folder = Self::new();
        let path = format!(
            "{}/../formats/fuzz/seeds/{name}",
            env!("CARGO_MANIFEST_DIR")
        );
        fs::copy(path, folder.path("in")).unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// `line` is the arguments, between spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hexwarp"));
        command
            .args(line.split_whitespace())
            .current_dir(self.0.path());
        command
    }

    fn call(&self, line: &str) -> (Output, String) {
        let output = self.command(line).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        (output, stderr)
    }

    /// Runs a command that must succeed, and returns its standard output.
    pub fn run(&self, line: &str) -> String {
        let (output, stderr) = self.call(line);
        assert!(output.status.success(), "hexwarp {line}\n{stderr}");
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    /// Runs a command that must fail in good order, and returns its message.
    pub fn refusal(&self, line: &str) -> String {
        let (output, stderr) = self.call(line);
        assert!(
            matches!(output.status.code(), Some(1 | 2)),
            "hexwarp {line}\n{stderr}"
        );
        assert!(output.stdout.is_empty(), "hexwarp {line}");
        stderr
    }

    pub fn save<D: Dimension>(&self, name: &str, array: ArrayView<f64, D>) {
        let data: Vec<_> = array.iter().flat_map(|value| value.to_le_bytes()).collect();
        self.write(name, npy("<f8", false, array.shape(), &data));
    }

    /// The type, shape and data of a `.npy` file.
    pub fn load_raw(&self, name: &str) -> (String, Vec<usize>, Vec<u8>) {
        let bytes = self.read(name);
        let start = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
        assert_eq!(start % 64, 0);
        let header = str::from_utf8(&bytes[10..start]).unwrap();
        let shape = header
            .split(['(', ')'])
            .nth(1)
            .unwrap()
            .split(", ")
            .map(|len| len.parse().unwrap());
        (
            header.split('\'').nth(3).unwrap().into(),
            shape.collect(),
            bytes[start..].to_vec(),
        )
    }

    pub fn load(&self, name: &str) -> ArrayD<f64> {
        let (descr, shape, data) = self.load_raw(name);
        assert_eq!(descr, "<f8");
        let values = data
            .chunks(8)
            .map(|bytes| f64::from_le_bytes(bytes.try_into().unwrap()));
        ArrayD::from_shape_vec(shape, values.collect()).unwrap()
    }
}

pub fn npy(descr: &str, fortran_order: bool, shape: &[usize], data: &[u8]) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let shape: String = shape.iter().map(|len| format!("{len}, ")).collect();
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape})}}\n");
    [
        b"\x93NUMPY\x01\x00",
        &(header.len() as u16).to_le_bytes()[..],
        header.as_bytes(),
        data,
    ]
    .concat()
}

/// One part of a FITS file: an image of 4 by 4 floats. `cards` are like `KEY=value`, between
/// semicolons. It is an extension if they name one.
pub fn fits_part(cards: &str, value: f32) -> Vec<u8> {
    let first = if cards.contains("EXTNAME") {
        "XTENSION='IMAGE'"
    } else {
        "SIMPLE=T"
    };
    let cards = format!("{first};BITPIX=-32;NAXIS=2;NAXIS1=4;NAXIS2=4;{cards}");
    let spell = |(key, value)| format!("{key:8}= {value:70}");
    let text: String = cards
        .split(';')
        .filter_map(|card| card.split_once('='))
        .map(spell)
        .collect();
    let mut bytes = format!("{:2880}", text + "END").into_bytes();
    bytes.extend(value.to_be_bytes().repeat(16));
    bytes.resize(2 * 2880, 0);
    bytes
}

/// The number in a card of `o.fits`.
pub fn card(folder: &Folder, key: &str) -> Option<f64> {
    let (bytes, start) = (folder.read("o.fits"), format!("{key:8}="));
    let card = bytes
        .chunks(80)
        .find(|card| card.starts_with(start.as_bytes()))?;
    str::from_utf8(&card[9..])
        .unwrap()
        .split('/')
        .next()?
        .trim()
        .parse()
        .ok()
}

/// Whether a file has this text among its bytes.
pub fn holds(folder: &Folder, name: &str, text: &str) -> bool {
    String::from_utf8_lossy(&folder.read(name)).contains(text)
}

/// Whether one of a run's notes has `words` in it.
pub fn notes(facts: &Value, words: &str) -> bool {
    facts["notes"]
        .as_array()
        .unwrap()
        .iter()
        .any(|note| note.as_str().unwrap().contains(words))
}

/// The position of a pixel of `from-hex`.
pub fn position(facts: &Value, row: usize, column: usize) -> [f64; 2] {
    let pixel = facts["pixel"].as_f64().unwrap();
    [(0, column), (1, row)]
        .map(|(axis, steps)| facts["origin"][axis].as_f64().unwrap() + pixel * steps as f64)
}

#[track_caller]
pub fn assert_close<D: Dimension>(got: &ArrayD<f64>, want: ArrayView<f64, D>, tolerance: f64) {
    assert_eq!(got.shape(), want.shape());
    for (got, want) in got.iter().zip(want) {
        assert!(
            (got - want).abs() <= tolerance || got.is_nan() && want.is_nan(),
            "{got}, not {want}"
        );
    }
}
