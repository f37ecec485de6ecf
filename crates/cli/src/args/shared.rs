//! The options that several commands have.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use formats::array::DType;
use resample::{Boundary, Epsilon, Fill, Method, Missing, Options, Order};

use super::values;
use crate::picture::Colormap;

#[derive(Args)]
pub struct Conversion {
    /// The file to read; its format is found from its content. `FILE[NAME]` or `FILE[N]` is a FITS extension
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// The file to write; its format is found from its extension
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    /// What lies outside the input: a number, nan or extend [default: 0, and nan for tables]
    #[arg(long, value_name = "VALUE", help_heading = "Values")]
    pub fill: Option<Fill>,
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
    /// The library's options, once those that `method` would ignore have been refused.
    pub fn options(
        &self,
        method: Method,
        order: Option<Order>,
        boundary: Option<Boundary>,
    ) -> Result<Options> {
        let has_spline = matches!(method, Method::Interpolate | Method::LeastSquares);
        let extends = matches!(self.fill, Some(Fill::Extend));
        let subject = format!("--method {method}");
        only_if(has_spline, &subject, &[("--order", order.is_some())])?;
        let subject = format!("{subject} without --fill extend");
        only_if(
            has_spline || extends,
            &subject,
            &[("--boundary", boundary.is_some())],
        )?;

        let mut options = Options::new().method(method).clamp(self.clamp);
        options = options.missing(self.missing.unwrap_or_default());
        options = order.map_or(options, |order| options.order(order));
        options = boundary.map_or(options, |boundary| options.boundary(boundary));
        options = self.fill.map_or(options, |fill| options.fill(fill));
        Ok(self
            .epsilon
            .map_or(options, |epsilon| options.epsilon(epsilon)))
    }
}

#[derive(Args)]
pub struct PixelSpline {
    /// The order of the pixels' spline, 0 to 16 [default: 3]
    #[arg(long, value_name = "N")]
    pub order: Option<Order>,
    /// edge, half-symmetric, whole-symmetric or periodic [default: half-symmetric]
    #[arg(long)]
    pub boundary: Option<Boundary>,
}

#[derive(Args)]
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
