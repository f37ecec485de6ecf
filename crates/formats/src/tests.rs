//! Seeded properties of the array formats.

use fastrand::Rng;

use super::{exercise, npy, tiff};
use crate::array::{Array, Channels, DType, Raster, image_shape};

fn random_raster(rng: &mut Rng, dtype: DType) -> Raster {
    let shape = image_shape((rng.usize(1..6), rng.usize(1..6)), rng.usize(1..6));
    let mut array = Array::zeros(dtype, &shape).unwrap();
    rng.fill(array.bytes_mut());
    Raster::new(array, Channels::Plain)
}

fn npy_bytes(raster: &Raster) -> Vec<u8> {
    let mut bytes = Vec::new();
    npy::write(&mut bytes, raster).unwrap();
    bytes
}

#[test]
fn every_bit_of_every_type_survives() {
    let mut rng = Rng::with_seed(1);
    for dtype in DType::ALL.into_iter().cycle().take(240) {
        let raster = random_raster(&mut rng, dtype);
        assert_eq!(
            npy::read(&npy_bytes(&raster)[..], None, npy::Axes::Image).unwrap(),
            raster
        );
        // Classic TIFF, and BigTIFF.
        for word in [4, 8]
            .into_iter()
            .filter(|_| super::Format::Tiff.holds(dtype))
        {
            let mut file = Vec::new();
            tiff::write_with_offsets(&mut file, &raster, word).unwrap();
            assert_eq!(
                tiff::read(&file, false, &mut Vec::new()).unwrap().array,
                raster.array
            );
        }
    }
}

#[test]
fn a_npy_file_that_is_cut_anywhere_is_refused() {
    let bytes = npy_bytes(&random_raster(&mut Rng::with_seed(2), DType::I32));
    for end in 0..bytes.len() {
        for length in [None, Some(end as u64)] {
            let message = npy::read(&bytes[..end], length, npy::Axes::Image)
                .unwrap_err()
                .to_string();
            assert!(message.contains("cut short"), "{message}");
        }
    }
}

#[test]
fn a_damaged_npy_header_is_refused_or_accounts_for_all_the_data() {
    let mut rng = Rng::with_seed(3);
    for dtype in DType::ALL.into_iter().cycle().take(20_000) {
        let raster = random_raster(&mut rng, dtype);
        let mut bytes = npy_bytes(&raster);
        for _ in 0..rng.usize(1..4) {
            bytes[rng.usize(6..80)] = rng.choice(*b"0123456789(),'<>cfiu \xFF\0").unwrap();
        }
        let offset = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
        if let Ok(read) = npy::read(&bytes[..], Some(bytes.len() as u64), npy::Axes::Image) {
            assert_eq!(offset + read.array.bytes().len(), bytes.len());
        }
    }
}

#[test]
fn the_seeds_of_the_fuzzers_keep_the_readers_promises() {
    let targets = [
        ("fits", exercise::fits as fn(&[u8])),
        ("npy", exercise::npy),
        ("photo", exercise::photo),
        ("table", exercise::table),
        ("tiff", exercise::tiff),
    ];
    for (name, target) in targets {
        let folder = format!("{}/fuzz/seeds/{name}", env!("CARGO_MANIFEST_DIR"));
        for seed in std::fs::read_dir(folder).unwrap() {
            target(&std::fs::read(seed.unwrap().path()).unwrap());
        }
    }
}

#[test]
fn any_number_in_any_card_of_a_fits_file_is_read_or_refused() {
    let seeds: [&[u8]; 5] = [
        include_bytes!("../fuzz/seeds/fits/dithered.fits"),
        include_bytes!("../fuzz/seeds/fits/errors.fits"),
        include_bytes!("../fuzz/seeds/fits/gzip-cube.fits"),
        include_bytes!("../fuzz/seeds/fits/rice.fits"),
        include_bytes!("../fuzz/seeds/fits/table.fits"),
    ];
    let numbers = [
        "0",
        "1",
        "3",
        "-1",
        "-64",
        "64",
        "1E308",
        "4611686018427387904",
        "18446744073709551615",
    ];
    for seed in seeds {
        let cards = (0..seed.len())
            .step_by(80)
            .filter(|&at| seed[at + 8] == b'=');
        for (at, number) in cards.flat_map(|at| numbers.map(|number| (at, number))) {
            let mut bytes = seed.to_vec();
            bytes[at + 10..at + 80].copy_from_slice(format!("{number:70}").as_bytes());
            exercise::fits(&bytes);
        }
    }
}
