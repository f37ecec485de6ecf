//! `.npy` files of every type, byte order and memory order.

use crate::support::{Folder, notes, npy};

/// The numbers 0 to 23 as little-endian elements of a NumPy type.
fn elements(code: &str) -> Vec<Vec<u8>> {
    let element = |n: u8| match code {
        "b1" => vec![n % 2],
        "f2" => half::f16::from(n).to_le_bytes().to_vec(),
        "f4" => f32::from(n).to_le_bytes().to_vec(),
        "f8" => f64::from(n).to_le_bytes().to_vec(),
        _ => u64::from(n).to_le_bytes()[..code[1..].parse().unwrap()].to_vec(),
    };
    (0..24).map(element).collect()
}

#[test]
fn every_type_and_order_is_read_and_kept() {
    let folder = Folder::new();
    for code in [
        "b1", "u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8",
    ] {
        let elements = elements(code);
        let swapped: Vec<u8> = elements
            .iter()
            .flat_map(|bytes| bytes.iter().rev().copied())
            .collect();
        let fortran: Vec<u8> = (0..24)
            .flat_map(|n| elements[n % 2 * 12 + n / 2 % 3 * 4 + n / 6].clone())
            .collect();
        for (order, is_fortran, data) in [
            ('<', false, elements.concat()),
            ('>', false, swapped),
            ('<', true, fortran),
        ] {
            folder.write(
                "in.npy",
                npy(&format!("{order}{code}"), is_fortran, &[2, 3, 4], &data),
            );
            folder.run("warp in.npy out.npy --shift 0,0 --order 1");
            let (descr, shape, data) = folder.load_raw("out.npy");
            assert_eq!(
                (&descr[1..], shape, data),
                (code, vec![2, 3, 4], elements.concat())
            );
        }
    }
}

#[test]
fn nearest_keeps_every_bit_of_wide_integers() {
    let folder = Folder::new();
    let bytes = |values: [i64; 3]| values.map(i64::to_le_bytes).concat();
    folder.write(
        "in.npy",
        npy(
            "<i8",
            false,
            &[1, 3],
            &bytes([i64::MAX - 1, (1 << 53) + 1, 5]),
        ),
    );
    folder.run("warp in.npy out.npy --shift 1.2,0 --method nearest --fill -1");
    assert_eq!(
        folder.load_raw("out.npy").2,
        bytes([-1, i64::MAX - 1, (1 << 53) + 1])
    );
}

#[test]
fn complex_numbers_are_resampled_in_both_parts() {
    let folder = Folder::new();
    let bytes = |values: &[f32]| {
        values
            .iter()
            .flat_map(|value| value.to_le_bytes())
            .collect::<Vec<_>>()
    };
    folder.write(
        "in.npy",
        npy("<c8", false, &[1, 2], &bytes(&[1.0, -2.0, 3.0, -6.0])),
    );
    folder.run("warp in.npy out.npy --shift -0.5,0 --order 1 --size 1x1");
    assert_eq!(
        folder.load_raw("out.npy"),
        ("<c8".into(), vec![1, 1], bytes(&[2.0, -4.0]))
    );
}

#[test]
fn floats_are_scaled_to_integers_and_integers_are_saturated() {
    let folder = Folder::new();
    let convert = |options: &str| {
        let facts = folder.json(&format!(
            "warp in.npy out.npy --shift 0,0 --dtype u8 {options}"
        ));
        (folder.load_raw("out.npy").2, facts)
    };
    folder.save("in.npy", ndarray::arr2(&[[-1.0, 0.0, 4.0]]).view());
    let (data, facts) = convert("");
    assert!(data == [0, 51, 255] && notes(&facts, "from -1 to 4"));
    assert_eq!(convert("--range -3,0").0, [170, 255, 255]);

    folder.write(
        "in.npy",
        npy(
            "<i2",
            false,
            &[1, 3],
            &[-5i16, 7, 300].map(i16::to_le_bytes).concat(),
        ),
    );
    let (data, facts) = convert("");
    assert!(data == [0, 7, 255] && notes(&facts, "saturated"));
}

#[test]
fn halves_round_to_even_in_every_type() {
    let folder = Folder::new();
    for size in [1, 2, 4, 8] {
        for kind in ["u", "i"] {
            let bytes = |values: &[u8]| -> Vec<u8> {
                values
                    .iter()
                    .flat_map(|&value| u64::from(value).to_le_bytes().into_iter().take(size))
                    .collect()
            };
            folder.write(
                "a.npy",
                npy(
                    &format!("<{kind}{size}"),
                    false,
                    &[1, 6],
                    &bytes(&[0, 1, 2, 3, 3, 4]),
                ),
            );
            folder.run("resize a.npy o.npy --size 3x1 --order 0");
            assert_eq!(
                folder.load_raw("o.npy").2,
                bytes(&[0, 2, 4]),
                "{kind}{size}"
            );
        }
    }
    folder.write("a.npy", npy("|b1", false, &[1, 4], &[0, 1, 1, 1]));
    folder.run("resize a.npy o.npy --size 2x1 --order 0");
    assert_eq!(folder.load_raw("o.npy").2, [0, 1]);
}

#[test]
fn saturation_that_changes_the_mean_gets_a_note() {
    let folder = Folder::new();
    for (descr, size, floor, is_noted) in [
        ("<u2", 2, 0, true),
        ("<u4", 4, 0, true),
        ("<u2", 2, 9000, false),
        ("<i2", 2, 0, false),
    ] {
        let spot = |index| floor + if index % 331 == 100 { 20_000u32 } else { 0 };
        let data: Vec<_> = (0..1600)
            .flat_map(|index| spot(index).to_le_bytes().into_iter().take(size))
            .collect();
        folder.write("a.npy", npy(descr, false, &[40, 40], &data));
        let facts = folder.json("resize a.npy o.npy --scale 0.5");
        assert_eq!(
            crate::support::notes(&facts, "--order 0"),
            is_noted,
            "{descr}"
        );
    }
}
