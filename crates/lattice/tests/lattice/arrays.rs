use lattice::{Boundary, Epsilon, Layout};

fn indices() -> impl Iterator<Item = [i64; 2]> {
    (-13..14).flat_map(|row| (-13..14).map(move |column| [row, column]))
}

#[test]
fn boundaries_extend_as_their_names_say() {
    let expected = [
        "aaaaaaabcddddddd",
        "cddcbaabcddcbaab",
        "abcdcbabcdcbabcd",
        "cdabcdabcdabcdab",
    ];
    for (boundary, expected) in Boundary::ALL.into_iter().zip(expected) {
        let letters: String = (-6..10)
            .map(|i| char::from(b"abcd"[boundary.fold(i, 4)]))
            .collect();
        assert_eq!(letters, expected, "{boundary}");
        for index in [i64::MIN, -1, 0, 1, i64::MAX] {
            for len in [1, 2, 7, usize::MAX] {
                assert!(boundary.fold(index, len) < len);
            }
        }
    }
}

#[test]
fn names_parse_back_and_others_are_explained() {
    for boundary in Boundary::ALL {
        assert_eq!(boundary.to_string().parse(), Ok(boundary));
    }
    for layout in Layout::ALL {
        assert_eq!(layout.to_string().parse(), Ok(layout));
    }
    let message = "constant".parse::<Boundary>().unwrap_err().to_string();
    assert!(message.contains("boundary edge") && message.contains("fill"));
    assert!(
        "odd"
            .parse::<Layout>()
            .unwrap_err()
            .to_string()
            .contains("odd-r")
    );
}

#[test]
fn offset_axial_and_doubled_indices_name_the_same_point() {
    let positions = Layout::ALL.map(|layout| layout.position([1, 2], 2.0, 3.0));
    assert_eq!(positions, [[5.0, 3.0], [4.0, 3.0], [6.0, 2.0], [6.0, 3.0]]);
    for layout in Layout::ALL {
        let lattice = layout.lattice(2.0, 3.0).unwrap();
        let origin = layout.position([0, 0], 2.0, 3.0);
        for index in indices() {
            let [x, y] = layout.position(index, 2.0, 3.0);
            let (site, doubled) = (layout.to_axial(index), layout.to_doubled(index));
            assert_eq!(lattice.position(site), [x - origin[0], y - origin[1]]);
            let on_grid = if layout.is_transposed() {
                [y, x / 3.0]
            } else {
                [y / 3.0, x]
            };
            assert_eq!(doubled.map(|i| i as f64), on_grid);
            assert_eq!(layout.from_axial(site), index);
            assert_eq!(layout.from_doubled(doubled), Some(index));
            assert_eq!(layout.from_doubled([doubled[0] + 1, doubled[1]]), None);
            assert_eq!(
                layout.transposed().position([index[1], index[0]], 2.0, 3.0),
                [y, x]
            );
        }
    }
}

#[test]
fn mirrors_stand_on_the_outermost_sites() {
    for layout in Layout::ALL {
        for shape in [
            (2, 2),
            (3, 4),
            (4, 3),
            if layout.is_transposed() {
                (1, 5)
            } else {
                (5, 1)
            },
        ] {
            let position = |index| layout.position(index, 2.0, 1.0);
            let inside = |&[r, c]: &[i64; 2]| {
                (0..shape.0 as i64).contains(&r) && (0..shape.1 as i64).contains(&c)
            };
            let mirrored = |point: [f64; 2]| {
                [0, 1].map(|axis| {
                    let last = indices()
                        .filter(inside)
                        .map(|i| position(i)[axis])
                        .fold(0.0, f64::max);
                    last - (point[axis].rem_euclid(2.0 * last) - last).abs()
                })
            };
            for index in indices() {
                let folded = layout
                    .fold(index, shape, Boundary::WholeSymmetric)
                    .map(|i| i as i64);
                assert_eq!(
                    position(folded),
                    mirrored(position(index)),
                    "{layout} {shape:?} {index:?}"
                );
            }
        }
    }
}

#[test]
fn single_lines_and_far_indices_fold_into_the_array() {
    for layout in Layout::ALL {
        for boundary in Boundary::ALL {
            for shape in [(1, 1), (1, 4), (4, 1), (4, 4)] {
                for index in indices().chain([[i64::MIN, i64::MAX], [i64::MAX, i64::MIN]]) {
                    let [row, column] = layout.fold(index, shape, boundary);
                    assert!(row < shape.0 && column < shape.1);
                }
            }
        }
    }
}

#[test]
fn only_symmetries_of_the_lattice_extend_a_hexagonal_array() {
    let refusal = |layout: Layout, shape, boundary| {
        layout
            .check_boundary(shape, boundary)
            .unwrap_err()
            .to_string()
    };
    assert!(
        refusal(Layout::OddR, (3, 4), Boundary::Periodic).contains("even number of rows, not 3")
    );
    assert!(
        refusal(Layout::OddQ, (4, 5), Boundary::Periodic).contains("even number of columns, not 5")
    );
    assert!(refusal(Layout::OddR, (4, 4), Boundary::Edge).contains("whole-symmetric"));
    assert!(refusal(Layout::OddR, (0, 4), Boundary::WholeSymmetric).contains("empty"));
    assert_eq!(
        Layout::OddQ.check_boundary((3, 4), Boundary::Periodic),
        Ok(())
    );
}

#[test]
fn the_nearest_index_is_the_nearest_of_all() {
    let mut random = fastrand::Rng::with_seed(0);
    for layout in Layout::ALL {
        for (spacing, row_spacing) in [(1.0, 0.866), (2.0, 0.3), (0.4, 3.0)] {
            for _ in 0..100 {
                let point = [(); 2].map(|()| 6.0 * random.f64() - 3.0);
                let distance = |index| {
                    let [x, y] = layout.position(index, spacing, row_spacing);
                    (x - point[0]).hypot(y - point[1])
                };
                let nearest = indices().min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
                let found = layout.nearest_index(point, spacing, row_spacing);
                assert_eq!(Some(found), nearest, "{layout} {point:?}");
            }
        }
    }
}

#[test]
fn a_precision_converts_to_and_from_a_number() {
    assert_eq!(Epsilon::try_from(1e-9).map(f64::from), Ok(1e-9));
    assert!(Epsilon::try_from(1.0).is_err());
}
