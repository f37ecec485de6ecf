//! Warps by `conserve`.

use ndarray::{Array2, Array3, s};
use resample::{Boundary, Fill, Homography, Method, Options, Plan};

use crate::shrinking::{about, map_of, tile_of};
use crate::{assert_close, noise, single};

fn conserving() -> Options {
    Options::new().method(Method::Conserve)
}

/// The area of a convex polygon within a pixel.
fn overlap(mut polygon: Vec<[f64; 2]>, pixel: [f64; 2]) -> f64 {
    for (axis, sign) in [(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0)] {
        let depth = |point: [f64; 2]| 0.5 - sign * (point[axis] - pixel[axis]);
        let mut kept = Vec::new();
        for (i, &from) in polygon.iter().enumerate() {
            let to = polygon[(i + 1) % polygon.len()];
            kept.extend((depth(from) > 0.0).then_some(from));
            if (depth(from) > 0.0) != (depth(to) > 0.0) {
                let share = depth(from) / (depth(from) - depth(to));
                kept.push([0, 1].map(|k| from[k] + share * (to[k] - from[k])));
            }
        }
        polygon = kept;
    }
    let edges = polygon.iter().zip(polygon.iter().cycle().skip(1));
    edges
        .map(|(a, b)| 0.5 * (a[0] - b[0]) * (a[1] + b[1] - 2.0 * pixel[1]))
        .sum::<f64>()
        .abs()
}

/// Clips each cell against each pixel. `sample` gives the input anywhere.
fn by_clipping(
    shape: (usize, usize),
    corner: impl Fn([f64; 2]) -> [f64; 2],
    sample: impl Fn(i64, i64) -> f64,
) -> Array2<f64> {
    Array2::from_shape_fn(shape, |(r, c)| {
        let cell = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]
            .map(|[x, y]| corner([c as f64 + x, r as f64 + y]));
        let [columns, rows] = [0, 1].map(|i| {
            let ends = cell.map(|point| point[i].round() as i64);
            *ends.iter().min().unwrap()..=*ends.iter().max().unwrap()
        });
        let pixels = rows.flat_map(|y| columns.clone().map(move |x| (x, y)));
        pixels
            .map(|(x, y)| sample(y, x) * overlap(cell.to_vec(), [x as f64, y as f64]))
            .sum()
    })
}

#[test]
fn pixels_are_shared_by_exact_overlap_at_every_level() {
    let image = noise((70, 64)) + 1.0;
    let warps = [
        (about([1.0; 2], 1e-3, 0.0, 30.0, 20.0), 40),
        (about([0.6, -0.9], 25.0, 3e-3, 30.0, 20.0), 40),
        (about([0.025, 0.3], 40.0, 0.0, 30.0, 2.0), 5),
        (about([0.02; 2], 10.0, 1e-3, 30.0, 1.3), 3),
        (about([30.0; 2], 70.0, 0.0, 30.0, 20.0), 40),
    ];
    for ((warp, side), boundary) in warps.into_iter().zip(Boundary::ALL.into_iter().cycle()) {
        for fill in [Fill::Value(0.0), Fill::Extend] {
            let sample = |y: i64, x: i64| match fill {
                Fill::Extend => image[[boundary.fold(y, 70), boundary.fold(x, 64)]],
                _ => image.get([y as usize, x as usize]).copied().unwrap_or(0.0),
            };
            let want = by_clipping((side, side), |point| warp.inverse().apply(point), sample);
            let (peak, options) = (
                want.fold(0.0, |most, x| x.max(most)),
                conserving().boundary(boundary).fill(fill),
            );
            let plan = Plan::warp((70, 64), &warp, (side, side), &options).unwrap();
            for level in lanes::Level::available() {
                lanes::with_level(level, || {
                    assert_close!(plan.apply(image.view()).unwrap(), want, 1e-11 * peak);
                    assert_close!(
                        plan.apply(single(&image).view()).unwrap(),
                        want,
                        2e-5 * peak
                    );
                });
            }
            assert_close!(
                tile_of(&plan, &image, [1, 3, 0, 2]),
                want.slice(s![1..3, 0..2]),
                1e-11 * peak
            );
        }
    }
}

#[test]
fn the_corners_of_a_map_are_the_means_of_its_positions() {
    let position = |x: f64, y: f64| {
        [
            5.0 + 1.4 * x + (y / 3.0).sin(),
            4.0 + 0.8 * y + 0.01 * x * x,
        ]
    };
    let map = Array3::from_shape_fn((30, 34, 2), |(r, c, i)| position(c as f64, r as f64)[i]);
    let corner = |[x, y]: [f64; 2]| {
        let around = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]
            .map(|[s, t]| position(x + s, y + t));
        [0, 1].map(|i| around.iter().map(|point| point[i]).sum::<f64>() / 4.0)
    };
    let (image, inner) = (noise((50, 60)), s![1..29, 1..33]);
    let want = by_clipping((30, 34), corner, |y, x| image[[y as usize, x as usize]]);
    let plan = Plan::remap((50, 60), map.view(), &conserving()).unwrap();
    assert_close!(
        plan.apply(image.view()).unwrap().slice(inner),
        want.slice(inner),
        1e-11
    );
}

#[test]
fn cells_of_a_map_end_at_its_jumps_and_gaps() {
    let (image, options) = (noise((90, 90)), conserving().fill(Fill::Value(-7.0)));
    let warps = [25.0, 60.0].map(|centre| about([0.8, 0.6], 20.0, 0.0, centre, 10.0));
    let [mut want, right] = warps.map(|warp| {
        Plan::warp((90, 90), &warp, (20, 20), &options)
            .unwrap()
            .apply(image.view())
            .unwrap()
    });
    let mut map = map_of(&warps[0], (20, 20));
    map.slice_mut(s![.., 11.., ..])
        .assign(&map_of(&warps[1], (20, 20)).slice(s![.., 11.., ..]));
    want.slice_mut(s![.., 11..])
        .assign(&right.slice(s![.., 11..]));
    map.slice_mut(s![4..7, 3..5, ..]).fill(f64::NAN);
    want.slice_mut(s![4..7, 3..5]).fill(-7.0);
    let plan = Plan::remap((90, 90), map.view(), &options).unwrap();
    assert_close!(plan.apply(image.view()).unwrap(), want, 1e-11);
}

#[test]
fn what_is_kept_and_what_is_lost_add_up_also_past_a_horizon() {
    let image = noise((300, 200)) + 1.0;
    let floor = Homography::new([[9.0, -100.0, 1600.0], [0.0, 0.0, 90.0], [0.0, -1.0, 20.2]]);
    for warp in [
        floor.unwrap().inverse(),
        about([0.3; 2], 33.0, 1e-3, 100.0, 30.0),
    ] {
        let plan = Plan::warp(image.dim(), &warp, (50, 90), &conserving()).unwrap();
        let (kept, lost) = (
            plan.apply(image.view()).unwrap().sum(),
            plan.flux_outside(image.view()).unwrap(),
        );
        assert!(
            kept > 1e4 && lost > 100.0 && (kept + lost - image.sum()).abs() < 1e-7,
            "{kept} {lost}"
        );
    }
}

#[test]
fn a_hot_pixel_reaches_only_the_cells_that_overlap_it() {
    let mut image = Array2::<f64>::zeros((60, 60));
    image[[31, 28]] = 1e12;
    let warp = about([0.9; 2], 33.0, 1e-3, 30.0, 30.0);
    let want = by_clipping(
        (60, 60),
        |point| warp.inverse().apply(point),
        |y, x| f64::from([y, x] == [31, 28]),
    );
    let plan = Plan::warp((60, 60), &warp, (60, 60), &conserving()).unwrap();
    let got = plan.apply(single(&image).view()).unwrap();
    assert!(got.iter().zip(&want).all(|(&got, &want)| if want > 0.0 {
        got > 0.0
    } else {
        got == 0.0
    }));
    assert!((got.sum() / 1e12 - 1.0).abs() < 1e-6);
}

#[test]
fn cells_that_cover_an_extended_input_many_times_get_about_its_mean() {
    let (image, warp) = (
        noise((20, 20)) + 3.0,
        about([1e-3; 2], 33.0, 0.0, 10.0, 0.0),
    );
    let plan = Plan::warp((20, 20), &warp, (30, 30), &conserving().fill(Fill::Extend)).unwrap();
    let means = plan.apply(image.view()).unwrap() / 1e6;
    assert_close!(
        means,
        Array2::from_elem((30, 30), image.mean().unwrap()),
        0.25
    );
}
