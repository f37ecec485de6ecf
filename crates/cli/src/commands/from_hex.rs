//! `hexwarp from-hex`, on an array or on the points that a reader gives.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use formats::array::Raster;
use formats::meta::TangentPlane;
use formats::meta::header::Header;
use formats::table::{Columns, Table, is_like_a_label};
use resample::{Boundary, Lattice, LatticeFit, Method, Missing, Options, PixelGrid, Plan};

use super::lattice_fit::{fit_lattice, note_oddities};
use super::smoothing::{self, Samples};
use super::{backdrop, coverage, hex_grid, labels, scan_grid, sky};
use crate::args::{FromHex, only_if};
use crate::files::{self, Format, InFile, Input, Output};
use crate::job::{Job, with_alpha};
use crate::readers::columns::{position_columns, sky_columns, sky_pairs};
use crate::readers::{self, Sites, Wanted};
use crate::report::{Report, Stage};

const OPACITY: f64 = 0.7;

/// What holds for every kind of input.
struct Task<'a> {
    args: &'a FromHex,
    output: Output,
    method: Method,
    options: Options,
}

pub fn run(args: &FromHex, report: &mut Report) -> Result<()> {
    let output = Output::of(&args.conversion)?;
    let writes_scan = output.format.is_scan();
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
    let mut wanted = Wanted {
        input: &args.conversion.input,
        positions: args.positions.names(),
        values: &args.value,
        join: args.join.as_deref(),
        samples: args.samples.as_deref(),
    };
    let wants_points =
        args.samples.is_some() || args.join.is_some() || !args.value.is_empty() || args.sky;
    let input = match wants_points {
        true => files::read_points(wanted.input, &mut report.notes)?,
        false => files::read_for(wanted.input, method, &mut report.notes)?,
    };
    let (format, over) = (task.output.format, [("--over", args.over.is_some())]);
    only_if(format.is_picture(), &format!("{format} output"), &over)?;
    check_options(args, matches!(input, Input::Raster(..)))?;
    let is_slide = matches!(input, Input::Slide(_));
    only_if(
        is_slide,
        "anything but a Space Ranger folder, whose counts alone are clamped by default",
        &[("--no-clamp", args.no_clamp)],
    )?;
    only_if(!is_slide, "a Space Ranger folder", &[("--sky", args.sky)])?;
    let on_sky;
    if let Input::Table(table) = &input {
        on_sky = sky_positions(args, &table.columns, report);
        wanted.positions = on_sky.as_ref().map_or(wanted.positions, |names| {
            names.each_ref().map(|name| Some(&**name))
        });
    }
    match input {
        Input::Raster(raster, _) => task.convert_array(*raster, report),
        Input::Table(mut table) if writes_scan => task.convert_scan(&mut table, report),
        Input::Table(mut table) => task.convert_sites(
            readers::read_table(&mut table, &wanted, report)?,
            wanted.input,
            report,
        ),
        Input::Slide(slide) => task.convert_sites(
            readers::read_slide(&slide, &wanted, report)?,
            &slide.positions,
            report,
        ),
    }
}

/// The columns that `--sky` takes if none are named. Without it, positions with such names get a note.
fn sky_positions(args: &FromHex, columns: &Columns, report: &mut Report) -> Option<[String; 2]> {
    let given = args.positions.names();
    if args.sky {
        let pair = sky_columns(columns).filter(|_| given == [None; 2])?;
        return Some(pair.map(|column| columns.names[column].clone()));
    }
    let position = position_columns(columns, given, &[], &mut Vec::new()).ok()?;
    if sky_pairs(columns).contains(&position) {
        report.note("the positions are taken to lie in a plane; if they are right ascension and declination, --sky projects them");
    }
    None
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
    let takes_cells = matches!(method, Method::Conserve | Method::Majority);
    let subject = format!("{subject}, which needs the cells of a lattice");
    only_if(!takes_cells, &subject, &[("--scattered", args.scattered)])?;
    let unsmoothed_options = [
        ("--gamma srgb", args.conversion.decodes()),
        (
            &format!("--method {method}"),
            args.method.is_some() && !has_spline,
        ),
        (
            "--boundary periodic",
            args.boundary == Some(Boundary::Periodic),
        ),
    ];
    only_if(
        smoothing::asked(args).is_none(),
        "smoothing",
        &unsmoothed_options,
    )?;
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
        ("--rotation", args.rotation.is_some()),
        ("--boundary", args.boundary.is_some()),
    ];
    let [x, y] = args.positions.given();
    let table_options = [
        x,
        y,
        ("--value", !args.value.is_empty()),
        ("--join", args.join.is_some()),
        ("--scattered", args.scattered),
        ("--sky", args.sky),
        ("--samples", args.samples.is_some()),
        ("--over", args.over.is_some()),
    ];
    let table = "a table, whose lattice comes from its positions";
    only_if(is_array, table, &array_options)?;
    only_if(
        is_array,
        "a table",
        &[("--gamma srgb", args.conversion.decodes())],
    )?;
    only_if(!is_array, "an array or image", &table_options)
}

/// Gives the position of the element at a row and a column of a hexagonal array.
pub fn site_position(args: &FromHex) -> impl Fn((usize, usize)) -> [f64; 2] + use<> {
    let (layout, spacing) = (args.layout.unwrap_or_default(), args.spacing.unwrap_or(1.0));
    let rise = (args.row_spacing).unwrap_or(spacing * Lattice::regular().basis()[1][1]);
    let (sin, cos) = args.rotation.unwrap_or(0.0).to_radians().sin_cos();
    move |(row, column)| {
        let [x, y] = layout.position([row as i64, column as i64], spacing, rise);
        [cos * x + sin * y, cos * y - sin * x]
    }
}

impl Task<'_> {
    /// As much of the output's grid as the user has chosen.
    fn window(&self) -> PixelGrid {
        let (args, mut grid) = (self.args, PixelGrid::new());
        grid = args.pixel.map_or(grid, |pixel| grid.oblong_pixel(pixel));
        grid = args.origin.map_or(grid, |origin| grid.origin(origin));
        args.size.map_or(grid, |size| grid.shape(size))
    }

    /// Whether the window can leave out samples, with no note on their flux to say so.
    fn may_crop(&self) -> bool {
        let args = self.args;
        (args.origin.is_some() || args.size.is_some())
            && args.over.is_none()
            && self.method != Method::Conserve
    }

    /// Gives a FITS output the coordinates of its pixels.
    fn place(
        &self,
        header: &mut Header,
        plan: &Plan,
        units: &[String; 2],
        sky: Option<&TangentPlane>,
    ) {
        let (origin, pixel) = (plan.origin(), [plan.pixel(), plan.pixel_height()]);
        match sky {
            _ if self.output.format != Format::Fits => {}
            Some(plane) => header.place_on_sky(plane, origin, pixel),
            None => header.place(origin, pixel, units),
        }
    }

    fn convert_scan(&self, table: &mut Table, report: &mut Report) -> Result<()> {
        let args = self.args;
        ensure!(
            args.pixel.is_none_or(|[width, height]| width == height),
            "a scan is written on a square grid; give --pixel one number"
        );
        let target = scan_grid::Target {
            is_hexagonal: false,
            step: args.pixel.map(|[width, _]| width),
            row_step: None,
            origin: args.origin,
            shape: args.size,
            positions: args.positions.names(),
            refused: &[
                ("--value", !args.value.is_empty()),
                ("--join", args.join.is_some()),
                ("--samples", args.samples.is_some()),
                ("--scattered", args.scattered),
                ("--sky", args.sky),
                ("--smooth", args.smooth.is_some()),
                ("--counts", args.counts),
            ],
        };
        let grid = scan_grid::run(
            table,
            &target,
            &args.conversion,
            args.method,
            &self.output,
            report,
        )?;
        report.window(grid.origin, grid.steps);
        Ok(())
    }

    fn convert_array(&self, mut input: Raster, report: &mut Report) -> Result<()> {
        let args = self.args;
        let job = Job::new(&input, &self.output, &args.conversion, self.method, 0.0)?;
        report.enter(Stage::Computing);
        let grid = hex_grid(args.layout, args.spacing, args.row_spacing);
        let grid = grid.rotation(args.rotation.unwrap_or(0.0));
        let length = smoothing::plain_length(args);
        let is_weighted = smoothing::asked(args).is_some() && length.is_none();
        let options = match is_weighted {
            true => smoothing::options(args)?,
            false => with_alpha(self.options, self.method, &input),
        };
        let mut plan = Plan::from_hex(input.array.plane(), &grid, &self.window(), &options)?;
        if let Some(length) = length {
            plan = plan.smoothed(length, None)?;
            smoothing::report_lengths(&[length], report);
        }
        if self.may_crop() {
            let sites = coverage::probes(input.array.plane()).map(site_position(args));
            coverage::of_sites(&plan, sites, report);
        }
        job.follow(&mut input, None, report);
        self.place(&mut input.meta.header, &plan, &Default::default(), None);
        if is_weighted {
            let samples = Samples::of_array(args, input.array.plane());
            smoothing::run(args, &job, &plan, (samples, input), report)?;
        } else {
            job.finish(&plan, input, report)?;
        }
        report.window(plan.origin(), [plan.pixel(), plan.pixel_height()]);
        Ok(())
    }

    /// `path` is the file of the positions.
    fn convert_sites(&self, sites: Sites, path: &Path, report: &mut Report) -> Result<()> {
        let (asked, method) = (&self.args.conversion, self.method);
        let Sites {
            mut points,
            values: mut input,
            channels,
            totals,
        } = sites;
        // A clamped result has no variance.
        let declined = self.args.no_clamp || asked.variance.is_some();
        let smooths = smoothing::asked(self.args).is_some();
        let options = match smooths {
            true => smoothing::options(self.args)?,
            false => self
                .options
                .clamp(asked.clamp || totals.is_some() && !declined),
        };
        if !channels.is_empty() {
            let names: Vec<_> = channels.iter().map(|each| each.name.as_str()).collect();
            report.fact("values", names);
        }
        let labels = labels::find(&channels, method, report)?;
        only_if(
            labels.is_empty(),
            "labels or angles",
            &[
                ("--variance", asked.variance.is_some()),
                ("--smooth", self.args.smooth.is_some()),
                ("--counts", self.args.counts),
            ],
        )?;
        let mut job = Job::new(&input, &self.output, asked, method, f64::NAN)?;
        if let [channel] = &channels[..] {
            job.picture.title = channel.name.clone();
            job.picture.classes = channel.classes.clone();
            job.picture.holds_labels = channel.is_label || is_like_a_label(&channel.name);
        }
        input.meta.keep_for(self.output.format, &mut report.notes);
        let mut window = self.window();
        let sky = self
            .args
            .sky
            .then(|| sky::project(&mut points))
            .transpose()
            .in_file(path)?;
        if let Some((plane, origin)) = sky.as_ref().zip(self.args.origin) {
            window = window.origin(plane.project(origin).context("--origin")?);
        }
        if let Some(over) = &self.args.over {
            let image;
            (image, window) = backdrop::read(over, path, &points, self.args, window, report)?;
            job.picture.backdrop = Some((image, self.args.opacity.unwrap_or(OPACITY)));
        }

        report.enter(Stage::Computing);
        let can_scatter = !matches!(method, Method::Conserve | Method::Majority);
        let fit = match (self.args.scattered, smooths) {
            (true, _) => None,
            // The spline takes the points where they are, and a lattice only sets the default pixels.
            (false, true) => LatticeFit::new(&points.positions).ok(),
            (false, false) => Some(fit_lattice(&points, can_scatter, report).in_file(path)?),
        };
        let present = points.in_tissue.take();
        ensure!(
            present.as_ref().is_none_or(|flags| flags.contains(&true)),
            "{}: no spot is in tissue",
            path.display()
        );
        let plan_for = |window: &PixelGrid, options: &Options| match &fit {
            Some(fit) => Plan::from_points(fit, present.as_deref(), window, options),
            None => Plan::from_scattered(&points.positions, present.as_deref(), window, options),
        };
        let plan = plan_for(&window, &options)?;
        note_oddities(&plan, &points, report);
        if self.may_crop() {
            let is_present =
                |&(row, _): &(usize, _)| present.as_ref().is_none_or(|flags| flags[row]);
            let sites = points.positions.iter().enumerate().filter(is_present);
            coverage::of_sites(&plan, sites.map(|(_, &site)| site), report);
        }
        self.place(&mut input.meta.header, &plan, &points.units, sky.as_ref());
        if smooths {
            let samples = Samples {
                positions: points.positions,
                present,
                totals,
            };
            smoothing::run(self.args, &job, &plan, (samples, input), report)?;
        } else if labels.is_empty() {
            drop((fit, points));
            job.finish(&plan, input, report)?;
        } else {
            let same = PixelGrid::new()
                .oblong_pixel([plan.pixel(), plan.pixel_height()])
                .origin(plan.origin())
                .shape(plan.shape());
            let options = options.method(Method::Nearest).clamp(false);
            let nearest = plan_for(&same, &options.missing(Missing::Mark))?;
            let result = labels::resample(&job, [&plan, &nearest], input, &labels, report)?;
            job.write(result, None, report)?;
        }
        let origin = sky.map_or(plan.origin(), |plane| plane.unproject(plan.origin()));
        report.window(origin, [plan.pixel(), plan.pixel_height()]);
        Ok(())
    }
}
