//! Linear light, and a fill for each channel.

use lanes::{Level, with_level};
use ndarray::{Array2, Array3, ArrayD, Axis, array, s};
use resample::{
    Error, Fill, Gamma, HexGrid, Homography, LatticeFit, Method, Options, PixelGrid, Plan, warp,
};

use crate::{assert_close, noise, order};

const SHAPE: (usize, usize) = (40, 50);

// The two formulas of IEC 61966-2-1.
fn decode(code: f64) -> f64 {
    match code <= 0.04045 {
        true => code / 12.92,
        false => ((code + 0.055) / 1.055).powf(2.4),
    }
}

fn encode(light: f64) -> f64 {
    match light <= 0.003_130_8 {
        true => light * 12.92,
        false => 1.055 * light.powf(1.0 / 2.4) - 0.055,
    }
}

/// One job of each kind, all but the first with outputs that are outside.
fn plans(options: &Options) -> Vec<Plan> {
    let turn = Homography::rotation(SHAPE, 25.0).unwrap();
    let shift = Homography::shift([3.3, -4.6]).unwrap();
    let (grid, pixels) = (HexGrid::new().rotation(10.0), PixelGrid::new().pixel(0.8));
    let plans = [
        Plan::resize(SHAPE, (15, 22), options),
        Plan::warp(SHAPE, &turn, SHAPE, options),
        Plan::warp(SHAPE, &shift, SHAPE, options),
        Plan::to_hex(SHAPE, &grid.spacing(2.0).fit(), options),
        Plan::from_hex(SHAPE, &grid, &pixels, options),
    ];
    plans.map(Result::unwrap).into()
}

#[test]
fn linear_light_is_the_job_between_the_two_curves() {
    let bytes = noise((SHAPE.0, SHAPE.1, 3)).mapv(|x| (128.0 + 128.0 * x) as u8);
    let codes = bytes.mapv(|code| f64::from(code) / 255.0);
    let projects = order(3).method(Method::LeastSquares);
    for options in [order(3), order(1), order(3).clamp(true), projects] {
        let lit = |white: f64| plans(&options.gamma(Gamma::Srgb).fill(Fill::Value(0.2 * white)));
        let linear = plans(&options.fill(Fill::Value(decode(0.2))));
        let (of_floats, of_bytes, of_words) = (lit(1.0), lit(255.0), lit(65535.0));
        for (i, linear) in linear.iter().enumerate() {
            let want = linear
                .apply(codes.mapv(decode).view())
                .unwrap()
                .mapv(encode);
            let scaled = |white: f64| want.mapv(|code| code.clamp(0.0, 1.0) * white);
            assert_close!(of_floats[i].apply(codes.view()).unwrap(), want, 1e-7, "{i}");
            assert_close!(
                of_floats[i].apply(crate::single(&codes).view()).unwrap(),
                want,
                1e-4,
                "{i}"
            );
            assert_close!(
                of_bytes[i].apply(bytes.view()).unwrap(),
                scaled(255.0),
                0.6,
                "{i}"
            );
            let words = bytes.mapv(|code| u16::from(code) * 257);
            assert_close!(
                of_words[i].apply(words.view()).unwrap(),
                scaled(65535.0),
                0.65,
                "{i}"
            );
            let mut unrounded = ArrayD::<f32>::zeros(want.shape());
            of_bytes[i]
                .apply_into(bytes.view(), unrounded.view_mut())
                .unwrap();
            assert_close!(unrounded, want * 255.0, 0.1, "{i}");
        }
    }
}

#[test]
fn every_code_comes_back_from_an_unchanged_image() {
    // Neighbours differ as much as they can, so that the darkest lie beside the brightest.
    let words = Array2::from_shape_fn((256, 256), |(r, c)| ((r * 256 + c) * 32_769) as u16);
    let bytes = Array3::from_shape_fn((32, 32, 4), |(r, c, k)| match k {
        3 => 1 + (r * 8 + c / 4) as u8 % 255,
        _ => ((r * 32 + c + k) * 129) as u8,
    });
    let stay = Homography::shift([0.0; 2]).unwrap();
    for level in Level::available() {
        with_level(level, || {
            for options in [1, 3, 5].map(|n| order(n).gamma(Gamma::Srgb)) {
                assert_eq!(warp(words.view(), &stay, &options).unwrap(), words);
                assert_eq!(warp(bytes.view(), &stay, &options).unwrap(), bytes);
                assert_eq!(
                    warp(bytes.view(), &stay, &options.alpha(true)).unwrap(),
                    bytes
                );
            }
        });
    }
}

#[test]
fn opacity_stays_linear_and_weighs_the_light() {
    let pixels = array![[[255_u8, 0, 255], [0, 255, 51]]];
    let options = order(0).gamma(Gamma::Srgb).alpha(true);
    let mixed = resample::resize(pixels.view(), (1, 1), &options).unwrap();
    let [red, green] = [5.0, 1.0].map(|sixths| (255.0 * encode(sixths / 6.0)).round() as u8);
    assert_eq!(mixed, array![[[red, green, 153]]]);
}

#[test]
fn light_needs_a_known_white_and_has_no_adjoint() {
    let options = Options::new().gamma(Gamma::Srgb);
    let plan = Plan::resize((4, 4), (2, 2), &options).unwrap();
    let signed = Array2::<i16>::ones((4, 4));
    assert!(
        plan.apply(signed.view())
            .unwrap_err()
            .to_string()
            .ends_with("not i16")
    );
    assert_eq!(plan.matrix().err(), Some(Error::NotLinear));
    assert!(resample::resize(signed.view(), (2, 2), &options.method(Method::Nearest)).is_ok());
}

#[test]
fn each_channel_gets_what_its_fill_alone_would_give() {
    let (image, fills) = (noise((SHAPE.0, SHAPE.1, 3)), [0.25, f64::NAN, -1.0]);
    for name in [
        "interpolate",
        "nearest",
        "majority",
        "least-squares",
        "conserve",
    ] {
        for (base, gamma) in [(0.0, Gamma::Linear), (1.0, Gamma::Srgb)] {
            let options = Options::new().method(name.parse().unwrap()).gamma(gamma);
            let alone = fills.map(|fill| plans(&options.fill(Fill::Value(fill))));
            for (i, plan) in plans(&options.fill(Fill::Value(base))).iter().enumerate() {
                let got = plan
                    .with_fills(&fills)
                    .unwrap()
                    .apply(image.view())
                    .unwrap();
                for (channel, got) in got.axis_iter(Axis(2)).enumerate() {
                    let want = alone[channel][i].apply(image.slice(s![.., .., channel]));
                    assert_close!(got, want.unwrap(), 1e-9, "{name} {i} {channel}");
                }
            }
        }
    }
}

#[test]
fn fills_suit_tables_and_must_match_the_channels() {
    let site = |k: i32| {
        [
            f64::from(k % 8) + f64::from(k / 8) / 2.0,
            f64::from(k / 8) * 0.866,
        ]
    };
    let fit = LatticeFit::new(&Vec::from_iter((0..64).map(site))).unwrap();
    let plan =
        |options: Options| Plan::from_points(&fit, None, &PixelGrid::new(), &options).unwrap();
    let filled = plan(Options::new()).with_fills(&[7.0, 8.0]).unwrap();
    let got = filled.apply(Array2::<u8>::ones((64, 2)).view()).unwrap();
    assert_eq!(
        [got[[12, 0, 0]], got[[12, 0, 1]], got[[0, 0, 1]]],
        [7, 8, 1]
    );
    assert!(matches!(
        filled.apply(Array2::<u8>::ones((64, 3)).view()),
        Err(Error::Shape { .. })
    ));
    assert_eq!(
        filled.matrix().unwrap().weights,
        plan(Options::new()).matrix().unwrap().weights
    );
    assert!(
        plan(Options::new().fill(Fill::Extend))
            .with_fills(&[1.0])
            .is_err()
    );
}
