//! The options that several commands have.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::Args;
use formats::array::DType;
use resample::{Boundary, Epsilon, Fill, Gamma, Method, Missing, Options, Order};

use super::values::{self, Fills};
use crate::picture::Colormap;

#[derive(Args, Clone)]
pub struct Conversion {
    /// The file to read, or several; its format is found from its content. `FILE[NAME]` or `FILE[N]` is a FITS extension
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// The file to write, whose format is found from its extension; or a folder, which gets a file for each input
    // Clap cannot take a last name after a list if options stand between them, so it gives both here.
    #[arg(value_name = "OUT", required = true)]
    pub more_inputs: Vec<PathBuf>,
    #[arg(skip)]
    pub output: PathBuf,
    /// The format of a folder's outputs: png, jpg, tif, npy, fits, ang, ctf or csv [default: each input's]
    #[arg(long, value_name = "ENDING", value_parser = values::ending, help_heading = "Output files")]
    pub format: Option<String>,
    /// Of a JPEG output, from 1 to 100 [default: 95]
    #[arg(long, value_name = "Q", value_parser = values::quality, help_heading = "Output files")]
    pub quality: Option<u8>,
    /// What lies outside the input: a number, one for each channel, nan or extend [default: 0, and nan for tables]
    #[arg(long, value_name = "VALUE,...", value_parser = values::fills, help_heading = "Values")]
    pub fill: Option<Fills>,
    /// srgb blends colours as light, so that fine patterns keep their brightness [default: linear, as stored]
    #[arg(long, value_name = "CURVE", help_heading = "Values")]
    pub gamma: Option<Gamma>,
    /// What the cells of missing samples get: mark (NaN) or bridge (the spline) [default: mark]
    #[arg(long, value_name = "HOW", help_heading = "Values")]
    pub missing: Option<Missing>,
    /// Hold each output within the range of the samples around it, so that counts stay positive
    #[arg(long, help_heading = "Values")]
    pub clamp: bool,
    /// The variances of the samples; the output's go to OUT.variance.EXT, or beside its values in FITS and CSV
    #[arg(
        long,
        value_name = "FILE",
        help_heading = "Values",
        conflicts_with = "clamp"
    )]
    pub variance: Option<PathBuf>,
    /// The precision, relative to the largest sample [default: 1e-12 for f64, else 1e-6]
    #[arg(long, value_name = "E", help_heading = "Values")]
    pub epsilon: Option<Epsilon>,
    /// u8, u16, f32 or f64 [default: the input's, if the format holds it]
    #[arg(long, value_parser = values::dtype, help_heading = "Values")]
    pub dtype: Option<DType>,
    /// The values that become black and white in an integer output [default: a float result's own]
    #[arg(long, value_name = "LO,HI", value_parser = values::range, help_heading = "Values")]
    pub range: Option<[f64; 2]>,
    /// Colours for one channel: viridis, magma, grey and others, or labels
    #[arg(long, value_name = "NAME", help_heading = "Pictures")]
    pub colormap: Option<Colormap>,
    /// Add a labelled colour bar on the right
    #[arg(long, help_heading = "Pictures")]
    pub legend: bool,
}

impl Conversion {
    pub fn extends(&self) -> bool {
        matches!(self.fill, Some(Fills::Extend))
    }

    /// Whether the samples are to be turned into linear light, and back.
    pub fn decodes(&self) -> bool {
        self.gamma == Some(Gamma::Srgb)
    }

    /// The values outside the input: one for all channels, one for each, or none if it is extended.
    pub fn fills(&self, usual: f64) -> Vec<f64> {
        match &self.fill {
            Some(Fills::Values(values)) => values.clone(),
            Some(Fills::Extend) => Vec::new(),
            None => vec![usual],
        }
    }

    /// Refuses a list of fills that does not fit so many `channels`.
    pub fn check_fills(&self, channels: usize) -> Result<()> {
        let count = self.fills(0.0).len();
        ensure!(
            count <= 1 || count == channels,
            "--fill has {count} values; give one, or one for each channel, of which the input has {channels}"
        );
        Ok(())
    }

    /// The library's options, once those that `method` would ignore have been refused.
    pub fn options(
        &self,
        method: Method,
        order: Option<Order>,
        boundary: Option<Boundary>,
    ) -> Result<Options> {
        let has_spline = matches!(method, Method::Interpolate | Method::LeastSquares);
        let extends = self.extends();
        let subject = format!("--method {method}");
        let spline_options = [
            ("--order", order.is_some()),
            ("--missing bridge", self.missing == Some(Missing::Bridge)),
            ("--gamma srgb", self.decodes()),
        ];
        only_if(has_spline, &subject, &spline_options)?;
        let subject = format!("{subject} without --fill extend");
        only_if(
            has_spline || extends,
            &subject,
            &[("--boundary", boundary.is_some())],
        )?;

        let option = [("--variance", self.variance.is_some())];
        only_if(method != Method::Majority, "--method majority", &option)?;
        only_if(!self.decodes(), "--gamma srgb", &option)?;

        let mut options = Options::new().method(method).clamp(self.clamp);
        options = options.missing(self.missing.unwrap_or_default());
        options = order.map_or(options, |order| options.order(order));
        options = boundary.map_or(options, |boundary| options.boundary(boundary));
        options = options.gamma(self.gamma.unwrap_or_default());
        options = match &self.fill {
            Some(Fills::Values(values)) => options.fill(Fill::Value(values[0])),
            Some(Fills::Extend) => options.fill(Fill::Extend),
            None => options,
        };
        Ok(self
            .epsilon
            .map_or(options, |epsilon| options.epsilon(epsilon)))
    }
}

#[derive(Args, Clone)]
pub struct PixelSpline {
    /// The order of the pixels' spline, 0 to 16 [default: 3]
    #[arg(long, value_name = "N")]
    pub order: Option<Order>,
    /// edge, half-symmetric, whole-symmetric or periodic [default: half-symmetric]
    #[arg(long)]
    pub boundary: Option<Boundary>,
}

#[derive(Args, Clone)]
pub struct Positions {
    /// The column of x, by name or by number from 1 [default: found by its name]
    #[arg(long, value_name = "COLUMN", help_heading = "Tables")]
    pub x: Option<String>,
    /// The column of y, likewise
    #[arg(long, value_name = "COLUMN", help_heading = "Tables")]
    pub y: Option<String>,
}

impl Positions {
    pub fn names(&self) -> [Option<&str>; 2] {
        [self.x.as_deref(), self.y.as_deref()]
    }

    /// For [`only_if`].
    pub fn given(&self) -> [(&'static str, bool); 2] {
        [("--x", self.x.is_some()), ("--y", self.y.is_some())]
    }
}

/// Unless they apply, refuses the first of `options` that was given.
pub fn only_if(applies: bool, subject: &str, options: &[(&str, bool)]) -> Result<()> {
    match options.iter().find(|(_, given)| *given && !applies) {
        Some((option, _)) => bail!("{option} does not apply to {subject}; leave it out"),
        None => Ok(()),
    }
}
