//! `hexwarp to-hex`.

use anyhow::{Result, bail, ensure};
use resample::{Layout, Method, Plan};

use super::{hex_grid, scan_grid, to_sites};
use crate::args::{ToHex, only_if};
use crate::files::{self, Format, Input, Output};
use crate::job::{Job, with_alpha};
use crate::report::{Report, Stage};

pub fn run(args: &ToHex, report: &mut Report) -> Result<()> {
    let output = Output::new(&args.conversion.output)?;
    let has_sites = args.sites.is_some();
    only_if(has_sites, "to-hex without --sites", &args.positions.given())?;
    ensure!(
        output.format != Format::Ctf,
        "a .ctf file holds a square grid only; name an output that ends in .ang"
    );
    if output.format == Format::Ang && !has_sites {
        return convert_scan(args, &output, report);
    }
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
    if let Some(sites) = &args.sites {
        return to_sites::run(args, sites, method, options, &output, report);
    }
    let mut grid = hex_grid(args.layout, args.spacing, args.row_spacing);
    grid = args.origin.map_or(grid, |origin| grid.origin(origin));
    grid = args.size.map_or(grid, |size| grid.shape(size));

    let input = files::read_raster(&args.conversion.input, &mut report.notes)?;
    let job = Job::new(&input, &output, &args.conversion, method, 0.0)?;
    report.enter(Stage::Computing);
    let plan = Plan::to_hex(
        input.array.plane(),
        &grid,
        &with_alpha(options, method, &input),
    )?;
    job.run(&plan, input, None, report)?;
    report_lattice(args, plan.pixel(), plan.origin(), report);
    Ok(())
}

fn convert_scan(args: &ToHex, output: &Output, report: &mut Report) -> Result<()> {
    let Input::Table(mut table) = files::read(&args.conversion.input, &mut report.notes)? else {
        bail!("only an EBSD scan can be written as .ang; choose another output");
    };
    let target = scan_grid::Target {
        is_hexagonal: true,
        step: args.spacing,
        row_step: args.row_spacing,
        origin: args.origin,
        shape: args.size,
        positions: [None; 2],
        refused: &[
            (
                "--layout",
                args.layout
                    .is_some_and(|layout| layout != Layout::default()),
            ),
            ("--kernel", args.kernel.is_some()),
            ("--order", args.spline.order.is_some()),
            ("--boundary", args.spline.boundary.is_some()),
        ],
    };
    let grid = scan_grid::run(
        &mut table,
        &target,
        &args.conversion,
        args.method,
        output,
        report,
    )?;
    report_lattice(args, grid.steps[0], grid.origin, report);
    Ok(())
}

fn report_lattice(args: &ToHex, spacing: f64, [x, y]: [f64; 2], report: &mut Report) {
    let layout = args.layout.unwrap_or_default();
    report.fact("layout", layout.to_string());
    report.fact("spacing", spacing);
    report.fact("origin", [x, y]);
    // In full, because from-hex needs the same numbers to go back.
    report.line(format!(
        "layout {layout}, spacing {spacing}, origin {x},{y}"
    ));
}
