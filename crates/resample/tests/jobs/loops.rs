//! Inner loops that only some sizes or layouts reach, each against a job that cannot reach it.

use ndarray::{Array1, Array2, Array3, Axis, s};
use resample::{
    Boundary, Fill, HexGrid, HexSpline, Homography, Method, Options, PixelGrid, Plan, Result,
    Spline,
};

use crate::{assert_close, kernel, noise, order, single};

#[test]
fn interleaved_colours_are_warped_as_each_is_alone() -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(3);
    for case in 0..24 {
        // The largest are cut into tiles.
        let shape = if case < 4 {
            (380, 370)
        } else {
            (rng.usize(8..70), rng.usize(8..300))
        };
        let image = single(&noise((shape.0, shape.1, 3 + case % 2)));
        let fill = [Fill::Value(7.0), Fill::Extend][case / 2 % 2];
        let boundary = [Boundary::HalfSymmetric, Boundary::Edge, Boundary::Periodic][case % 3];
        let turn = Homography::rotation(shape, 360.0 * rng.f64())?;
        let plan = Plan::warp(
            shape,
            &turn,
            (shape.0, shape.1 + case),
            &Options::new().fill(fill).boundary(boundary),
        )?;
        let together = plan.apply(image.view())?;
        for (plane, got) in image.axis_iter(Axis(2)).zip(together.axis_iter(Axis(2))) {
            assert_close!(got, plan.apply(plane)?, 0.0, "in case {case}");
        }
    }
    Ok(())
}

#[test]
fn a_long_signal_that_repeats_is_resized_as_one_period_is() -> Result<()> {
    for (n, [from, to]) in [
        (3, [271, 100]),
        (3, [100, 137]),
        (0, [271, 100]),
        (1, [307, 11]),
        (2, [50, 49]),
        (5, [200, 100]),
    ] {
        let (period, times) = (noise((from, 2)), 70_000 / from.max(to) + 1);
        let options = order(n).boundary(Boundary::Periodic);
        let short = Plan::resize_axes(&[from], &[to], &options)?.apply(period.view())?;
        let signal = Array2::from_shape_fn((from * times, 2), |(k, channel)| {
            period[[k % from, channel]]
        });
        let want = Array2::from_shape_fn((to * times, 2), |(k, channel)| short[[k % to, channel]]);
        let plan = Plan::resize_axes(&[from * times], &[to * times], &options)?;
        assert_close!(plan.apply(signal.view())?, want, 1e-9, "at order {n}");
        let first = single(&signal.column(0).to_owned());
        assert_close!(
            plan.apply(first.view())?,
            want.column(0),
            1e-5,
            "at order {n}"
        );

        let other: Array1<f64> = noise(to * times).mapv(f64::sin);
        let back = plan.adjoint(other.view())?;
        let [forwards, backwards] = [
            want.column(0).dot(&other),
            (&back * &signal.column(0)).sum(),
        ];
        assert!((forwards - backwards).abs() < 1e-6, "at order {n}");
    }
    Ok(())
}

#[test]
fn a_wide_image_is_enlarged_as_its_columns_and_then_its_rows_are() -> Result<()> {
    let (image, options) = (noise((200, 330)), Options::new());
    let along = |values: &Array2<f64>, len: usize| -> Result<Array2<f64>> {
        let plan = Plan::resize_axes(&[values.nrows()], &[len], &options)?;
        let mut result = Array2::zeros((values.ncols(), len));
        for (line, to) in values.columns().into_iter().zip(result.rows_mut()) {
            plan.apply_into(line, to)?;
        }
        Ok(result)
    };
    let want = along(&along(&image, 411)?, 701)?;
    assert_close!(
        resample::resize(image.view(), (411, 701), &options)?,
        want,
        1e-10
    );
    let mut by_columns = Array2::<f32>::zeros((701, 411)).reversed_axes();
    Plan::resize((200, 330), (411, 701), &options)?
        .apply_into(single(&image).view(), by_columns.view_mut())?;
    assert_close!(by_columns, want, 1e-5);
    Ok(())
}

#[test]
fn halving_by_cells_gives_the_mean_of_each_square() -> Result<()> {
    for channels in 1..=5 {
        let image = noise((70, 86, channels));
        let mean = |(r, c, k)| image.slice(s![2 * r..2 * r + 2, 2 * c..2 * c + 2, k]).sum() / 4.0;
        let want = Array3::from_shape_fn((35, 43, channels), mean);
        assert_close!(
            resample::resize(image.view(), (35, 43), &order(0))?,
            want,
            1e-15
        );
        assert_close!(
            resample::resize(single(&image).view(), (35, 43), &order(0))?,
            want,
            2e-7
        );
    }
    Ok(())
}

#[test]
fn a_frame_of_hexagons_is_clamped_as_it_is_among_many() -> Result<()> {
    // So large an array has the same spline either way.
    let frames = noise((66, 70, 12));
    for (pixel, degrees, method) in [
        (0.5, 0.0, Method::Interpolate),
        (1.0, 0.0, Method::Interpolate),
        (2.7, 25.0, Method::Interpolate),
        (1.6, 0.0, Method::LeastSquares),
    ] {
        let (grid, options) = (
            HexGrid::new().rotation(degrees),
            Options::new().method(method).clamp(true),
        );
        let plan = Plan::from_hex((66, 70), &grid, &PixelGrid::new().pixel(pixel), &options)?;
        let (all, first) = (plan.apply(frames.view())?, frames.index_axis(Axis(2), 0));
        assert_close!(
            plan.apply(first)?,
            all.index_axis(Axis(2), 0),
            1e-12,
            "at {pixel}"
        );
    }
    Ok(())
}

#[test]
fn the_value_at_one_point_is_that_among_many() -> Result<()> {
    let mut samples = noise((20, 23, 5));
    samples[[7, 9, 4]] = f64::NAN;
    let mut points = Vec::from_iter(
        noise((400, 2))
            .rows()
            .into_iter()
            .map(|at| [11.0 + 15.0 * at[0], 9.0 + 13.0 * at[1]]),
    );
    points.extend([[9.2, 6.9], [9.4, 6.0], [f64::NAN, 1.0], [1e6, -3e5]]);
    let check = |all: Array2<f64>, one: &dyn Fn([f64; 2], usize) -> Result<f64>| {
        let each =
            Array2::from_shape_fn(all.dim(), |(k, channel)| one(points[k], channel).unwrap());
        assert_close!(each, all, 1e-9);
        assert!(one([0.0; 2], 5).is_err());
    };
    for fill in [Fill::Value(3.0), Fill::Extend] {
        for (n, boundary) in [
            (0, Boundary::Periodic),
            (3, Boundary::Edge),
            (4, Boundary::HalfSymmetric),
        ] {
            let spline = Spline::fit(samples.view(), &order(n).fill(fill).boundary(boundary))?;
            check(spline.values(&points)?, &|point, channel| {
                spline.value(point, channel)
            });
        }
        for name in ["box2", "hex1", "hex4"] {
            let spline = HexSpline::fit(
                samples.view(),
                &HexGrid::new(),
                &Options::new().kernel(kernel(name)).fill(fill),
            )?;
            check(spline.values(&points)?, &|point, channel| {
                spline.value(point, channel)
            });
        }
    }
    Ok(())
}

#[test]
fn rows_of_an_affine_map_are_located_as_a_list_of_their_positions_is() -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(5);
    for case in 0..300 {
        let (input, output) = (
            (rng.usize(2..90), rng.usize(2..700)),
            (rng.usize(1..30), rng.usize(24..600)),
        );
        // Round steps put whole rows on the edges and on ties.
        let mut entry = |most: f64| match case % 3 {
            0 => (most * (2.0 * rng.f64() - 1.0) * 2.0).round() / 2.0,
            1 => (most * (2.0 * rng.f64() - 1.0) * 3.0).round() / 3.0,
            _ => most * (2.0 * rng.f64() - 1.0),
        };
        let matrix = ndarray::array![
            [entry(2.0), entry(0.4), 20.0 + entry(30.0)],
            [entry(2.0), entry(1.5), 99.0 + entry(300.0)]
        ];
        let at = Array3::from_shape_fn((output.0, output.1, 2), |(r, c, axis)| {
            let row = matrix.row(1 - axis);
            row[0] * r as f64 + row[1] * c as f64 + row[2]
        });
        let image = single(&noise((input.0, input.1, 1 + case % 4)));
        let boundary = [Boundary::HalfSymmetric, Boundary::WholeSymmetric][case / 4 % 2];
        for options in [order(1), order(1).method(Method::Nearest)] {
            let options = options.fill(Fill::Value(9.0)).boundary(boundary);
            let by_rows = Plan::affine(
                &[input.0, input.1],
                matrix.slice(s![.., ..2]),
                &matrix.column(2).to_vec(),
                &[output.0, output.1],
                &options,
            )?;
            let listed = Plan::remap(input, at.view(), &options)?;
            assert_close!(
                by_rows.apply(image.view())?,
                listed.apply(image.view())?,
                3e-7,
                "in case {case}"
            );
        }
    }
    Ok(())
}
