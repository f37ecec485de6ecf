//! `hexwarp from-hex`, on an array or on the points that a reader gives.

use anyhow::{Result, ensure};
use ndarray::Axis;
use resample::{Method, Missing, Options, PixelGrid, Plan};

use super::lattice_fit::{fit_lattice, note_oddities};
use super::{hex_grid, scan_grid};
use crate::args::{FromHex, only_if};
use crate::array::{Channels, Raster};
use crate::files::{self, Format, InFile, Input, Output};
use crate::job::{Job, pick};
use crate::readers::{self, Sites, Wanted};
use crate::report::{Report, Stage};
use crate::table::{list, quote};

/// What holds for every kind of input.
struct Task<'a> {
    args: &'a FromHex,
    output: Output,
    method: Method,
    options: Options,
}

pub fn run(args: &FromHex, report: &mut Report) -> Result<()> {
    let output = Output::new(&args.conversion.output)?;
    let writes_scan = output.format == Format::Ang;
    let method = args.method.unwrap_or(if writes_scan {
        Method::Nearest
    } else {
        Method::Interpolate
    });
    let task = Task {
        args,
        output,
        method,
        options: options(args, method)?,
    };
    let wanted = Wanted {
        input: &args.conversion.input,
        positions: args.positions.names(),
        values: &args.value,
        join: args.join.as_deref(),
    };
    let input = files::read(wanted.input, &mut report.notes)?;
    check_options(args, matches!(input, Input::Raster(..)))?;
    match input {
        Input::Raster(raster, _) => task.convert_array(raster, report),
        Input::Table(mut table) if writes_scan => {
            scan_grid::run(args, &mut table, &task.output, method, report)
        }
        Input::Table(mut table) => {
            task.convert_sites(readers::read_table(&mut table, &wanted, report)?, report)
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

/// Refuses the options that are for the other kind of input.
fn check_options(args: &FromHex, is_array: bool) -> Result<()> {
    let array_options = [
        ("--layout", args.layout.is_some()),
        ("--spacing", args.spacing.is_some()),
        ("--row-spacing", args.row_spacing.is_some()),
        ("--boundary", args.boundary.is_some()),
    ];
    let [x, y] = args.positions.given();
    let table_options = [
        x,
        y,
        ("--value", !args.value.is_empty()),
        ("--join", args.join.is_some()),
        ("--scattered", args.scattered),
    ];
    let table = "a table, whose lattice comes from its positions";
    only_if(is_array, table, &array_options)?;
    only_if(!is_array, "an array or image", &table_options)
}

impl Task<'_> {
    /// As much of the output's grid as the user has chosen.
    fn window(&self) -> PixelGrid {
        let (args, mut grid) = (self.args, PixelGrid::new());
        grid = args.pixel.map_or(grid, |pixel| grid.oblong_pixel(pixel));
        grid = args.origin.map_or(grid, |origin| grid.origin(origin));
        args.size.map_or(grid, |size| grid.shape(size))
    }

    fn convert_array(&self, input: Raster, report: &mut Report) -> Result<()> {
        let args = self.args;
        let job = Job::new(&input, &self.output, &args.conversion, self.method, 0.0)?;
        report.enter(Stage::Computing);
        let grid = hex_grid(args.layout, args.spacing, args.row_spacing);
        let plan = Plan::from_hex(input.array.plane(), &grid, &self.window(), &self.options)?;
        job.run(&plan, input, report)?;
        report.window(plan.origin(), [plan.pixel(), plan.pixel_height()]);
        Ok(())
    }

    fn convert_sites(&self, sites: Sites, report: &mut Report) -> Result<()> {
        let (asked, method) = (&self.args.conversion, self.method);
        let Sites {
            mut points,
            values,
            channels,
        } = sites;
        let names: Vec<_> = channels.iter().map(|each| each.name.as_str()).collect();
        report.fact("values", &names[..]);
        let is_label = |&channel: &usize| method != Method::Nearest && channels[channel].is_label;
        let (labels, blended): (Vec<_>, Vec<_>) = (0..channels.len()).partition(is_label);
        let label_names = list(labels.iter().map(|&channel| quote(names[channel])));
        ensure!(
            labels.is_empty() || method != Method::Conserve,
            "--method conserve would blend the angles or phases in {label_names}; use --method nearest"
        );
        ensure!(
            labels.is_empty() || !self.args.scattered,
            "--scattered would blend the angles or phases in {label_names}"
        );
        let input = Raster::new(values, Channels::Planes);
        let job = Job::new(&input, &self.output, asked, method, f64::NAN)?;

        report.enter(Stage::Computing);
        let fit = (!self.args.scattered).then(|| fit_lattice(&points, report));
        let fit = fit.transpose().in_file(&asked.input)?;
        let present = points.in_tissue.take();

        ensure!(
            present.as_ref().is_none_or(|flags| flags.contains(&true)),
            "{}: no spot is in tissue",
            asked.input.display()
        );
        let plan_for = |window: &PixelGrid, options: &Options| match &fit {
            Some(fit) => Plan::from_points(fit, present.as_deref(), window, options),
            None => Plan::from_scattered(&points.positions, present.as_deref(), window, options),
        };
        let plan = plan_for(&self.window(), &self.options)?;
        note_oddities(&plan, &points, report);
        let result = if labels.is_empty() {
            drop((fit, points));
            job.resample(&plan, input, report)?
        } else {
            report.note(format!(
                "angles and phases are never blended, so the nearest point gives {label_names}"
            ));
            let same = PixelGrid::new()
                .oblong_pixel([plan.pixel(), plan.pixel_height()])
                .origin(plan.origin())
                .shape(plan.shape());
            let nearest = plan_for(
                &same,
                &asked
                    .options(Method::Nearest, None, None)?
                    .missing(Missing::Mark),
            )?;
            let shape = job.shape(&plan, &input)?;
            let mut result = pick(&nearest, &input.array, job.fill(), &shape)?;
            if !blended.is_empty() {
                let smooth = job.resample(&plan, input, report)?.array;
                for channel in blended {
                    let plane = smooth.view::<f64>().index_axis_move(Axis(2), channel);
                    let mut target = result.view_mut::<f64>().index_axis_move(Axis(2), channel);
                    target.assign(&plane);
                }
            }
            Raster::new(result, Channels::Planes)
        };
        job.write(result, report)?;
        report.window(plan.origin(), [plan.pixel(), plan.pixel_height()]);
        Ok(())
    }
}
