//! Warps by least squares.

use std::f64::consts::{PI, TAU};

use ndarray::{Array2, Array3, ArrayD, Axis, s};
use resample::{Boundary, Epsilon, Fill, Homography, Method, Missing, Options, Plan, with_threads};

use crate::reference::beta;
use crate::{assert_close, checkerboard, distance, extended, noise, order, single};

/// Turns about the input's `centre`, scales, tilts, and moves that point to `to`.
pub fn about([x, y]: [f64; 2], degrees: f64, tilt: f64, centre: f64, to: f64) -> Homography {
    let (sin, cos) = degrees.to_radians().sin_cos();
    let turn = Homography::new([
        [x * cos, -x * sin, 0.0],
        [y * sin, y * cos, 0.0],
        [0.0, tilt, 1.0],
    ]);
    let [before, after] = [-centre, to].map(|by| Homography::shift([by; 2]).unwrap());
    before.then(&turn.unwrap()).unwrap().then(&after).unwrap()
}

pub fn map_of(warp: &Homography, (rows, columns): (usize, usize)) -> Array3<f64> {
    Array3::from_shape_fn((rows, columns, 2), |(r, c, i)| {
        warp.inverse().apply([c as f64, r as f64])[i]
    })
}

fn projecting(options: Options) -> Options {
    options.method(Method::LeastSquares)
}

fn warped(
    image: &Array2<f64>,
    warp: &Homography,
    shape: (usize, usize),
    options: Options,
) -> ArrayD<f64> {
    let plan = Plan::warp(image.dim(), warp, shape, &options).unwrap();
    plan.apply(image.view()).unwrap()
}

/// The warped spline on a much finer grid, resized by least squares.
fn by_a_fine_grid(
    image: &Array2<f64>,
    warp: &Homography,
    side: usize,
    finer: usize,
    options: Options,
) -> ArrayD<f64> {
    let (margin, scale) = (14, finer as f64);
    let (wide, start) = (side + 2 * margin, scale * (margin as f64 + 0.5) - 0.5);
    let zoom = Homography::new([[scale, 0.0, start], [0.0, scale, start], [0.0, 0.0, 1.0]]);
    let warp = warp.then(&zoom.unwrap()).unwrap();
    let fine = warped(
        image,
        &warp,
        (wide * finer, wide * finer),
        options.fill(Fill::Extend),
    );
    let options = options.boundary(Boundary::HalfSymmetric);
    let resized = resample::resize(fine.view(), (wide, wide), &options).unwrap();
    resized
        .slice(s![margin..margin + side, margin..margin + side])
        .to_owned()
        .into_dyn()
}

/// The projection of a wave's spline under an affine warp, as a sum over the wave's images.
fn by_spectra(n: usize, wave: [f64; 2], warp: &Homography, side: usize) -> Array2<f64> {
    let transform = |omega: f64| ((omega / 2.0).sin() / (omega / 2.0)).powi(n as i32 + 1);
    let sampled = |omega: f64| {
        (-8..=8)
            .map(|k| beta(n, k as f64) * (omega * k as f64).cos())
            .sum::<f64>()
    };
    let gram = |omega: f64| {
        (-200..=200)
            .map(|k| transform(omega + TAU * k as f64).powi(2))
            .sum::<f64>()
    };
    let ([u, v, _], mut result) = (warp.inverse().matrix(), Array2::zeros((side, side)));
    for (i, j) in (-8..=8).flat_map(|i| (-8..=8).map(move |j| (i, j))) {
        let [a, b] = [wave[0] + TAU * i as f64, wave[1] + TAU * j as f64];
        let [x, y, phase] = [0, 1, 2].map(|k| a * u[k] + b * v[k]);
        let of_input = transform(a) * transform(b) / (sampled(a) * sampled(b));
        let [across, down] = [x, y].map(|omega| transform(omega) * sampled(omega) / gram(omega));
        for ((r, c), value) in result.indexed_iter_mut() {
            *value += of_input * across * down * (x * c as f64 + y * r as f64 + phase).cos();
        }
    }
    result
}

#[test]
fn waves_come_out_as_their_spectra_say_at_every_level() {
    let warps = [
        ([1.0; 2], 0.4),
        ([0.7, 0.5], 3.0),
        ([0.2, 1.0], 30.0),
        ([3.0; 2], 50.0),
    ];
    for (n, wave) in [
        (1, [0.9, 2.1]),
        (2, [PI, PI]),
        (3, [PI, PI]),
        (3, [PI, 0.3]),
        (5, [0.4, 2.9]),
    ] {
        let image = Array2::from_shape_fn((260, 260), |(y, x)| {
            (wave[0] * x as f64 + wave[1] * y as f64).cos()
        });
        for (scales, degrees) in warps {
            let warp = about(scales, degrees, 0.0, 130.2, 6.0);
            let want = by_spectra(n, wave, &warp, 12);
            let plan = Plan::warp(image.dim(), &warp, (12, 12), &projecting(order(n))).unwrap();
            for level in lanes::Level::available() {
                let got = lanes::with_level(level, || plan.apply(single(&image).view())).unwrap();
                assert_close!(got, want, 0.02, "{n} {wave:?} {scales:?}");
            }
            let precise = projecting(order(n)).epsilon(Epsilon::new(1e-6).unwrap());
            let tolerance = if n == 1 { 3e-3 } else { 5e-4 };
            assert_close!(
                warped(&image, &warp, (12, 12), precise),
                want,
                tolerance,
                "{n} {wave:?} {scales:?}"
            );
        }
    }
}

#[test]
fn noise_is_projected_under_perspective_and_by_a_map() {
    let (image, warp) = (noise((90, 90)), about([0.3, 0.45], 25.0, 2e-3, 45.0, 14.0));
    for (n, boundary) in [0, 1, 3, 5].into_iter().zip(Boundary::ALL) {
        let options = extended(n).boundary(boundary);
        let want = by_a_fine_grid(&image, &warp, 28, if n == 0 { 32 } else { 14 }, options);
        assert_close!(
            warped(&image, &warp, (28, 28), projecting(options)),
            want,
            0.02,
            "{n}"
        );
        let plan = Plan::remap(
            (90, 90),
            map_of(&warp, (28, 28)).view(),
            &projecting(options),
        );
        let (got, inner) = (plan.unwrap().apply(image.view()).unwrap(), s![4..24, 4..24]);
        assert_close!(got.slice(inner), want.slice(inner), 0.02, "{n}");
    }
}

#[test]
fn a_great_shrink_goes_by_halved_inputs_with_any_boundary() {
    let image = Array2::from_shape_fn((151, 130), |(y, x)| {
        (x as f64 / 31.0).sin() * (y as f64 / 47.0).cos()
    });
    let (image, warp) = (
        image + noise((151, 130)),
        about([0.02; 2], 20.0, 0.0, 70.0, 20.0),
    );
    for boundary in Boundary::ALL {
        let options = extended(3).boundary(boundary);
        let plan = Plan::warp(image.dim(), &warp, (40, 40), &projecting(options)).unwrap();
        let got = plan.apply(image.view()).unwrap();
        let middle = warp.then(&Homography::shift([-18.0; 2]).unwrap()).unwrap();
        let want = by_a_fine_grid(&image, &middle, 4, 44, options);
        assert_close!(got.slice(s![18..22, 18..22]), want, 0.01, "{boundary}");
        let values = noise((40, 40));
        let back = (plan.adjoint(values.view()).unwrap() * &image).sum();
        assert!(((&got * &values).sum() - back).abs() < 1e-9, "{boundary}");
        assert_close!(
            tile_of(&plan, &image, [3, 9, 20, 33]),
            got.slice(s![3..9, 20..33]),
            1e-10
        );
    }
}

pub fn tile_of(
    plan: &Plan,
    image: &Array2<f64>,
    [top, bottom, left, right]: [usize; 4],
) -> ArrayD<f64> {
    let tile = plan.tile(top..bottom, left..right).unwrap();
    let crop = image
        .select(Axis(0), tile.rows())
        .select(Axis(1), tile.columns());
    tile.plan().apply(crop.view()).unwrap()
}

#[test]
fn upright_warps_are_exact_also_when_flipped_or_turned() {
    let (image, options) = (noise((60, 45)), projecting(order(3)));
    let want = resample::resize(image.view(), (20, 9), &options).unwrap();
    let (across, down) = ([0.2, 0.0, -0.4], [0.0, 1.0 / 3.0, -1.0 / 3.0]);
    let back = [-0.2, 0.0, 8.4];
    for (rows, want) in [
        ([across, down], want.view()),
        ([back, down], want.slice(s![.., ..;-1])),
        ([down, back], want.slice(s![.., ..;-1]).reversed_axes()),
    ] {
        let warp = Homography::new([rows[0], rows[1], [0.0, 0.0, 1.0]]).unwrap();
        let plan = Plan::warp(image.dim(), &warp, want.dim(), &options).unwrap();
        assert_close!(plan.apply(image.view()).unwrap(), want, 1e-10);
        assert_close!(
            tile_of(&plan, &image, [2, 7, 1, 5]),
            want.slice(s![2..7, 1..5]),
            1e-10
        );
    }
}

#[test]
fn a_floor_turns_grey_towards_its_horizon() {
    let view = Homography::new([[20.0, -200.0, 8000.0], [0.0, 0.0, 400.0], [0.0, -1.0, 50.0]]);
    let (warp, image) = (view.unwrap().inverse(), checkerboard((400, 400)));
    for fill in [Fill::Value(f64::NAN), Fill::Extend] {
        let options = order(3).fill(fill);
        let [plain, smooth] =
            [options, projecting(options)].map(|how| warped(&image, &warp, (60, 120), how));
        assert_close!(plain.mapv(|x| x * 0.0), smooth.mapv(|x| x * 0.0), 0.0);
        let peak = |values: &ArrayD<f64>| {
            values
                .slice(s![43..49, ..])
                .fold(0.0, |most, x| x.abs().max(most))
        };
        assert!(
            peak(&plain) > 0.7 && peak(&smooth) < 0.15,
            "{}",
            peak(&smooth)
        );
        let ones = Array2::ones((400, 400));
        let [plain, smooth] =
            [options, projecting(options)].map(|how| warped(&ones, &warp, (60, 120), how));
        assert_close!(smooth, plain, 1e-10);
        let options = projecting(options);
        let [one, three] =
            [1, 3].map(|n| with_threads(n, || warped(&image, &warp, (60, 120), options)));
        assert_close!(one, three, 0.0);
    }
}

#[test]
fn jumps_and_gaps_of_a_map_stay_where_they_are() {
    let (image, options) = (
        noise((200, 200)),
        projecting(order(3)).fill(Fill::Value(f64::NAN)),
    );
    let warps = [70.0, 130.0].map(|centre| about([0.5, 0.4], 20.0, 0.0, centre, 20.0));
    let mut map = map_of(&warps[0], (40, 40));
    let (left, right) = (s![.., ..12], s![.., 28..]);
    map.slice_mut(s![.., 20.., ..])
        .assign(&map_of(&warps[1], (40, 40)).slice(s![.., 20.., ..]));
    let mut want = warps.map(|warp| warped(&image, &warp, (40, 40), options));
    for (gap, marker) in [(s![5..9, 2..6, ..], f64::NAN), (s![30.., 33.., ..], -1.0)] {
        map.slice_mut(gap).fill(marker);
    }
    want[0].slice_mut(s![5..9, 2..6]).fill(f64::NAN);
    want[1].slice_mut(s![30.., 33..]).fill(f64::NAN);
    let got = Plan::remap((200, 200), map.view(), &options)
        .unwrap()
        .apply(image.view())
        .unwrap();
    assert_close!(got.slice(left), want[0].slice(left), 0.01);
    assert_close!(got.slice(right), want[1].slice(right), 0.01);

    let scrambled = (noise((50, 50, 2)) + 1.0) * 99.0;
    for n in [0, 3] {
        let plan = Plan::remap((200, 200), scrambled.view(), &projecting(order(n))).unwrap();
        let ones = plan.apply(Array2::<f64>::ones((200, 200)).view()).unwrap();
        assert_close!(ones, Array2::<f64>::ones((50, 50)), 1e-10);
    }
}

#[test]
fn holes_are_marked_as_in_a_resize() {
    let mut image = Array2::from_elem((80, 80), 3.0);
    image[[20, 50]] = f64::NAN;
    image.slice_mut(s![40..60, 30..50]).fill(f64::NAN);
    let holes = |values: &ArrayD<f64>| values.mapv(|x| u8::from(x.is_nan()));
    for (n, scale) in [(3, 0.3), (0, 0.3), (3, 1.3), (0, 1.3)] {
        let (warp, options) = (about([scale; 2], 15.0, 1e-4, 40.0, 40.0), extended(n));
        let got = warped(&image, &warp, (80, 80), projecting(options));
        let like = if scale < 1.0 {
            Method::Conserve
        } else {
            Method::Interpolate
        };
        assert_eq!(
            holes(&got),
            holes(&warped(&image, &warp, (80, 80), options.method(like)))
        );
        assert!(holes(&got).iter().any(|&hole| hole == 1));
        assert!(got.iter().all(|x| x.is_nan() || (x - 3.0).abs() < 1e-9));
        let bridged = warped(
            &image,
            &warp,
            (80, 80),
            projecting(options).missing(Missing::Bridge),
        );
        assert_close!(bridged, Array2::from_elem((80, 80), 3.0), 1e-9);
    }
}

#[test]
fn clamping_keeps_counts_positive_and_brings_no_moire_back() {
    let (warp, options) = (about([0.2; 2], 15.0, 1e-3, 80.0, 8.0), projecting(order(3)));
    let counts = noise((160, 160)).mapv(|x| f64::from(x > 0.99));
    let lowest = |options| warped(&counts, &warp, (16, 16), options).fold(0.0, |low, x| x.min(low));
    assert!(lowest(options) < -1e-3 && lowest(options.clamp(true)) == 0.0);
    let squares = Array2::from_shape_fn((160, 160), |(y, x)| ((x / 2 + y / 2) % 2) as f64);
    let clamped = warped(&squares, &warp, (16, 16), options.clamp(true));
    assert!(distance(clamped.view(), Array2::from_elem((16, 16), 0.5).view()) < 0.05);
}
