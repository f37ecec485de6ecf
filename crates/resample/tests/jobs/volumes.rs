use bspline1d::Prefilter;
use lanes::{Level, with_level};
use ndarray::{Array1, Array2, Array3, array};
use resample::nd::{self, Mode, Transform};
use resample::{Boundary, NdSpline, Options, Order};

use crate::{assert_close, extended, noise, order};

/// A volume that is a product of signals, whose splines are known one axis at a time.
fn product(n: usize, boundary: Boundary) -> (Array3<f64>, [bspline1d::Spline; 3]) {
    let signals = [9, 2, 21].map(|len| noise((1, len)).row(0).to_owned());
    let [a, b, c] = &signals;
    let volume = Array3::from_shape_fn((9, 2, 21), |(z, y, x)| a[z] * b[y] * c[x]);
    let filter = Prefilter::new(Order::new(n).unwrap()).boundary(boundary);
    (
        volume,
        signals.map(|signal| bspline1d::Spline::fit(&signal, &filter).unwrap()),
    )
}

#[test]
fn zooms_and_affine_maps_match_the_splines_of_their_axes_at_every_level() {
    let zoom = array![
        [0.9, 0.0, 0.0, -2.1],
        [0.0, 0.7, 0.0, -1.2],
        [0.0, 0.0, 1.1, -3.3]
    ];
    let turn = array![
        [0.9, 0.2, -0.1, -2.1],
        [0.1, 0.7, 0.1, -1.2],
        [-0.3, 0.0, 1.1, -3.3]
    ];
    for (n, boundary) in [1, 2, 3, 5, 9]
        .into_iter()
        .flat_map(|n| Boundary::ALL.map(|b| (n, b)))
    {
        let (volume, splines) = product(n, boundary);
        let options = extended(n).boundary(boundary);
        for (matrix, level) in Level::available()
            .into_iter()
            .flat_map(|level| [(&zoom, level), (&turn, level)])
        {
            let want = Array3::from_shape_fn((14, 6, 27), |(z, y, x)| {
                let at = matrix.dot(&array![z as f64, y as f64, x as f64, 1.0]);
                (0..3)
                    .map(|axis| splines[axis].value(at[axis]))
                    .product::<f64>()
            });
            let (mut double, mut single) = (
                Array3::<f64>::zeros(want.dim()),
                Array3::<f32>::zeros(want.dim()),
            );
            let (transform, narrow) = (Transform::affine(matrix.view()), volume.mapv(|v| v as f32));
            with_level(level, || {
                transform
                    .apply_into(volume.view(), double.view_mut(), &options)
                    .unwrap();
                transform
                    .apply_into(narrow.view(), single.view_mut(), &options)
                    .unwrap();
            });
            assert_close!(double, want, 1e-10);
            assert_close!(single.mapv(f64::from), want, 1e-4);
        }
    }
}

#[test]
fn gradients_are_those_of_the_axes() {
    let points = noise((40, 3)) * 25.0;
    for boundary in Boundary::ALL {
        let (volume, splines) = product(4, boundary);
        let spline = NdSpline::fit(volume.view(), &extended(4).boundary(boundary)).unwrap();
        let want = Array2::from_shape_fn((40, 3), |(i, derived)| {
            let factor = |axis: usize| match axis == derived {
                true => splines[axis].derivative(points[[i, axis]]),
                false => splines[axis].value(points[[i, axis]]),
            };
            (0..3).map(factor).product::<f64>()
        });
        assert_close!(spline.gradients(points.view()).unwrap(), want, 1e-10);
    }
}

#[test]
fn a_checkerboard_keeps_its_precision_in_rows_at_every_level() {
    let board = Array3::from_shape_fn((12, 12, 12), |(z, y, x)| 1 - 2 * ((z + y + x) % 2) as i16);
    let (single, points) = (board.mapv(f32::from), noise((3, 300)) * 7.0 + 5.5);
    for (n, level) in Level::available()
        .into_iter()
        .flat_map(|level| [0, 1, 3, 5].map(|n| (n, level)))
    {
        let (mut want, mut got) = (Array1::<f64>::zeros(300), Array1::<f32>::zeros(300));
        let map = Transform::map(points.view()).mode(Mode::Mirror);
        let filter = Prefilter::new(Order::new(n).unwrap()).boundary(Boundary::WholeSymmetric);
        let line = bspline1d::Spline::fit(board.slice(ndarray::s![0, 0, ..]), &filter).unwrap();
        for (want, point) in want.iter_mut().zip(points.columns()) {
            *want = point.iter().map(|&x| line.value(x)).product();
        }
        with_level(level, || {
            map.apply_into(single.view(), got.view_mut(), &order(n))
        })
        .unwrap();
        assert_close!(got.mapv(f64::from), want, 1e-4);
    }
}

#[test]
fn a_zoom_keeps_the_outer_samples_and_a_shift_carries_other_axes() {
    let (mut line, mut rows) = (Array1::<u8>::zeros(5), Array2::<i64>::zeros((2, 3)));
    Transform::zoom()
        .apply_into(array![0_u8, 40].view(), line.view_mut(), &order(1))
        .unwrap();
    assert_eq!(line, array![0, 10, 20, 30, 40]);
    let shift = Transform::shift(&[1.0])
        .along(&[1])
        .mode(Mode::Constant(-1.0));
    shift
        .apply_into(
            array![[1, 2, i64::MAX], [i64::MAX - 1, 5, 6]].view(),
            rows.view_mut(),
            &order(0),
        )
        .unwrap();
    assert_eq!(rows, array![[-1, 1, 2], [-1, i64::MAX - 1, 5]]);
}

#[test]
fn shapes_that_do_not_fit_are_named() {
    let (input, mut output, options) = (noise((4, 5)), noise((3, 3)), Options::new());
    let mut refusal = |transform: Transform| {
        transform
            .apply_into(input.view(), output.view_mut(), &options)
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(Transform::shift(&[1.0])).contains("matrix"));
    assert!(refusal(Transform::shift(&[1.0, f64::NAN])).contains("finite"));
    assert!(refusal(Transform::map(input.view())).contains("[2, 3, 3]"));
    assert!(refusal(Transform::zoom().along(&[0])).contains("[4, 5]"));
    let twice = nd::resize_into(input.view(), output.view_mut(), &[1, 1], &options);
    assert!(twice.unwrap_err().to_string().contains("each named once"));
}

#[test]
fn an_image_matches_the_splines_of_its_axes_to_the_rim_at_every_level() {
    let [down, across] = [61, 75].map(|len| noise((1, len)).row(0).to_owned());
    let image = Array2::from_shape_fn((61, 75), |(y, x)| down[y] * across[x]);
    let turn = array![[0.9, 0.2, -9.1], [-0.15, 1.1, -2.3]];
    for (n, boundary) in [1, 2, 3, 4, 5]
        .into_iter()
        .zip(Boundary::ALL.into_iter().cycle())
    {
        let filter = Prefilter::new(Order::new(n).unwrap()).boundary(boundary);
        let splines = [&down, &across].map(|line| bspline1d::Spline::fit(line, &filter).unwrap());
        let want = Array2::from_shape_fn((70, 83), |(y, x)| {
            let at = turn.dot(&array![y as f64, x as f64, 1.0]);
            splines[0].value(at[0]) * splines[1].value(at[1])
        });
        let (transform, options) = (
            Transform::affine(turn.view()),
            extended(n).boundary(boundary),
        );
        for level in Level::available() {
            let (mut double, mut narrow) = (
                Array2::<f64>::zeros((70, 83)),
                Array2::<f32>::zeros((70, 83)),
            );
            with_level(level, || {
                transform
                    .apply_into(image.view(), double.view_mut(), &options)
                    .unwrap();
                transform
                    .apply_into(crate::single(&image).view(), narrow.view_mut(), &options)
                    .unwrap();
            });
            assert_close!(double, want, 1e-10, "{n} {level:?}");
            assert_close!(narrow, want, 1e-5, "{n} {level:?}");
        }
    }
}
