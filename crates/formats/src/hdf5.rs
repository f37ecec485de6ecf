//! Space Ranger's matrix of counts in HDF5: a gene a row, and a spot a column.

use std::io::{Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, bail, ensure};
use hdf5_reader::error::Error;
use hdf5_reader::{Dataset, Datatype, Hdf5File, SliceInfo, SliceInfoElem, Storage, StorageBuffer};

use crate::stream::contain_panic;

/// The entries that are in memory at a time.
const BLOCK: usize = 1 << 20;

pub struct Matrix(Box<Hdf5File>);

impl Matrix {
    pub fn open(mut reader: impl Read + Seek + Send + 'static) -> Result<Self> {
        let length = reader.seek(SeekFrom::End(0))?;
        let source = Arc::new(Source {
            reader: Mutex::new(reader),
            length,
        });
        contain_panic(|| Ok(Self(Hdf5File::from_storage(source)?.into())))
    }

    /// The barcodes of the spots, and the ids and names of the genes.
    pub fn lists(&self) -> Result<[Vec<String>; 3]> {
        let strings = |name| contain_panic(|| Ok(self.0.dataset(name)?.read_strings()?));
        let barcodes = strings("matrix/barcodes")?;
        let (ids, names) = (
            strings("matrix/features/id")?,
            strings("matrix/features/name")?,
        );
        ensure!(
            ids.len() == names.len(),
            "its genes do not have one id and one name each"
        );
        Ok([barcodes, ids, names])
    }

    /// Visits each entry's gene and spot, and its count. `shape` has the numbers of genes and spots.
    pub fn for_each(&self, shape: [usize; 2], visit: impl FnMut([usize; 2], f64)) -> Result<()> {
        contain_panic(|| for_each_entry(&self.0, shape, visit))
    }
}

/// A stream, as the decoder wants it.
struct Source<R> {
    reader: Mutex<R>,
    length: u64,
}

impl<R: Read + Seek + Send> Storage for Source<R> {
    fn len(&self) -> u64 {
        self.length
    }

    fn read_range(&self, offset: u64, len: usize) -> Result<StorageBuffer, Error> {
        let (needed, available) = (len as u64, self.length.saturating_sub(offset));
        if needed > available {
            return Err(Error::UnexpectedEof {
                offset,
                needed,
                available,
            });
        }
        let mut reader = self.reader.lock().unwrap_or_else(PoisonError::into_inner);
        let mut bytes = vec![0; len];
        reader.seek(SeekFrom::Start(offset))?;
        reader.read_exact(&mut bytes)?;
        Ok(StorageBuffer::from_vec(bytes))
    }
}

/// The matrix is stored by columns: `indptr` says where each spot's entries start.
fn for_each_entry(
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
