//! Space Ranger's matrix of counts, a gene a row and a spot a column, as HDF5 or Matrix Market.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use formats::hdf5;
use formats::table::matrix_market::MatrixMarket;
use formats::table::name_list;

use crate::files::{self, InFile, entry_ending_in};

pub struct Counts {
    pub path: PathBuf,
    pub barcodes: Vec<String>,
    pub ids: Vec<String>,
    pub names: Vec<String>,
    entries: Entries,
}

enum Entries {
    Hdf5(hdf5::Matrix),
    Text(PathBuf),
}

impl Counts {
    /// The filtered matrix of a folder, or else the raw one.
    pub fn find(folder: &Path) -> Result<Option<Self>> {
        for kind in ["filtered_feature_bc_matrix", "raw_feature_bc_matrix"] {
            if let Some(path) = entry_ending_in(folder, &[&format!("{kind}.h5")])? {
                return Self::open_hdf5(&path).in_file(&path).map(Some);
            }
            if let Some(path) = entry_ending_in(folder, &[kind])? {
                return Self::open_text(&path).map(Some);
            }
        }
        Ok(None)
    }

    fn open_hdf5(path: &Path) -> Result<Self> {
        let matrix = hdf5::Matrix::open(File::open(path)?)?;
        let [barcodes, ids, names] = matrix.lists()?;
        Ok(Self {
            path: path.to_owned(),
            barcodes,
            ids,
            names,
            entries: Entries::Hdf5(matrix),
        })
    }

    fn open_text(folder: &Path) -> Result<Self> {
        let find = |names: &[&str]| {
            let path = entry_ending_in(folder, names)?;
            path.with_context(|| format!("{}: there is no {}", folder.display(), names[0]))
        };
        let (barcodes, _) = read_list(&find(&["barcodes.tsv", "barcodes.tsv.gz"])?)?;
        let (ids, names) = read_list(&find(&[
            "features.tsv",
            "features.tsv.gz",
            "genes.tsv",
            "genes.tsv.gz",
        ])?)?;
        Ok(Self {
            path: folder.to_owned(),
            barcodes,
            ids,
            names,
            entries: Entries::Text(find(&["matrix.mtx", "matrix.mtx.gz"])?),
        })
    }

    /// Visits each entry's gene and spot, and its count.
    pub fn for_each(&self, visit: impl FnMut([usize; 2], f64)) -> Result<()> {
        let shape = [self.ids.len(), self.barcodes.len()];
        match &self.entries {
            Entries::Hdf5(file) => file.for_each(shape, visit).in_file(&self.path),
            Entries::Text(path) => {
                let read = || {
                    let matrix = MatrixMarket::open(files::unpacked(path)?)?;
                    ensure!(
                        matrix.shape == shape,
                        "the matrix has shape {:?}, but {} genes and {} barcodes are listed",
                        matrix.shape,
                        shape[0],
                        shape[1]
                    );
                    matrix.for_each(visit)
                };
                read().in_file(path)
            }
        }
    }
}

fn read_list(path: &Path) -> Result<(Vec<String>, Vec<String>)> {
    files::unpacked(path)
        .and_then(name_list::read)
        .in_file(path)
}
