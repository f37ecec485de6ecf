//! `hexwarp to-hex`.

use anyhow::{Result, bail, ensure};
use resample::{Layout, Method, Plan};

use super::{coverage, hex_grid, scan_grid, to_sites};
use crate::args::{Size, ToHex, only_if};
use crate::files::{self, Format, Input, Output};
use crate::job::{Job, with_alpha};
use crate::report::{Report, Stage};

pub fn run(args: &ToHex, report: &mut Report) -> Result<()> {
    let output = Output::of(&args.conversion)?;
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
    grid = grid.rotation(args.rotation.unwrap_or(0.0));
    let sized = match args.size {
        Some(Size::Shape(shape)) => grid.shape(shape),
        Some(Size::Fit) => grid.fit(),
        None => grid,
    };

    let input = files::read_image(&args.conversion.input, method, &mut report.notes)?;
    let mut job = Job::new(&input, &output, &args.conversion, method, 0.0)?;
    job.widening = "--size fit widens it";
    report.enter(Stage::Computing);
    let shape = input.array.plane();
    let plan = Plan::to_hex(shape, &sized, &with_alpha(options, method, &input))?;
    // For conserve, the job tells the flux that is cut off.
    if args.size != Some(Size::Fit) && method != Method::Conserve {
        coverage::of_image(&plan, &grid, report)?;
    }
    job.run(&plan, input, None, report)?;
    report_lattice(args, plan.pixel(), plan.origin(), report);
    report_way_back(args, &plan, shape, report);
    Ok(())
}

/// Tells the options that make `from-hex` give the input's pixels again.
fn report_way_back(
    args: &ToHex,
    plan: &Plan,
    (rows, columns): (usize, usize),
    report: &mut Report,
) {
    let mut options = format!(
        "--layout {} --spacing {}",
        args.layout.unwrap_or_default(),
        plan.pixel()
    );
    for (name, value) in [
        ("row-spacing", args.row_spacing),
        ("rotation", args.rotation),
    ] {
        options.extend(value.map(|value| format!(" --{name} {value}")));
    }
    // There the lattice starts at 0,0, and the origin is that of the pixels.
    let [x, y] = plan.origin().map(|at| 0.0 - at);
    options += &format!(" --pixel 1 --origin {x},{y} --size {columns}x{rows}");
    report.line(format!("from-hex goes back with {options}"));
    report.fact("back", options);
    report.fact("rotation", args.rotation.unwrap_or(0.0));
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
        shape: match args.size {
            Some(Size::Shape(shape)) => Some(shape),
            _ => None,
        },
        positions: [None; 2],
        refused: &[
            (
                "--layout",
                args.layout
                    .is_some_and(|layout| layout != Layout::default()),
            ),
            ("--rotation", args.rotation.is_some()),
            ("--size fit", args.size == Some(Size::Fit)),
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
