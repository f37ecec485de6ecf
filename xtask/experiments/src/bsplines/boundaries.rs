//! A zoom on the right edge under each extension (section 6.3).

use anyhow::Result;
use ndarray::s;
use resample::{Boundary, Fill, Homography, Options, Order, Spline};

use crate::measure::rms;
use crate::output::{GREY_LEVELS, Panel, Report, TILE, decimal, row};
use crate::scene::Image;

const ZOOM: f64 = 12.0;
/// How far the zoom reaches past the last column, in pixels.
const BEYOND: f64 = 4.0;
const DISTANCES: [f64; 4] = [0.5, 2.5, 5.5, 10.5];

pub fn run(scene: &Image, report: &mut Report) -> Result<()> {
    let last = (scene.ncols() - 1) as f64;
    let (left, top) = (
        ZOOM * (last + BEYOND) - TILE as f64,
        ZOOM * busiest_edge(scene) as f64,
    );
    let zoom = Homography::new([[ZOOM, 0.0, -left], [0.0, ZOOM, -top], [0.0, 0.0, 1.0]])?;
    let (mut panels, mut rows) = (Vec::new(), Vec::new());
    for order in [1, 3, 16] {
        let options = Options::new().order(Order::new(order)?).fill(Fill::Extend);
        let fit = |boundary| Spline::fit(scene.view(), &options.boundary(boundary));
        let reference = fit(Boundary::HalfSymmetric)?;
        for boundary in Boundary::ALL {
            let (spline, mut zoomed) = (fit(boundary)?, Image::zeros((TILE, TILE)));
            spline.warp_into(&zoom, zoomed.view_mut())?;
            panels.push(Panel::new(
                format!("Order {order}, {boundary}"),
                &zoomed,
                GREY_LEVELS,
            ));
            if order > 1 && boundary != Boundary::HalfSymmetric {
                let difference = |distance: &f64| {
                    let line: Vec<_> = (0..scene.nrows())
                        .map(|y| [last - distance, y as f64])
                        .collect();
                    Ok(rms(&(spline.values(&line)? - reference.values(&line)?)))
                };
                let differences = DISTANCES
                    .iter()
                    .map(difference)
                    .collect::<Result<Vec<_>>>()?;
                rows.push(row(format!("{order}, {boundary}"), differences, decimal));
            }
        }
    }
    let distances = DISTANCES.map(|distance| format!("{distance} px inside"));
    let heads = [
        &["Order, boundary"],
        &distances.each_ref().map(String::as_str)[..],
    ]
    .concat();
    report.table("boundaries", &heads, &rows)?;
    report.gallery("boundaries", Boundary::ALL.len(), &panels)
}

/// The first row of the stretch of the right edge where the last columns differ most.
fn busiest_edge(scene: &Image) -> usize {
    let height = (TILE as f64 / ZOOM) as usize;
    let steps = &scene.slice(s![.., -1]) - &scene.slice(s![.., -3]);
    let activity = |top: &usize| rms(steps.slice(s![*top..top + height]));
    (0..scene.nrows() - height)
        .max_by(|a, b| activity(a).total_cmp(&activity(b)))
        .unwrap_or(0)
}
