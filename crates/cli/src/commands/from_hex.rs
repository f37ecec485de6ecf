//! `hexwarp from-hex`: the options that all inputs share, and arrays and images.

use anyhow::Result;
use resample::{Method, Options, PixelGrid, Plan};

use super::{from_scan, from_table, hex_grid};
use crate::args::{FromHex, only_if};
use crate::array::Raster;
use crate::files::{self, Format, Input, Output};
use crate::job::Job;
use crate::report::{Report, Stage, short};

pub fn run(args: &FromHex, report: &mut Report) -> Result<()> {
    let output = Output::new(&args.conversion.output)?;
    let usual = if output.format == Format::Ang {
        Method::Nearest
    } else {
        Method::Interpolate
    };
    let method = args.method.unwrap_or(usual);
    let options = options(args, method)?;
    match files::read(&args.conversion.input, &mut report.notes)? {
        Input::Raster(input, _) => from_array(args, input, &output, method, &options, report),
        Input::Table(mut table) => {
            let array_options = [
                ("--layout", args.layout.is_some()),
                ("--spacing", args.spacing.is_some()),
                ("--row-spacing", args.row_spacing.is_some()),
                ("--boundary", args.boundary.is_some()),
            ];
            only_if(
                false,
                "a table, whose lattice comes from its positions",
                &array_options,
            )?;
            if output.format == Format::Ang {
                from_scan::run(args, &mut table, &output, method, report)
            } else {
                from_table::run(args, &mut table, &output, method, &options, report)
            }
        }
    }
}

fn options(args: &FromHex, method: Method) -> Result<Options> {
    let subject = format!("--method {method}");
    let projects = method == Method::LeastSquares;
    let has_spline = projects || method == Method::Interpolate;
    let spline_options = [
        ("--kernel", args.kernel.is_some()),
        ("--prefilter", args.prefilter.is_some()),
    ];
    only_if(has_spline, &subject, &spline_options)?;
    only_if(projects, &subject, &[("--order", args.order.is_some())])?;
    let mut options = args.conversion.options(method, args.order, args.boundary)?;
    options = args.kernel.map_or(options, |kernel| options.kernel(kernel));
    Ok(args
        .prefilter
        .map_or(options, |prefilter| options.prefilter(prefilter)))
}

fn from_array(
    args: &FromHex,
    input: Raster,
    output: &Output,
    method: Method,
    options: &Options,
    report: &mut Report,
) -> Result<()> {
    let table_options = [
        ("--value", !args.value.is_empty()),
        ("--join", args.join.is_some()),
    ];
    only_if(
        false,
        "an array or image",
        &[args.positions.given(), table_options].concat(),
    )?;
    let job = Job::new(&input, output, &args.conversion, method, 0.0)?;
    report.enter(Stage::Computing);
    let grid = hex_grid(args.layout, args.spacing, args.row_spacing);
    let plan = Plan::from_hex(input.array.plane(), &grid, &window(args), options)?;
    job.run(&plan, input, report)?;
    report_window(plan.origin(), plan.pixel(), report);
    Ok(())
}

/// As much of the output's grid as the user has chosen.
pub fn window(args: &FromHex) -> PixelGrid {
    let mut grid = PixelGrid::new();
    grid = args.pixel.map_or(grid, |pixel| grid.pixel(pixel));
    grid = args.origin.map_or(grid, |origin| grid.origin(origin));
    args.size.map_or(grid, |size| grid.shape(size))
}

pub fn report_window(origin: [f64; 2], pixel: f64, report: &mut Report) {
    report.fact("origin", origin);
    report.fact("pixel", pixel);
    // To a ten-thousandth of a pixel: beyond that, a fitted origin is noise.
    let unit = 10f64.powi(4 - pixel.log10().floor() as i32);
    let [x, y] = origin.map(|at| (at * unit).round() / unit + 0.0);
    report.line(format!("pixel {}, origin {x},{y}", short(pixel)));
}
