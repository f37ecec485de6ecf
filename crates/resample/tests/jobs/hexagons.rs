use lanes::{Level, with_level};
use ndarray::{Array2, s};
use resample::{
    Boundary, Filter, HexGrid, HexSpline, Homography, Layout, Method, PixelGrid, Plan, Prefilter,
    from_hex, to_hex, with_threads,
};

use crate::reference::{ROW, hex_model, image_model, on_pixels, on_sites};
use crate::{KERNELS, assert_close, extended, kernel, noise, order, single};

#[test]
fn every_kernel_layout_and_level_matches_the_closed_form() {
    let cases = [
        (Layout::OddR, ROW, Boundary::WholeSymmetric, (7, 6)),
        (Layout::EvenR, 1.1, Boundary::Periodic, (4, 5)),
        (Layout::OddQ, 0.4, Boundary::WholeSymmetric, (2, 3)),
        (Layout::EvenQ, 0.7, Boundary::WholeSymmetric, (5, 1)),
    ];
    for (name, (layout, row, boundary, shape)) in KERNELS
        .into_iter()
        .flat_map(|name| cases.map(|case| (name, case)))
    {
        let (samples, grid) = (noise(shape), HexGrid::new().layout(layout).row_spacing(row));
        let (model, options) = (
            hex_model(&samples, name, layout, row, boundary),
            extended(3).kernel(kernel(name)).boundary(boundary),
        );
        let (window, origin) = (
            if layout.is_transposed() {
                (21, 2)
            } else {
                (2, 21)
            },
            [-1.21, -0.67],
        );
        for pixel in [0.23, 1.93] {
            let (want, pixels) = (
                on_pixels(window, origin, pixel, &model),
                PixelGrid::new().pixel(pixel).origin(origin).shape(window),
            );
            for level in Level::available() {
                with_level(level, || {
                    assert_close!(
                        from_hex(samples.view(), &grid, &pixels, &options).unwrap(),
                        want,
                        3e-12,
                        "{name} {layout} {level:?}"
                    );
                    assert_close!(
                        from_hex(single(&samples).view(), &grid, &pixels, &options).unwrap(),
                        want,
                        2e-5,
                        "{name} {layout}"
                    );
                });
            }
        }
    }
}

#[test]
fn long_rows_agree_with_single_points_on_any_number_of_threads() {
    let samples = noise((70, 900, 2));
    for (name, pixel) in [
        ("box2", 0.93),
        ("box2", 1.0),
        ("box3", 0.31),
        ("hex3", 2.7),
        ("box1", 5.9),
        ("hex2", 7.0),
    ] {
        let options = order(3)
            .kernel(kernel(name))
            .fill(resample::Fill::Value(9.0));
        let pixels = PixelGrid::new()
            .pixel(pixel)
            .origin([-3.0, -1.0])
            .shape((40, (910.0 / pixel) as usize));
        let got = with_threads(2, || {
            from_hex(samples.view(), &HexGrid::new(), &pixels, &options)
        })
        .unwrap();
        assert_eq!(
            got,
            with_threads(1, || from_hex(
                samples.view(),
                &HexGrid::new(),
                &pixels,
                &options
            ))
            .unwrap()
        );
        let points: Vec<_> = ndarray::indices((40, got.dim().1))
            .into_iter()
            .map(|(i, j)| [pixel * j as f64 - 3.0, pixel * i as f64 - 1.0])
            .collect();
        let want = HexSpline::fit(samples.view(), &HexGrid::new(), &options)
            .unwrap()
            .values(&points)
            .unwrap();
        assert_close!(
            got,
            want.to_shape(got.dim()).unwrap(),
            2e-12,
            "{name} {pixel}"
        );
        assert_close!(
            from_hex(single(&samples).view(), &HexGrid::new(), &pixels, &options).unwrap(),
            got,
            1e-5,
            "{name} {pixel}"
        );
    }
}

#[test]
fn single_precision_holds_on_the_roughest_pattern() {
    let rough = Array2::from_shape_fn(
        (40, 60),
        |(r, c)| if (2 * c + r % 2) % 3 == 0 { 1.0 } else { -1.0 },
    );
    for name in KERNELS {
        let (options, pixels) = (order(3).kernel(kernel(name)), PixelGrid::new().pixel(0.71));
        let want = from_hex(rough.view(), &HexGrid::new(), &pixels, &options).unwrap();
        assert_close!(
            from_hex(single(&rough).view(), &HexGrid::new(), &pixels, &options).unwrap(),
            want,
            5e-5,
            "{name}"
        );
    }
}

#[test]
fn the_order_of_approximation_is_2n_for_box_splines_and_p_for_hex_splines() {
    let points: Vec<[f64; 2]> = noise((3000, 2))
        .rows()
        .into_iter()
        .map(|p| [25.0 + 3.0 * p[0], 22.0 + 3.0 * p[1]])
        .collect();
    let quasi = KERNELS[..4].iter().map(|&name| (name, Prefilter::Quasi));
    for (name, prefilter) in KERNELS
        .map(|name| (name, Prefilter::Interpolate))
        .into_iter()
        .chain(quasi)
    {
        // Odd hex-splines reach their order late, and box-splines reach the rounding floor early.
        let pace = if name.starts_with("box") { 1.0 } else { 0.4 };
        let field = |[x, y]: [f64; 2]| (1.1 * pace * x + 0.3).sin() * (0.9 * pace * y).cos();
        let error = |sites: usize| {
            let (spacing, options) = (
                50.0 / sites as f64,
                order(3).kernel(kernel(name)).prefilter(prefilter),
            );
            let samples = on_sites((sites, sites), Layout::OddR, spacing, field);
            let values = HexSpline::fit(samples.view(), &HexGrid::new().spacing(spacing), &options)
                .unwrap()
                .values(&points)
                .unwrap();
            values
                .iter()
                .zip(&points)
                .map(|(value, &p)| (value - field(p)).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let expected =
            name[3..].parse::<f64>().unwrap() * if name.starts_with("box") { 2.0 } else { 1.0 };
        let measured = (error(150) / error(300)).log2();
        // The quasi prefilters' next term is large, so they approach their order from above.
        let above = if prefilter == Prefilter::Quasi {
            2.0
        } else {
            0.2
        };
        assert!(
            measured > expected - 0.1 && measured < expected + above,
            "{name} {prefilter}: {measured}"
        );
    }
}

#[test]
fn the_default_windows_and_nearest_follow_their_definitions() {
    let plan = Plan::from_hex((21, 37), &HexGrid::new(), &PixelGrid::new(), &order(3)).unwrap();
    assert_eq!(
        (plan.shape(), plan.origin(), plan.pixel()),
        ((35, 74), [0.0; 2], 0.5)
    );
    let plan = Plan::to_hex((512, 512), &HexGrid::new().layout(Layout::EvenQ), &order(3)).unwrap();
    assert_eq!((plan.shape(), plan.origin()), ((476, 550), [0.0; 2]));

    for layout in Layout::ALL {
        let (samples, grid) = (noise((5, 6)), HexGrid::new().layout(layout));
        let pixels = PixelGrid::new()
            .pixel(0.147)
            .origin([-1.501, -1.003])
            .shape((60, 60));
        let want = on_pixels((60, 60), [-1.501, -1.003], 0.147, |[x, y]| {
            let far = |&(r, c): &(i64, i64)| {
                layout
                    .position([r, c], 1.0, ROW)
                    .iter()
                    .zip([x, y])
                    .map(|(a, b)| (a - b).powi(2))
                    .sum::<f64>()
            };
            let (r, c) = (-4..12)
                .flat_map(|r| (-4..12).map(move |c| (r, c)))
                .min_by(|a, b| far(a).total_cmp(&far(b)))
                .unwrap();
            samples
                .get([r as usize, c as usize])
                .copied()
                .unwrap_or(0.0)
        });
        assert_eq!(
            from_hex(
                samples.view(),
                &grid,
                &pixels,
                &order(3).method(Method::Nearest)
            )
            .unwrap(),
            want
        );
        assert_close!(
            from_hex(
                samples.view(),
                &grid,
                &pixels,
                &order(3).kernel(kernel("hex1"))
            )
            .unwrap(),
            want,
            1e-15
        );
    }
}

#[test]
fn pixels_and_hexagons_interpolate_to_any_hexagons() {
    let (samples, options) = (noise((12, 13)), extended(5).method(Method::Interpolate));
    let (of_pixels, of_hexagons) = (
        image_model(&samples, 5, Boundary::HalfSymmetric),
        hex_model(
            &samples,
            "box2",
            Layout::EvenQ,
            ROW,
            Boundary::WholeSymmetric,
        ),
    );
    for (layout, degrees) in Layout::ALL.into_iter().zip([0.0_f64, 17.0, 0.0, -90.0]) {
        let grid = HexGrid::new()
            .layout(layout)
            .spacing(1.7)
            .origin([0.3, 2.0])
            .rotation(degrees)
            .shape((5, 6));
        let (sin, cos) = degrees.to_radians().sin_cos();
        let placed = |[x, y]: [f64; 2]| [0.3 + cos * x + sin * y, 2.0 - sin * x + cos * y];
        assert_close!(
            to_hex(samples.view(), &grid, &options).unwrap(),
            on_sites((5, 6), layout, 1.7, |p| of_pixels(placed(p))),
            1e-11
        );
        let plan = Plan::hex_to_hex(
            (12, 13),
            &HexGrid::new().layout(Layout::EvenQ),
            &grid,
            &options,
        )
        .unwrap();
        assert_close!(
            plan.apply(samples.view()).unwrap(),
            on_sites((5, 6), layout, 1.7, |p| of_hexagons(placed(p))),
            1e-11
        );
    }
}

#[test]
fn a_model_has_gradients_and_homographies() {
    let (samples, grid) = (
        noise((8, 7)),
        HexGrid::new()
            .layout(Layout::OddQ)
            .spacing(2.0)
            .rotation(20.0),
    );
    let h = Homography::new([[1.1, 0.07, -2.3], [-0.04, 0.93, 1.6], [4e-3, -7e-3, 1.0]]).unwrap();
    for name in ["box2", "hex3"] {
        let spline =
            HexSpline::fit(samples.view(), &grid, &extended(3).kernel(kernel(name))).unwrap();
        let at = |x, y| spline.values(&[[x, y]]).unwrap()[[0, 0]];
        for [x, y] in [[3.3, 4.1], [-7.7, 20.2]] {
            let slopes = spline.gradients(&[[x, y]]).unwrap();
            let want = [
                at(x + 1e-6, y) - at(x - 1e-6, y),
                at(x, y + 1e-6) - at(x, y - 1e-6),
            ]
            .map(|rise| rise / 2e-6);
            assert_close!(slopes.slice(s![0, 0, ..]), ndarray::arr1(&want), 1e-7);
        }
        let mut warped = Array2::<f64>::zeros((6, 5));
        spline.warp_into(&h, warped.view_mut()).unwrap();
        assert_close!(
            warped,
            on_pixels((6, 5), [0.0; 2], 1.0, |p| at(
                h.inverse().apply(p)[0],
                h.inverse().apply(p)[1]
            )),
            1e-12
        );
    }
}

#[test]
fn filtering_shifts_and_smoothing_solves_its_normal_equations() {
    let (samples, periodic) = (noise((8, 9)), extended(3).boundary(Boundary::Periodic));
    let spline = HexSpline::fit(samples.view(), &HexGrid::new(), &periodic).unwrap();
    let moved = spline.filter(&Filter::from_taps([([0, 1], 2.0)])).unwrap();
    assert_close!(
        moved.values(&[[3.8, 2.1 + ROW]]).unwrap(),
        2.0 * spline.values(&[[3.3, 2.1]]).unwrap(),
        1e-12
    );

    let smooth = spline.smooth(0.3).unwrap();
    let at_sites = on_sites((8, 9), Layout::OddR, 1.0, |p| {
        smooth.values(&[p]).unwrap()[[0, 0]]
    });
    let ring = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, -1], [-1, 1]].map(|site| (site, 2.0 / 3.0));
    let twice = Filter::from_taps(ring.into_iter().chain([([0, 0], -4.0)])).power(2);
    assert_close!(
        0.3 * twice
            .apply(at_sites.view(), Layout::OddR, Boundary::Periodic)
            .unwrap()
            + &at_sites,
        samples,
        1e-10
    );
}
