//! `hexwarp warp`.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use formats::array::{Channels, DType};
use formats::meta::Affine;
use resample::{Homography, Method, Options, Plan};

use crate::args::{Size, Warp, check_size};
use crate::files::{self, InFile, Output};
use crate::job::{Job, with_alpha};
use crate::report::{Report, Stage};

/// A warp that shrinks by more than half, and not just by rounding, aliases visibly.
const ALIASING: f64 = 2.001;

pub fn run(args: &Warp, report: &mut Report) -> Result<()> {
    let method = args.method.unwrap_or(Method::Interpolate);
    let options = args
        .conversion
        .options(method, args.spline.order, args.spline.boundary)?;
    let output = Output::of(&args.conversion)?;
    let input = files::read_image(&args.conversion.input, method, &mut report.notes)?;
    let mut job = Job::new(&input, &output, &args.conversion, method, 0.0)?;
    job.widening = match args.map {
        Some(_) => "the map must cover each pixel once to keep it",
        None => "--size fit widens it",
    };
    let (shape, options) = (input.array.plane(), with_alpha(options, method, &input));
    let (plan, motion) = match &args.map {
        Some(path) => (plan_from_map(path, shape, &options, report)?, None),
        None => plan_from_homography(args, shape, &options, report)?,
    };
    if args.method.is_none() {
        suggest_least_squares(&plan, report);
    }
    job.run(&plan, input, motion, report)
}

fn suggest_least_squares(plan: &Plan, report: &mut Report) {
    let shrink = plan.shrink();
    if shrink > ALIASING {
        report.note(format!(
            "this warp shrinks {shrink:.1} times, so fine detail turns into moiré; --method least-squares averages it"
        ));
    }
}

fn plan_from_map(
    path: &Path,
    shape: (usize, usize),
    options: &Options,
    report: &mut Report,
) -> Result<Plan> {
    let map = files::read_raster(path, &mut report.notes).context("--map")?;
    report.enter(Stage::Computing);
    let plan = || {
        ensure!(
            map.array.channels() == 2 && !matches!(map.channels, Channels::Colour { .. }),
            "it has shape {:?}, and must be (rows, columns, 2)",
            map.array.shape()
        );
        let map = map.array.cast(DType::F64)?;
        Ok(Plan::remap(
            shape,
            map.view::<f64>().into_dimensionality()?,
            options,
        )?)
    };
    plan().in_file(path).context("--map")
}

fn plan_from_homography(
    args: &Warp,
    shape: (usize, usize),
    options: &Options,
    report: &mut Report,
) -> Result<(Plan, Option<Affine>)> {
    report.enter(Stage::Computing);
    let homography = if let Some([a, b, c, d, e, f, g, h, i]) = args.homography {
        Homography::new([[a, b, c], [d, e, f], [g, h, i]]).context("--homography")
    } else if let Some([a, b, c, d, e, f, g, h]) = args.corners {
        Homography::from_corners(shape, [[a, b], [c, d], [e, f], [g, h]]).context("--corners")
    } else if let Some(degrees) = args.rotate {
        Homography::rotation(shape, degrees).context("--rotate")
    } else {
        Homography::shift(args.shift.unwrap_or_default()).context("--shift")
    }?;
    let (homography, size) = match args.size {
        None => (homography, shape),
        Some(Size::Shape(size)) => (homography, size),
        Some(Size::Fit) => homography.fit(shape).context("--size fit")?,
    };
    check_size(&[size.1, size.0]).map_err(|reason| anyhow!("--size fit: {reason}"))?;
    report.fact("homography", serde_json::json!(homography.matrix()));
    let [x, y, [g, h, w]] = homography.inverse().matrix();
    let is_affine = g.abs() * size.1 as f64 + h.abs() * size.0 as f64 <= 1e-12 * w.abs();
    let motion = is_affine.then(|| [x, y].map(|row| row.map(|factor| factor / w)));
    Ok((Plan::warp(shape, &homography, size, options)?, motion))
}
