//! `hexwarp resize`.

use anyhow::{Context, Result};
use formats::array::sample_count;
use resample::{Method, Plan};

use crate::args::Resize;
use crate::files::{self, Output};
use crate::job::{Job, with_alpha};
use crate::report::{Report, Stage};

pub fn run(args: &Resize, report: &mut Report) -> Result<()> {
    let method = args.method.unwrap_or(Method::LeastSquares);
    let options = args
        .conversion
        .options(method, args.spline.order, args.spline.boundary)?;
    let output = Output::new(&args.conversion.output)?;
    let input = files::read_raster(&args.conversion.input, &mut report.notes)?;
    let job = Job::new(&input, &output, &args.conversion, method, 0.0)?;

    report.enter(Stage::Computing);
    let shape = input.array.plane();
    let scale = args.scale.unwrap_or(1.0);
    let scaled = |side: usize| ((side as f64 * scale).round() as usize).max(1);
    let size = args.size.unwrap_or((scaled(shape.0), scaled(shape.1)));
    sample_count(&[size.0, size.1]).with_context(|| format!("--scale {scale:?}"))?;
    let [x, y] = [(shape.1, size.1), (shape.0, size.0)].map(|(from, to)| from as f64 / to as f64);
    let motion = [[x, 0.0, 0.5 * x - 0.5], [0.0, y, 0.5 * y - 0.5]];
    job.run(
        &Plan::resize(shape, size, &with_alpha(options, method, &input))?,
        input,
        Some(motion),
        report,
    )
}
