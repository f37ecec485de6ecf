//! The command line. Doc comments here are the text of `--help`.

mod shared;
mod values;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, ArgGroup, Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;
use resample::{Boundary, HexKernel, Layout, Method, Order, Prefilter};

pub use shared::{Conversion, PixelSpline, Positions, only_if};
pub use values::{NewSize, Scale, Size, Smooth, check_size};

/// Resamples hexagonal and Cartesian data with splines.
///
/// Reads .npy, PNG, JPEG, TIFF, FITS, tables of points, EBSD scans and Space Ranger folders. Writes
/// .npy, .png, .jpg, .tif, .fits, .ang, .ctf and .csv. x is the column and grows to the right; y is the row and grows downwards.
#[derive(Parser)]
#[command(
    name = "hexwarp",
    version,
    after_help = "\
Examples:
  hexwarp demo pictures
  hexwarp info scan.ang
  hexwarp from-hex spots.csv image.png --value signal
  hexwarp warp photo.png turned.png --rotate 30 --size fit
  hexwarp resize *.jpg small --size 400x"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// The number of threads [default: 0, all cores]
    #[arg(long, global = true, value_name = "N", value_parser = values::threads, help_heading = "General")]
    pub threads: Option<usize>,
    /// Print one JSON object on standard output
    #[arg(long, global = true, help_heading = "General")]
    pub json: bool,
}

impl Arguments {
    /// Parses what follows the program's name. A request for help is an error too.
    pub fn read(arguments: Vec<OsString>) -> Result<Self, clap::Error> {
        let allow_minus = |arg: Arg| {
            let takes_value = !arg.is_positional() && arg.get_action().takes_values();
            arg.allow_hyphen_values(takes_value)
        };
        let command = Self::command().mut_subcommands(|command| {
            let converts = command.get_positionals().count() == 2;
            let start = format!("hexwarp {} [OPTIONS]", command.get_name());
            let usage = format!("{start} <IN> <OUT>\n       {start} <IN>... <FOLDER>");
            match command.mut_args(allow_minus) {
                command if converts => command.override_usage(usage),
                command => command,
            }
        });
        let line = std::iter::once("hexwarp".into()).chain(arguments);
        let mut arguments = Self::from_arg_matches(&command.try_get_matches_from(line)?)?;
        if let Some(conversion) = arguments.command.conversion_mut() {
            conversion.output = conversion.more_inputs.pop().unwrap_or_default();
        }
        Ok(arguments)
    }
}

#[derive(Clone, Subcommand)]
pub enum Command {
    FromHex(FromHex),
    ToHex(ToHex),
    Warp(Warp),
    Resize(Resize),
    Info(Info),
    Demo(Demo),
    Completions(Completions),
}

impl Command {
    pub fn conversion_mut(&mut self) -> Option<&mut Conversion> {
        match self {
            Self::FromHex(FromHex { conversion, .. })
            | Self::ToHex(ToHex { conversion, .. })
            | Self::Warp(Warp { conversion, .. })
            | Self::Resize(Resize { conversion, .. }) => Some(conversion),
            Self::Info(_) | Self::Demo(_) | Self::Completions(_) => None,
        }
    }

    /// The files that the command's own options name.
    pub fn side_inputs(&self) -> Vec<&PathBuf> {
        let paths = match self {
            Self::FromHex(args) => vec![&args.join, &args.samples, &args.over],
            Self::ToHex(args) => vec![&args.sites],
            Self::Warp(args) => vec![&args.map],
            _ => Vec::new(),
        };
        paths.into_iter().flatten().collect()
    }
}

/// Hexagonal samples to pixels, from an array, an image, a table of points, a scan or a slide
#[derive(Args, Clone)]
#[command(after_help = "\
Examples:
  hexwarp from-hex hex.npy image.png --layout even-r --pixel 0.25
  hexwarp from-hex spots.csv flux.npy --value signal --method conserve
  hexwarp from-hex tissue_positions.csv gene.png --join genes.csv --value Actb
  hexwarp from-hex outs gene.png --value Actb --smooth auto
  hexwarp from-hex scan.ang square.ang")]
pub struct FromHex {
    #[command(flatten)]
    pub conversion: Conversion,
    /// interpolate, nearest, least-squares, conserve or majority (for labels) [default: interpolate]
    #[arg(long)]
    pub method: Option<Method>,
    /// box1 to box4, or hex1 to hex6 [default: box2]
    #[arg(long)]
    pub kernel: Option<HexKernel>,
    /// interpolate, quasi or none [default: interpolate]
    #[arg(long)]
    pub prefilter: Option<Prefilter>,
    /// The order of the pixels' spline for least squares, 0 to 16 [default: 3]
    #[arg(long, value_name = "N")]
    pub order: Option<Order>,
    /// The size of a pixel in the input's units, or its width and height [default: half the spacing]
    #[arg(long, value_name = "P|PX,PY", value_parser = values::pixel)]
    pub pixel: Option<[f64; 2]>,
    /// The centre of the first pixel [default: the least x and y of the sites]
    #[arg(long, value_name = "X,Y", value_parser = values::numbers::<2>)]
    pub origin: Option<[f64; 2]>,
    /// The output's width and height [default: as far as the sites reach]
    #[arg(long, value_name = "WxH", value_parser = values::shape)]
    pub size: Option<(usize, usize)>,

    /// Smooth so that waves of this length, in the input's units, are halved; auto chooses it. Samples are weighted by --variance
    #[arg(long, value_name = "LENGTH|auto", value_parser = values::smooth, help_heading = "Noisy samples")]
    pub smooth: Option<Smooth>,
    /// The values are Poisson counts: fit their rate, which is never negative [default: --smooth auto]
    #[arg(long, help_heading = "Noisy samples", conflicts_with = "variance")]
    pub counts: bool,

    /// odd-r, even-r, odd-q or even-q [default: odd-r]
    #[arg(long, help_heading = "Arrays and images")]
    pub layout: Option<Layout>,
    /// The distance between neighbours in a row [default: 1]
    #[arg(long, value_name = "S", value_parser = values::positive, help_heading = "Arrays and images")]
    pub spacing: Option<f64>,
    /// The distance between rows, or columns of a q layout [default: S·√3/2]
    #[arg(long, value_name = "T", value_parser = values::positive, help_heading = "Arrays and images")]
    pub row_spacing: Option<f64>,
    /// How far the lattice is turned, counter-clockwise as displayed [default: 0]
    #[arg(long, value_name = "DEGREES", value_parser = values::finite, help_heading = "Arrays and images")]
    pub rotation: Option<f64>,
    /// whole-symmetric or periodic [default: whole-symmetric]
    #[arg(long, help_heading = "Arrays and images")]
    pub boundary: Option<Boundary>,

    #[command(flatten)]
    pub positions: Positions,
    /// The columns or genes to convert, or 'all' [default: the only one]
    #[arg(
        long,
        value_name = "COLUMN,...",
        value_delimiter = ',',
        help_heading = "Tables"
    )]
    pub value: Vec<String>,
    /// Take the values from this table, matching rows on an identifier or the first columns
    #[arg(long, value_name = "TABLE", help_heading = "Tables")]
    pub join: Option<PathBuf>,
    /// Take the points where they are, on no lattice: dithers, repeated exposures, misplaced fibres
    #[arg(long, help_heading = "Tables")]
    pub scattered: bool,
    /// x and y are right ascension and declination in degrees; a FITS output gets celestial coordinates
    #[arg(long, help_heading = "Tables", conflicts_with = "over")]
    pub sky: bool,
    /// Take the values from this .npy or FITS array, which has a row for each point
    #[arg(long, value_name = "FILE", help_heading = "Tables", conflicts_with_all = ["value", "join"])]
    pub samples: Option<PathBuf>,
    /// Leave the counts of a Space Ranger folder unclamped
    #[arg(long, help_heading = "Tables", conflicts_with = "clamp")]
    pub no_clamp: bool,

    /// Lay the colours on a slide's image, or on any other, and use its grid
    #[arg(long, value_name = "hires|lowres|FILE", help_heading = "Pictures")]
    pub over: Option<PathBuf>,
    /// Of the colours on that image, from 0 to 1 [default: 0.7]
    #[arg(long, value_name = "A", value_parser = values::fraction, requires = "over", help_heading = "Pictures")]
    pub opacity: Option<f64>,
}

/// Pixels to hexagonal samples, or a square scan to a hexagonal one
#[derive(Args, Clone)]
#[command(after_help = "\
Examples:
  hexwarp to-hex photo.png samples.npy --spacing 3 --dtype f32
  hexwarp to-hex photo.png turned.npy --spacing 3 --rotation 15 --size fit
  hexwarp to-hex photo.png counts.npy --spacing 4 --method conserve --dtype f64
  hexwarp to-hex photo.png colours.csv --sites spots.csv --pixel 0.25")]
pub struct ToHex {
    #[command(flatten)]
    pub conversion: Conversion,
    /// least-squares, interpolate, nearest, conserve or majority (for labels) [default: least-squares]
    #[arg(long)]
    pub method: Option<Method>,
    #[command(flatten)]
    pub spline: PixelSpline,
    /// The samples' spline for least squares: box1 to box4, or hex1 to hex6 [default: box2]
    #[arg(long)]
    pub kernel: Option<HexKernel>,
    /// odd-r, even-r, odd-q or even-q [default: odd-r]
    #[arg(long)]
    pub layout: Option<Layout>,
    /// The distance between neighbours, in pixels [default: as many sites as pixels]
    #[arg(long, value_name = "S", value_parser = values::positive)]
    pub spacing: Option<f64>,
    /// The distance between rows, or columns of a q layout [default: S·√3/2]
    #[arg(long, value_name = "T", value_parser = values::positive)]
    pub row_spacing: Option<f64>,
    /// Where the layout starts, in pixels [default: 0,0]
    #[arg(long, value_name = "X,Y", value_parser = values::numbers::<2>)]
    pub origin: Option<[f64; 2]>,
    /// Turn the lattice about its origin, counter-clockwise as displayed [default: 0]
    #[arg(long, value_name = "DEGREES", value_parser = values::finite)]
    pub rotation: Option<f64>,
    /// The number of sites, or 'fit' to cover all of the image [default: as many as lie within it before the rotation]
    #[arg(long, value_name = "COLUMNSxROWS|fit", value_parser = values::size)]
    pub size: Option<Size>,

    /// Take the image to the sites of this table or Space Ranger folder, and write them as CSV
    #[arg(long, value_name = "TABLE", help_heading = "Tables")]
    pub sites: Option<PathBuf>,
    #[command(flatten)]
    pub positions: Positions,
    /// The size of a pixel in the table's units; --origin is then the first one's centre [default: 1]
    #[arg(long, value_name = "P|PX,PY", value_parser = values::pixel, requires = "sites", help_heading = "Tables")]
    pub pixel: Option<[f64; 2]>,
}

/// Moves an image by a homography or a map of coordinates
#[derive(Args, Clone)]
#[command(group = ArgGroup::new("motion").required(true), after_help = "\
Examples:
  hexwarp warp photo.png turned.png --rotate 30 --size fit --order 5
  hexwarp warp photo.png shifted.png --shift -0.5,0.25 --fill extend
  hexwarp warp photo.png tilted.png --corners 10,0,50,5,60,45,0,40
  hexwarp warp photo.png bent.png --map map.npy")]
pub struct Warp {
    /// The matrix that maps input to output, by rows
    #[arg(long, group = "motion", help_heading = "Motion (exactly one)", value_name = "H11,H12,...,H33", value_parser = values::numbers::<9>)]
    pub homography: Option<[f64; 9]>,
    /// Where the top-left, top-right, bottom-right and bottom-left samples go
    #[arg(long, group = "motion", help_heading = "Motion (exactly one)", value_name = "X,Y,X,Y,X,Y,X,Y", value_parser = values::numbers::<8>)]
    pub corners: Option<[f64; 8]>,
    /// Counter-clockwise as displayed, about the centre
    #[arg(long, group = "motion", help_heading = "Motion (exactly one)", value_name = "DEGREES", value_parser = values::finite)]
    pub rotate: Option<f64>,
    /// To the right and downwards, in pixels
    #[arg(long, group = "motion", help_heading = "Motion (exactly one)", value_name = "DX,DY", value_parser = values::numbers::<2>)]
    pub shift: Option<[f64; 2]>,
    /// An array (rows, columns, 2) with the source x, y of each output pixel
    #[arg(
        long,
        group = "motion",
        help_heading = "Motion (exactly one)",
        value_name = "FILE.npy"
    )]
    pub map: Option<PathBuf>,
    /// The output's size, or 'fit' to hold all of the input [default: the input's]
    #[arg(long, value_name = "WxH|fit", value_parser = values::size, conflicts_with = "map")]
    pub size: Option<Size>,
    /// interpolate, nearest, least-squares (no aliasing), conserve (keeps the sum) or majority (for labels) [default: interpolate]
    #[arg(long)]
    pub method: Option<Method>,
    #[command(flatten)]
    pub spline: PixelSpline,
    #[command(flatten)]
    pub conversion: Conversion,
}

/// Changes the size of an image or a volume, with its outer edges aligned
#[derive(Args, Clone)]
#[command(group = ArgGroup::new("target").required(true), after_help = "\
Examples:
  hexwarp resize photo.png small.png --scale 0.37
  hexwarp resize photo.png large.png --size 640x480 --method interpolate --order 7
  hexwarp resize mask.png small.png --scale 0.25 --method majority
  hexwarp resize stack.tif cubic.tif --scale 1,1,2.5
  hexwarp resize *.jpg small --size 400x --quality 85")]
pub struct Resize {
    /// The output's width and height. 400x and x400 keep the aspect, and a depth resamples a volume's planes too
    #[arg(long, group = "target", help_heading = "Size (exactly one)", value_name = "WxH|WxHxD", value_parser = values::new_size)]
    pub size: Option<NewSize>,
    /// Multiplies the width and height, or each side by its own factor. The sides are then rounded
    #[arg(long, group = "target", help_heading = "Size (exactly one)", value_name = "F|FX,FY|FX,FY,FZ", value_parser = values::scale)]
    pub scale: Option<Scale>,
    /// least-squares, interpolate, nearest, conserve or majority (for labels) [default: least-squares]
    #[arg(long)]
    pub method: Option<Method>,
    #[command(flatten)]
    pub spline: PixelSpline,
    #[command(flatten)]
    pub conversion: Conversion,
}

/// Says what a file holds, and what lattice its points lie on
#[derive(Args, Clone)]
#[command(after_help = "\
Examples:
  hexwarp info photo.png
  hexwarp info scan.ang --json")]
pub struct Info {
    /// The file to read
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    #[command(flatten)]
    pub positions: Positions,
}

/// Makes a sample, converts it, and writes the pictures side by side
#[derive(Args, Clone)]
#[command(after_help = "\
Examples:
  hexwarp demo pictures")]
pub struct Demo {
    /// The folder to write in, which is created if need be
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
}

/// Prints a script that makes a shell complete the commands and options
#[derive(Args, Clone)]
#[command(after_help = "\
Examples:
  hexwarp completions bash")]
pub struct Completions {
    /// The shell that is to load the script
    pub shell: Shell,
}
