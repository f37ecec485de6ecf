//! `hexwarp to-hex`.

use anyhow::Result;
use resample::{Method, Plan};

use super::hex_grid;
use crate::args::{ToHex, only_if};
use crate::files::{self, Output};
use crate::job::Job;
use crate::report::{Report, Stage};

pub fn run(args: &ToHex, report: &mut Report) -> Result<()> {
    let method = args.method.unwrap_or(Method::LeastSquares);
    let subject = format!("--method {method}");
    only_if(
        method == Method::LeastSquares,
        &subject,
        &[("--kernel", args.kernel.is_some())],
    )?;
    let mut options = args
        .conversion
        .options(method, args.spline.order, args.spline.boundary)?;
    options = args.kernel.map_or(options, |kernel| options.kernel(kernel));
    let mut grid = hex_grid(args.layout, args.spacing, args.row_spacing);
    grid = args.origin.map_or(grid, |origin| grid.origin(origin));
    grid = args.size.map_or(grid, |size| grid.shape(size));

    let output = Output::new(&args.conversion.output)?;
    let input = files::read_raster(&args.conversion.input, &mut report.notes)?;
    let job = Job::new(&input, &output, &args.conversion, method, 0.0)?;
    report.enter(Stage::Computing);
    let plan = Plan::to_hex(input.array.plane(), &grid, &options)?;
    job.run(&plan, input, report)?;

    let (layout, spacing, [x, y]) = (args.layout.unwrap_or_default(), plan.pixel(), plan.origin());
    report.fact("layout", layout.to_string());
    report.fact("spacing", spacing);
    report.fact("origin", [x, y]);
    // In full, because from-hex needs the same numbers to go back.
    report.line(format!(
        "layout {layout}, spacing {spacing}, origin {x},{y}"
    ));
    Ok(())
}
