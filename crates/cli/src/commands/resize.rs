//! `hexwarp resize`.

use anyhow::{Context, Result, anyhow};
use formats::array::{Channels, Raster};
use formats::meta::Depth;
use resample::{Method, Plan};

use crate::args::{NewSize, Resize, check_size, only_if};
use crate::files::{self, InFile, Output};
use crate::job::{Job, with_alpha};
use crate::report::{Report, Stage};

pub fn run(args: &Resize, report: &mut Report) -> Result<()> {
    let method = args.method.unwrap_or(Method::LeastSquares);
    let options = args
        .conversion
        .options(method, args.spline.order, args.spline.boundary)?;
    let output = Output::of(&args.conversion)?;
    let mut input = files::read_image(&args.conversion.input, method, &mut report.notes)?;

    let ((rows, columns), [width, height]) = (input.array.plane(), new_plane(args, &input));
    let (mut from, mut to) = (vec![rows, columns], vec![height, width]);
    let mut sides = vec![width, height];
    if let Some((depth, planes)) = new_depth(args, &input)? {
        let has_several = args.conversion.fills(0.0).len() > 1;
        only_if(
            false,
            "a volume",
            &[("--fill with several values", has_several)],
        )?;
        from.extend(depth.axes());
        to.extend(Depth { planes, ..depth }.axes());
        sides.push(planes);
        take_for_volume(&mut input, depth, planes, report);
    }
    let option = if args.size.is_some() {
        "--size"
    } else {
        "--scale"
    };
    check_size(&sides).map_err(|reason| anyhow!("{option}: {reason}"))?;
    let mut job = Job::new(&input, &output, &args.conversion, method, 0.0)?;
    job.depth = sides.get(2).copied();

    report.enter(Stage::Computing);
    let plan = Plan::resize_axes(&from, &to, &with_alpha(options, method, &input))?;
    let [x, y] = [(columns, width), (rows, height)].map(|(from, to)| from as f64 / to as f64);
    let motion = [[x, 0.0, 0.5 * x - 0.5], [0.0, y, 0.5 * y - 0.5]];
    job.run(&plan, input, Some(motion), report)
}

fn scaled(side: usize, factor: f64) -> usize {
    ((side as f64 * factor).round() as usize).max(1)
}

/// The output's width and height.
fn new_plane(args: &Resize, input: &Raster) -> [usize; 2] {
    let (rows, columns) = input.array.plane();
    let in_proportion =
        |new: usize, own: usize, other: usize| scaled(1, new as f64 * other as f64 / own as f64);
    match args.size.map(|NewSize { plane, .. }| plane) {
        Some([Some(width), Some(height)]) => [width, height],
        Some([Some(width), None]) => [width, in_proportion(width, columns, rows)],
        Some([None, Some(height)]) => [in_proportion(height, rows, columns), height],
        _ => {
            let [x, y] = args.scale.map_or([1.0; 2], |scale| scale.plane);
            [scaled(columns, x), scaled(rows, y)]
        }
    }
}

/// The input's depth and the output's number of planes, if a depth is asked for.
fn new_depth(args: &Resize, input: &Raster) -> Result<Option<(Depth, usize)>> {
    let depth = |option: &'static str| {
        let depth = Depth::of(input).in_file(&args.conversion.input);
        depth.context(option)
    };
    if let Some(planes) = args.size.and_then(|size| size.depth) {
        return Ok(Some((depth("--size with a depth")?, planes)));
    }
    let Some(factor) = args.scale.and_then(|scale| scale.depth) else {
        return Ok(None);
    };
    let depth = depth("--scale with three factors")?;
    Ok(Some((depth, scaled(depth.planes, factor))))
}

/// Makes what is said of the input true of a volume that gets so many `planes`.
fn take_for_volume(input: &mut Raster, depth: Depth, planes: usize, report: &mut Report) {
    (report.notes).retain(|note| !note.ends_with(formats::PAGES_AS_CHANNELS));
    if input.channels == Channels::Plain {
        report.note(format!(
            "the depth of a .npy array is its last axis, which has {} planes here",
            depth.planes
        ));
    }
    input.channels = Channels::Planes;
    input.meta.follow_depth(depth, planes);
}
