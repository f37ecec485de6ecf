use ndarray::{Array2, Array3};
use resample::{
    Boundary, Fill, HexGrid, HexKernel, Homography, Layout, Method, Options, PixelGrid, Plan,
    Prefilter, Result,
};

use crate::{kernel, noise, order};

#[track_caller]
fn refuses<T: std::fmt::Debug>(result: Result<T>, naming: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(naming), "{message}");
}

#[test]
fn errors_name_their_cause() {
    let (options, grid, pixels) = (Options::new(), HexGrid::new(), PixelGrid::new());
    refuses(
        Homography::new([[1.0, 2.0, 3.0], [2.0, 4.0, 6.0], [0.0, 0.0, 1.0]]),
        "singular",
    );
    refuses(
        Homography::new([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.8, 0.9]]),
        "singular",
    );
    refuses(Homography::new([[f64::NAN; 3]; 3]), "finite");
    refuses(
        Homography::from_corners((4, 4), [[0.0, 0.0], [1.0, 1.0], [2.0, 2.0], [0.0, 3.0]]),
        "singular",
    );
    refuses(
        Homography::new([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [-0.2, 0.0, 1.0]])
            .unwrap()
            .fit((9, 9)),
        "horizon",
    );
    refuses(
        Plan::resize((4, 4), (2_000_000, 2_000_000), &options),
        "2000000",
    );
    refuses(
        Plan::resize((0, 4), (2, 2), &options),
        "input has no samples",
    );
    refuses(
        Plan::from_hex(
            (3, 4),
            &grid,
            &pixels,
            &options.boundary(Boundary::Periodic),
        ),
        "even number of rows",
    );
    refuses(
        Plan::from_hex(
            (4, 3),
            &grid.layout(Layout::OddQ),
            &pixels,
            &options.boundary(Boundary::Periodic),
        ),
        "even number of columns",
    );
    refuses(
        Plan::from_hex((3, 4), &grid, &pixels.pixel(0.0), &options),
        "pixel",
    );
    refuses(
        Plan::from_hex((3, 4), &grid, &pixels.pixel(1e-9), &options),
        "limit",
    );
    refuses(
        Plan::from_hex(
            (3, 4),
            &grid,
            &pixels,
            &options.kernel(kernel("hex3")).prefilter(Prefilter::Quasi),
        ),
        "hex3",
    );
    refuses(
        Plan::warp(
            (3, 4),
            &Homography::shift([0.0; 2]).unwrap(),
            (3, 4),
            &options
                .method(Method::Conserve)
                .missing(resample::Missing::Bridge),
        ),
        "conserve",
    );
    refuses("box5".parse::<HexKernel>(), "box5");
    refuses("never".parse::<Fill>(), "never");
    let plan = Plan::resize((4, 4), (2, 2), &options).unwrap();
    refuses(plan.apply(Array2::<f32>::zeros((4, 5)).view()), "[4, 5]");
    refuses(
        plan.apply_into(
            Array3::<u8>::zeros((4, 4, 3)).view(),
            Array2::<u8>::zeros((2, 2)).view_mut(),
        ),
        "last axis of 3",
    );
    refuses(plan.tile(0..3, 0..1), "0..3");
}

#[test]
fn wild_geometry_gives_a_result_or_an_error() {
    let mut rng = fastrand::Rng::with_seed(11);
    let mut results = 0;
    for _ in 0..1500 {
        let mut wild = || match rng.usize(0..24) {
            pick @ 0..8 => [
                0.0,
                -1.0,
                1e-300,
                1e-12,
                1e12,
                -1e300,
                f64::NAN,
                f64::INFINITY,
            ][pick],
            _ => 0.3 + 2.0 * rng.f64(),
        };
        let (matrix, [a, b, c, d, e]) = (
            [[(); 3]; 3].map(|row| row.map(|()| wild())),
            [(); 5].map(|()| wild()),
        );
        let (shape, out) = (
            (rng.usize(1..5), rng.usize(1..5)),
            (rng.usize(1..5), rng.usize(1..20)),
        );
        let method = [
            Method::Interpolate,
            Method::Nearest,
            Method::LeastSquares,
            Method::Conserve,
        ][rng.usize(0..4)];
        let (n, extends) = (rng.usize(2..4), rng.bool());
        let options = order(n).method(method).fill(if extends {
            Fill::Extend
        } else {
            Fill::Value(0.0)
        });
        let grid = HexGrid::new()
            .layout(Layout::ALL[rng.usize(0..4)])
            .spacing(a)
            .origin([b, c])
            .shape(out);
        let plan = match rng.usize(0..4) {
            0 => Homography::new(matrix).and_then(|h| Plan::warp(shape, &h, out, &options)),
            1 => Homography::new([[a, 0.0, b], [0.0, c, d], [0.0, 0.0, e]])
                .and_then(|h| Plan::warp(shape, &h, out, &options)),
            2 => Plan::from_hex(
                shape,
                &grid,
                &PixelGrid::new().pixel(d).origin([e, a]).shape(out),
                &options,
            ),
            _ => Plan::to_hex(shape, &grid, &options),
        };
        let Ok(plan) = plan else { continue };
        if let (Ok(got), Ok(tile)) = (plan.apply(noise(shape).view()), plan.tile(0..1, 0..1)) {
            // One cell of a warp can hold the extended input any number of times.
            let most = if method == Method::Conserve && extends {
                f64::MAX
            } else {
                1e3
            };
            assert!(
                got.iter().all(|v| v.abs() < most),
                "{plan:?} {matrix:?} {:?}",
                [a, b, c, d, e]
            );
            assert!(!tile.rows().is_empty());
            results += 1;
        }
    }
    assert!(results > 300);
}

#[test]
fn a_combination_of_options_is_refused_in_a_plain_sentence() {
    let shrink = |options: Options| Plan::resize((8, 8), (4, 4), &options);
    let bridge = Options::new().missing(resample::Missing::Bridge);
    refuses(
        shrink(bridge.method(Method::Conserve)),
        "the method must be interpolate or least-squares to bridge missing samples, not conserve",
    );
    refuses(
        shrink(Options::new().prefilter(Prefilter::Quasi)),
        "the prefilter must be interpolate or none for pixels, not quasi",
    );
    refuses(
        shrink(Options::new()).and_then(|plan| plan.smoothed(3.0, None)),
        "the input must be hexagons or points for smoothing, not pixels",
    );
}
