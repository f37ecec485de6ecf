//! Colours are weighed by their opacity.

use ndarray::{Array3, Axis, s};
use resample::{Fill, Homography, Method, Options, Plan};

use crate::{assert_close, noise};

#[test]
fn colours_are_premultiplied_and_divided_again() {
    let image = noise((30, 40, 3)) / 8.0 + 0.5;
    let plan = |options| Plan::resize((30, 40), (13, 50), &options).unwrap();
    let opacity = |image: &Array3<f64>| image.slice(s![.., .., 2..]).to_owned();
    for (method, area) in [
        (Method::LeastSquares, 1.0),
        (Method::Conserve, 1200.0 / 650.0),
    ] {
        let options = Options::new().method(method);
        let mean = plan(options).apply(opacity(&image).view()).unwrap() / area;
        let mut want = plan(options)
            .apply((&image * opacity(&image)).view())
            .unwrap()
            / &mean;
        want.slice_mut(s![.., .., 2..]).assign(&mean);
        assert_close!(
            plan(options.alpha(true)).apply(image.view()).unwrap(),
            want,
            1e-11
        );
    }
}

#[test]
fn hidden_colours_stay_hidden_and_the_fill_stays_as_it_is() {
    let colour = |(_, column, channel): (usize, usize, usize)| match column < 20 {
        true => [255_u8, 128][channel],
        false => [9, 0][channel],
    };
    let image = Array3::from_shape_fn((4, 30, 2), colour);
    let options = Options::new().alpha(true).fill(Fill::Value(128.0));
    let got = resample::warp(
        image.view(),
        &Homography::shift([2.5, 0.0]).unwrap(),
        &options,
    )
    .unwrap();
    for (column, pixel) in got.index_axis(Axis(0), 1).rows().into_iter().enumerate() {
        let grey = if pixel[1] > 0 { 255 } else { 0 };
        assert_eq!(
            pixel[0],
            if column < 2 { 128 } else { grey },
            "in column {column}"
        );
    }
    assert_eq!(got[[1, 22, 1]], 64);
    assert!(resample::resize(image.slice(s![.., .., 0]), (2, 2), &options).is_err());
}
