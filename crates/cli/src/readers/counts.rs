//! Space Ranger's matrix of counts, a gene a row and a spot a column, as HDF5 or Matrix Market.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use hdf5_reader::{Dataset, Datatype, Hdf5File, SliceInfo, SliceInfoElem};

use crate::files::{self, InFile, entry_ending_in};
use crate::table::matrix_market::MatrixMarket;
use crate::table::name_list;

/// The entries of an HDF5 file that are in memory at a time.
const BLOCK: usize = 1 << 20;

pub struct Counts {
    pub path: PathBuf,
    pub barcodes: Vec<String>,
    pub ids: Vec<String>,
    pub names: Vec<String>,
    entries: Entries,
}

enum Entries {
    Hdf5(Box<Hdf5File>),
    Text(PathBuf),
}

impl Counts {
    /// The filtered matrix of a folder, or else the raw one.
    pub fn find(folder: &Path) -> Result<Option<Self>> {
        for kind in ["filtered_feature_bc_matrix", "raw_feature_bc_matrix"] {
            if let Some(path) = entry_ending_in(folder, &[&format!("{kind}.h5")])? {
                return files::contain_panic(|| Self::open_hdf5(&path))
                    .in_file(&path)
                    .map(Some);
            }
            if let Some(path) = entry_ending_in(folder, &[kind])? {
                return Self::open_text(&path).map(Some);
            }
        }
        Ok(None)
    }

    fn open_hdf5(path: &Path) -> Result<Self> {
        let file = Hdf5File::open(path)?;
        let strings = |name: &str| anyhow::Ok(file.dataset(name)?.read_strings()?);
        let counts = Self {
            path: path.to_owned(),
            barcodes: strings("matrix/barcodes")?,
            ids: strings("matrix/features/id")?,
            names: strings("matrix/features/name")?,
            entries: Entries::Hdf5(Box::new(file)),
        };
        ensure!(
            counts.ids.len() == counts.names.len(),
            "its genes do not have one id and one name each"
        );
        Ok(counts)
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
            Entries::Hdf5(file) => {
                files::contain_panic(|| for_each_in_hdf5(file, shape, visit)).in_file(&self.path)
            }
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

/// The matrix is stored by columns: `indptr` says where each spot's entries start.
fn for_each_in_hdf5(
    file: &Hdf5File,
    [genes, spots]: [usize; 2],
    mut visit: impl FnMut([usize; 2], f64),
) -> Result<()> {
    let [starts, rows, counts] =
        ["indptr", "indices", "data"].map(|name| file.dataset(&format!("matrix/{name}")));
    let (starts, rows, counts) = (starts?, rows?, counts?);
    let damaged = "the matrix does not fit its lists of genes and barcodes";
    ensure!(starts.shape() == [spots as u64 + 1], damaged);
    let starts = numbers(&starts, 0, spots + 1)?;
    let total = starts[spots] as usize;
    ensure!(
        starts[0] == 0.0
            && starts.is_sorted()
            && rows.shape() == [total as u64]
            && counts.shape() == rows.shape(),
        damaged
    );
    let mut spot = 0;
    for first in (0..total).step_by(BLOCK) {
        let end = total.min(first + BLOCK);
        let entries = numbers(&rows, first, end)?
            .into_iter()
            .zip(numbers(&counts, first, end)?);
        for (entry, (gene, count)) in (first..).zip(entries) {
            while starts[spot + 1] as usize <= entry {
                spot += 1;
            }
            ensure!((0.0..genes as f64).contains(&gene), damaged);
            visit([gene as usize, spot], count);
        }
    }
    Ok(())
}

fn numbers(dataset: &Dataset, start: usize, end: usize) -> Result<Vec<f64>> {
    let (start, end) = (start as u64, end as u64);
    let selections = vec![SliceInfoElem::Slice {
        start,
        end,
        step: 1,
    }];
    let slice = SliceInfo { selections };
    macro_rules! read {
        ($type:ty) => {
            dataset
                .read_slice::<$type>(&slice)?
                .iter()
                .map(|&value| value as f64)
                .collect()
        };
    }
    Ok(match dataset.dtype() {
        Datatype::FixedPoint {
            size: 4,
            signed: true,
            ..
        } => read!(i32),
        Datatype::FixedPoint { size: 4, .. } => read!(u32),
        Datatype::FixedPoint {
            size: 8,
            signed: true,
            ..
        } => read!(i64),
        Datatype::FixedPoint { size: 8, .. } => read!(u64),
        Datatype::FloatingPoint { size: 4, .. } => read!(f32),
        Datatype::FloatingPoint { size: 8, .. } => read!(f64),
        _ => bail!("{} does not hold numbers of 32 or 64 bits", dataset.name()),
    })
}
