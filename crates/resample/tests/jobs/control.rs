//! Following a job, and stopping it.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use ndarray::Array3;
use resample::nd::Transform;
use resample::{Error, HexGrid, Homography, Method, Options, PixelGrid, Plan, Result};
use resample::{with_progress, with_threads};

use crate::noise;

fn shares<R>(work: impl FnOnce() -> Result<R>) -> Vec<f64> {
    let shares = Rc::new(RefCell::new(Vec::new()));
    let seen = shares.clone();
    let observer = move |share| {
        seen.borrow_mut().push(share);
        ControlFlow::Continue(())
    };
    with_threads(1, || with_progress(observer, work)).unwrap();
    shares.take()
}

#[test]
fn the_share_done_rises_from_0_to_1_in_steps() {
    let (image, options) = (noise((300, 300, 9)), Options::new());
    let turn = Homography::rotation((300, 300), 9.0).unwrap();
    let (conserve, small) = (
        options.method(Method::Conserve),
        image.slice(ndarray::s![..60, ..60, 0]),
    );
    let mut zoomed = Array3::<f32>::zeros((400, 400, 12));
    for (job, shares) in [
        shares(|| resample::warp(image.view(), &turn, &options)),
        shares(|| resample::resize(image.view(), (200, 170), &options)),
        shares(|| resample::to_hex(image.view(), &HexGrid::new(), &conserve)),
        shares(|| Plan::resize((60, 60), (50, 50), &options)?.variance((&small * &small).view())),
        shares(|| Transform::zoom().apply_into(image.view(), zoomed.view_mut(), &options)),
    ]
    .into_iter()
    .enumerate()
    {
        assert!(
            shares.is_sorted() && shares[0] == 0.0 && shares[shares.len() - 1] == 1.0,
            "job {job}"
        );
        assert!(
            shares.iter().any(|share| (0.2..0.8).contains(share)),
            "job {job}: {shares:?}"
        );
    }
}

#[test]
fn a_plan_that_was_stopped_anywhere_still_works() {
    let (samples, grid) = (noise((90, 90, 2)), HexGrid::new().rotation(10.0));
    let options = Options::new().method(Method::Conserve);
    let plan = || Plan::from_hex((90, 90), &grid, &PixelGrid::new(), &options).unwrap();
    let want = plan().apply(samples.view());
    for threads in [1, 2] {
        let plan = plan();
        for patience in 0.. {
            let mut calls = 0;
            let observer = move |_| {
                calls += 1;
                if calls > patience {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            };
            let got = with_threads(threads, || {
                with_progress(observer, || plan.apply(samples.view()))
            });
            if got != Err(Error::Cancelled) {
                assert!(patience > 1 && got == want);
                break;
            }
            resample::release_memory();
        }
    }
}
