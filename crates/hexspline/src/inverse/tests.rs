use boxspline::BoxSpline;
use lanes::{Level, with_level, with_threads};
use lattice::{Boundary, Epsilon, Filter, Kernel, Lattice, Layout};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, ShapeBuilder, s};

use super::arrays::{self, Extended, Inversion, Scalar};
use super::impulse::Decay;
use super::stencil::Ratio;
use super::sweeps::Sweeps;
use super::tiled::Tiled;
use super::*;
use crate::{Error, HexSpline, Result};

const MIRROR: Boundary = Boundary::WholeSymmetric;
const SHAPES: [(usize, usize); 9] = [
    (1, 1),
    (1, 6),
    (6, 1),
    (2, 2),
    (2, 3),
    (7, 4),
    (13, 31),
    (34, 18),
    (37, 70),
];

fn box_spline(order: usize) -> Filter {
    BoxSpline::new(order, Lattice::regular()).unwrap().sampled()
}

fn hex_spline(order: usize, b: [f64; 2]) -> Filter {
    HexSpline::new(order, Lattice::new([1.0, 0.0], b).unwrap())
        .unwrap()
        .sampled()
}

/// Seven taps with the given weights along a, b and b − a.
fn seven([a, b, c]: [f64; 3]) -> Filter {
    let half = [
        ([1, 0], a),
        ([0, 1], b),
        ([-1, 1], c),
        ([0, 0], 0.5 - a - b - c),
    ];
    Filter::from_taps(
        half.into_iter()
            .flat_map(|([q, r], w)| [([q, r], w), ([-q, -r], w)]),
    )
}

/// Stencils with the symmetries of the mirrors.
fn mirrored_stencils() -> [Filter; 6] {
    let sharpening = seven([-0.05, 0.02, 0.02]);
    [
        box_spline(1),
        box_spline(2),
        seven([0.11, 0.06, 0.06]),
        sharpening,
        box_spline(3),
        hex_spline(3, [0.5, 1.3]),
    ]
}

fn noise(shape: (usize, usize)) -> Array2<f64> {
    let mut rng = fastrand::Rng::with_seed((1000 * shape.0 + shape.1) as u64);
    Array2::from_shape_simple_fn(shape, || f64::from(2.0 * rng.f32() - 1.0))
}

/// Every layout and boundary with every shape that it takes.
fn cases() -> impl Iterator<Item = (Array2<f64>, Layout, Boundary)> {
    let kinds = Layout::ALL
        .into_iter()
        .flat_map(|layout| [(layout, MIRROR), (layout, Boundary::Periodic)]);
    kinds.flat_map(|(layout, boundary)| {
        let shapes = SHAPES
            .into_iter()
            .filter(move |&shape| layout.check_boundary(shape, boundary).is_ok());
        shapes.map(move |shape| (noise(shape), layout, boundary))
    })
}

/// Runs a filter in the type `T`, into an output that starts as NaN.
fn run<T: Scalar>(
    samples: &Array2<f64>,
    filter: impl FnOnce(ArrayView2<T>, ArrayViewMut2<T>) -> Result<()>,
) -> Array2<f64> {
    let mut out = Array2::from_elem(samples.dim(), T::nan());
    filter(samples.mapv(T::of).view(), out.view_mut()).unwrap();
    out.mapv(T::widen)
}

fn exact(
    filter: &FftInverse,
    samples: &Array2<f64>,
    layout: Layout,
    boundary: Boundary,
) -> Array2<f64> {
    run::<f64>(samples, |from, to| {
        filter.apply_into(from, layout, boundary, to)
    })
}

#[track_caller]
fn assert_close(got: &Array2<f64>, want: &Array2<f64>, tolerance: f64) {
    for ((index, got), want) in got.indexed_iter().zip(want) {
        assert!(
            (got - want).abs() <= tolerance,
            "{got} is not {want} at {index:?}"
        );
    }
}

/// Tiles of a fixed size, whatever the planner would take.
struct Tiles(Ratio, [usize; 2], Epsilon);

impl Inversion for Tiles {
    fn run<T: Scalar>(&self, source: &Extended<T>, out: ArrayViewMut2<T>) -> Result<()> {
        Tiled::new(&self.0, self.1, Decay::new(&self.0, self.2)?.halo).run(source, out);
        Ok(())
    }
}

#[test]
fn convolution_is_the_definition() {
    let lopsided = Filter::from_taps([
        ([0, 0], 0.5),
        ([3, -1], 0.25),
        ([-2, 5], -1.0),
        ([0, 1], 2.0),
    ]);
    for filter in [
        lopsided,
        Filter::identity(),
        Filter::from_taps([]),
        box_spline(3),
    ] {
        for (samples, layout, boundary) in
            cases().chain([(noise((70, 1100)), Layout::EvenR, MIRROR)])
        {
            let got = run::<f64>(&samples, |from, to| {
                convolve_into(&filter, from, layout, boundary, to)
            });
            assert_close(
                &got,
                &filter.apply(samples.view(), layout, boundary).unwrap(),
                2e-15,
            );
        }
    }
}

#[test]
fn the_fft_inverse_undoes_the_stencil() {
    let skewed = hex_spline(4, [0.3, 0.9]);
    for (samples, layout, boundary) in cases() {
        let stencils = [
            box_spline(2),
            seven([0.11, 0.06, 0.06]),
            box_spline(4),
            skewed.clone(),
        ];
        for stencil in &stencils[..if boundary == MIRROR { 3 } else { 4 }] {
            let got = exact(
                &FftInverse::new(stencil).unwrap(),
                &samples,
                layout,
                boundary,
            );
            assert_close(
                &stencil.apply(got.view(), layout, boundary).unwrap(),
                &samples,
                3e-14,
            );
        }
    }
}

#[test]
fn local_and_planned_inverses_are_within_epsilon_of_the_fft() {
    for stencil in mirrored_stencils()
        .into_iter()
        .chain([seven([0.1, 0.07, 0.04])])
    {
        let reference = FftInverse::new(&stencil).unwrap();
        let local = LocalInverse::new(&stencil, Epsilon::F64).unwrap();
        let planned = InverseFilter::new(&stencil, Epsilon::F64).unwrap();
        for (samples, layout, boundary) in cases() {
            let want = exact(&reference, &samples, layout, boundary);
            assert_close(
                &run::<f64>(&samples, |from, to| {
                    local.apply_into(from, layout, boundary, to)
                }),
                &want,
                1e-12,
            );
            assert_close(
                &run::<f64>(&samples, |from, to| {
                    planned.apply_into(from, layout, boundary, to)
                }),
                &want,
                1e-12,
            );
        }
    }
}

#[test]
fn tiles_are_within_epsilon_of_the_fft() {
    let (numerator, denominator) = (box_spline(2), hex_spline(4, [0.3, 0.9]));
    let reference = FftInverse::ratio(&numerator, &denominator).unwrap();
    let tiles = Tiles(
        Ratio::new(&numerator, &denominator).unwrap(),
        [48, 64],
        Epsilon::F32,
    );
    for (samples, layout, boundary) in cases().filter(|case| !case.0.shape().contains(&1)) {
        let got = run(&samples, |from, to| {
            arrays::apply(
                &tiles,
                arrays::sealed::Arrays::Double(from, to),
                layout,
                boundary,
            )
        });
        assert_close(&got, &exact(&reference, &samples, layout, boundary), 1e-6);
    }
}

#[test]
fn least_squares_ratios_solve_their_equation() {
    let regular = Lattice::regular();
    let kernels: [&dyn Kernel; 3] = [
        &BoxSpline::new(2, regular).unwrap(),
        &BoxSpline::new(4, regular).unwrap(),
        &HexSpline::new(6, regular).unwrap(),
    ];
    for kernel in kernels {
        let (numerator, denominator) = (kernel.sampled(), kernel.autocorrelation());
        let filter = InverseFilter::ratio(&numerator, &denominator, Epsilon::F64).unwrap();
        for samples in [
            noise((1, 40)),
            noise((1, 3)),
            noise((9, 14)),
            noise((150, 131)),
        ] {
            let got = run::<f64>(&samples, |from, to| {
                filter.apply_into(from, Layout::OddR, MIRROR, to)
            });
            let left = denominator.apply(got.view(), Layout::OddR, MIRROR).unwrap();
            assert_close(
                &left,
                &numerator
                    .apply(samples.view(), Layout::OddR, MIRROR)
                    .unwrap(),
                1e-12,
            );
        }
    }
}

/// The impulse response at the centre of a square array that is far wider.
fn impulse_response(
    filter: impl FnOnce(ArrayView2<f64>, ArrayViewMut2<f64>) -> Result<()>,
) -> Array2<f64> {
    run(
        &Array2::from_shape_fn((192, 192), |index| f64::from(index == (96, 96))),
        filter,
    )
}

fn norm_beyond(response: &Array2<f64>, radius: Option<usize>) -> f64 {
    let outside = response
        .indexed_iter()
        .filter(|((i, j), _)| Some(i.abs_diff(96).max(j.abs_diff(96))) > radius);
    outside.map(|(_, value)| value.abs()).sum()
}

#[test]
fn bounds_radii_and_gains_hold_for_the_worst_input() {
    let (layout, boundary) = (Layout::OddR, Boundary::Periodic);
    for stencil in mirrored_stencils() {
        let truth = impulse_response(|from, to| {
            FftInverse::new(&stencil)?.apply_into(from, layout, boundary, to)
        });
        for tolerance in [0.1, 1e-3, 1e-6, 1e-10] {
            let epsilon = Epsilon::new(tolerance).unwrap();
            let local = LocalInverse::new(&stencil, epsilon).unwrap();
            let got = impulse_response(|from, to| local.apply_into(from, layout, boundary, to));
            let error = norm_beyond(&(&got - &truth), None);
            assert!(
                error <= tolerance && (error - local.error_bound()).abs() <= 0.01 * error + 1e-11
            );
            assert_eq!(norm_beyond(&got, Some(local.radius())), 0.0);

            let planned = InverseFilter::new(&stencil, epsilon).unwrap();
            assert!((planned.gain() / norm_beyond(&truth, None) - 1.0).abs() < 1e-3);
            assert!(norm_beyond(&truth, Some(planned.radius())) <= tolerance / 2.0);
            assert!(
                norm_beyond(&truth, (planned.radius() * 2 / 3).checked_sub(1)) > tolerance / 4.0
            );
        }
    }
}

struct Swept(Sweeps);

impl Inversion for Swept {
    fn run<T: Scalar>(&self, source: &Extended<T>, out: ArrayViewMut2<T>) -> Result<()> {
        self.0.run(source, out);
        Ok(())
    }
}

/// The worst input for an output has the signs of its row of the error's matrix. All places of a
/// periodic line are alike, but lines are not: these are cut into two blocks.
#[test]
fn two_sweeps_are_within_epsilon_for_the_worst_input() {
    let (layout, boundary, shape) = (Layout::OddR, Boundary::Periodic, (194, 64));
    let impulse = |line| Array2::from_shape_fn(shape, |at| f64::from(at == (line, 0)));
    for stencil in [box_spline(2), seven([1.0 / 18.0; 3])] {
        let ratio = Ratio::new(&Filter::identity(), &stencil).unwrap();
        let fft = FftInverse::new(&stencil).unwrap();
        let truths: Vec<_> = (0..shape.0)
            .map(|line| exact(&fft, &impulse(line), layout, boundary))
            .collect();
        for tolerance in [1e-2, 1e-6, 1e-10] {
            let epsilon = Epsilon::new(tolerance).unwrap();
            let decay = Decay::new(&ratio, epsilon).unwrap();
            let swept = Swept(Sweeps::new(&ratio.denominator, decay, epsilon).unwrap());
            let mut norms = ndarray::Array1::<f64>::zeros(shape.0);
            for (line, truth) in truths.iter().enumerate() {
                let got = run::<f64>(&impulse(line), |from, to| {
                    arrays::apply(
                        &swept,
                        arrays::sealed::Arrays::Double(from, to),
                        layout,
                        boundary,
                    )
                });
                norms += &(got - truth).abs().sum_axis(ndarray::Axis(1));
            }
            let worst = norms.fold(0.0, |worst, &norm| norm.max(worst));
            assert!(worst <= tolerance, "{worst:e} for {tolerance:e}");
        }
    }
}

#[test]
fn plain_richardson_steps_reach_epsilon() {
    let (layout, boundary) = (Layout::OddR, Boundary::Periodic);
    // The signs of the error filter make the worst input, so its norm is the worst error.
    let samples = Array2::from_shape_fn((24, 24), |index| f64::from(index == (0, 0)));
    for stencil in mirrored_stencils()
        .into_iter()
        .chain([box_spline(4), hex_spline(5, [0.3, 0.9])])
    {
        let steps = richardson_steps(&stencil, Epsilon::new(1e-9).unwrap()).unwrap();
        assert!(
            (steps[0] - 1.0).abs() < 1e-14,
            "constants are solved at once"
        );
        let got = steps.iter().fold(Array2::zeros((24, 24)), |x, step| {
            (&samples - stencil.apply(x.view(), layout, boundary).unwrap()) * *step + x
        });
        let want = exact(
            &FftInverse::new(&stencil).unwrap(),
            &samples,
            layout,
            boundary,
        );
        assert!((got - want).mapv(f64::abs).sum() < 1e-9);
    }
}

#[test]
fn constants_come_back_however_coarse_epsilon_is() {
    let samples = Array2::from_elem((90, 120), 3.0);
    for stencil in mirrored_stencils() {
        let epsilon = Epsilon::new(0.01).unwrap();
        let (local, planned) = (
            LocalInverse::new(&stencil, epsilon).unwrap(),
            InverseFilter::new(&stencil, epsilon).unwrap(),
        );
        assert_close(
            &run::<f64>(&samples, |from, to| {
                local.apply_into(from, Layout::OddR, MIRROR, to)
            }),
            &samples,
            5e-14,
        );
        assert_close(
            &run::<f64>(&samples, |from, to| {
                planned.apply_into(from, Layout::OddR, MIRROR, to)
            }),
            &samples,
            5e-14,
        );
    }
}

#[test]
fn a_tile_with_its_halo_agrees_with_the_whole() {
    let samples = noise((140, 150));
    for stencil in [box_spline(2), box_spline(3)] {
        let filter = InverseFilter::new(&stencil, Epsilon::F32).unwrap();
        let apply = |samples| {
            run::<f64>(samples, |from, to| {
                filter.apply_into(from, Layout::OddR, MIRROR, to)
            })
        };
        let halo = filter.radius().next_multiple_of(2);
        let crop = samples
            .slice(s![60 - halo..80 + halo, 65 - halo..90 + halo])
            .to_owned();
        let tile = apply(&crop)
            .slice(s![halo..halo + 20, halo..halo + 25])
            .to_owned();
        assert_close(
            &tile,
            &apply(&samples).slice(s![60..80, 65..90]).to_owned(),
            1e-6,
        );
    }
}

#[test]
fn many_blocks_at_every_level_and_on_any_threads() {
    let samples = noise((531, 603));
    for (stencil, layout) in [
        (box_spline(2), Layout::EvenR),
        (box_spline(2), Layout::OddQ),
        (box_spline(3), Layout::EvenQ),
    ] {
        let want = exact(
            &FftInverse::new(&stencil).unwrap(),
            &samples,
            layout,
            MIRROR,
        );
        let [single, double] = [Epsilon::F32, Epsilon::F64]
            .map(|epsilon| InverseFilter::new(&stencil, epsilon).unwrap());
        let both = || {
            [
                run::<f32>(&samples, |from, to| {
                    single.apply_into(from, layout, MIRROR, to)
                }),
                run::<f64>(&samples, |from, to| {
                    double.apply_into(from, layout, MIRROR, to)
                }),
            ]
        };
        for level in Level::available() {
            let got = with_level(level, || with_threads(1, both));
            assert_close(
                &got[0],
                &want,
                1e-6 + 4.0 * f64::from(f32::EPSILON) * single.gain(),
            );
            assert_close(&got[1], &want, 1e-12);
            assert!(got == with_level(level, || with_threads(3, both)));
        }
    }
}

#[test]
fn strides_change_nothing() {
    let samples = noise((45, 38));
    let spread = Array2::from_shape_fn((45, 76), |(i, j)| samples[[44 - i, j / 2]]);
    let by_columns = Array2::from_shape_fn((45, 38).f(), |index| samples[index]);
    for stencil in [box_spline(1), box_spline(2), box_spline(3)] {
        let filter = InverseFilter::new(&stencil, Epsilon::F32).unwrap();
        for layout in Layout::ALL {
            let want = run::<f64>(&samples, |from, to| {
                filter.apply_into(from, layout, MIRROR, to)
            });
            for from in [spread.slice(s![..;-1, ..;2]), by_columns.view()] {
                for (mut padded, step) in [
                    (Array2::zeros((50, 90)), 1),
                    (Array2::zeros((50, 90).f()), -2),
                ] {
                    let window = s![2..47, 3..3 + 38 * isize::abs(step);step];
                    filter
                        .apply_into(from, layout, MIRROR, padded.slice_mut(window))
                        .unwrap();
                    assert_eq!(padded.slice(window), want);
                    assert_eq!(padded.iter().filter(|&&x| x != 0.0).count(), want.len());
                }
            }
        }
    }
}

#[test]
fn bad_filters_and_arrays_are_refused() {
    let refusal = |taps: &[([i64; 2], f64)]| {
        InverseFilter::new(&Filter::from_taps(taps.iter().copied()), Epsilon::F64).unwrap_err()
    };
    assert!(matches!(refusal(&[]), Error::Singular { .. }));
    assert!(matches!(
        refusal(&[([0, 0], 0.5), ([1, 0], 0.25), ([-1, 0], 0.25)]),
        Error::Singular { .. }
    ));
    assert!(matches!(refusal(&[([0, 0], f64::NAN)]), Error::Tap { .. }));
    assert!(matches!(
        refusal(&[([i64::MIN, 0], 1.0)]),
        Error::Tap { .. }
    ));
    assert_eq!(
        refusal(&[([0, 0], 1.0), ([1, 0], 0.1)]),
        Error::Asymmetric { site: [1, 0] }
    );
    assert!(matches!(
        LocalInverse::new(&box_spline(8), Epsilon::F64),
        Err(Error::NotLocal { .. })
    ));

    let filter = InverseFilter::new(&box_spline(2), Epsilon::new(1e-300).unwrap()).unwrap();
    let refusal = |from, to, boundary| {
        let result = filter.apply_into(
            noise(from).view(),
            Layout::OddR,
            boundary,
            noise(to).view_mut(),
        );
        result.unwrap_err().to_string()
    };
    assert!(refusal((3, 4), (4, 3), MIRROR).contains("(4, 3)"));
    assert!(refusal((0, 4), (0, 4), MIRROR).contains("empty"));
    assert!(refusal((3, 4), (3, 4), Boundary::Periodic).contains("even"));
    assert!(refusal((3, 4), (3, 4), Boundary::Edge).contains("edge"));
}
