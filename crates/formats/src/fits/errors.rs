//! Finds the errors of an image among a file's extensions, and turns them into variances.

use anyhow::{Result, bail, ensure};

use super::{File, Kind, Part, part};
use crate::array::{DType, Raster};
use crate::meta::header::Header;

/// The name of the extension that is written.
pub const VARIANCE: &str = "VARIANCE";

/// How errors are given, the most direct first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Measure {
    Variance,
    Deviation,
    InverseVariance,
    InverseDeviation,
}

impl Measure {
    /// astropy's `UTYPE` and ESO's `HDUCLAS3` say more than the name, and so come first.
    fn of(part: &Part, header: &Header) -> Option<Self> {
        let by_card = match header.text("UTYPE").or(header.text("HDUCLAS3")) {
            Some("VarianceUncertainty" | "MSE") => Some(Self::Variance),
            Some("StdDevUncertainty" | "RMSE") => Some(Self::Deviation),
            Some("InverseVariance" | "INVMSE") => Some(Self::InverseVariance),
            Some("INVRMSE") => Some(Self::InverseDeviation),
            _ => None,
        };
        by_card.or(match &*part.name {
            VARIANCE | "VAR" | "STAT" => Some(Self::Variance),
            "ERR" | "ERROR" | "ERRORS" | "UNCERT" | "UNCERTAINTY" => Some(Self::Deviation),
            "IVAR" | "INVVAR" => Some(Self::InverseVariance),
            _ => None,
        })
    }

    fn convert(self, mut raster: Raster, part: &Part, notes: &mut Vec<String>) -> Result<Raster> {
        let (power, what) = match self {
            Self::Variance => return Ok(raster),
            Self::Deviation => (2, "standard deviations, which are squared"),
            Self::InverseVariance => (-1, "inverse variances, which are inverted"),
            Self::InverseDeviation => (
                -2,
                "inverse standard deviations, which are inverted and squared",
            ),
        };
        notes.push(format!(
            "FITS extension {part} holds {what} to give variances"
        ));
        // Pipelines mark a bad pixel with a negative error, which must not square to a good one.
        let variance = |error: f64| {
            if error < 0.0 {
                f64::NAN
            } else {
                error.powi(power)
            }
        };
        raster.array = raster.array.map(DType::F64, variance)?;
        raster.meta.header.set_unit("");
        Ok(raster)
    }
}

impl File {
    /// The chosen image, or else the errors that belong to the part that is read among `samples`,
    /// or else a lone image. The axes are in NumPy's order.
    pub fn variances(mut self, samples: &[Part], notes: &mut Vec<String>) -> Result<Raster> {
        if self.choice.is_some() {
            let (header, part) = self.find(Kind::Image)?;
            ensure!(part.is_image, "extension {part} is a table, not an array");
            let measure = Measure::of(&part, &header).unwrap_or(Measure::Variance);
            return measure.convert(self.only_image(header)?, &part, notes);
        }
        let own = samples
            .iter()
            .find(|part| part.is_read && part.is_image && part.file == self.name);
        let mut best: Option<(_, _, _)> = None;
        while let Some((header, part)) = self.advance()? {
            let measure = Measure::of(&part, &header);
            // A file of several chips has errors for each, which follow it and share its version.
            let is_earlier = own.is_some_and(|own| part.index < own.index);
            let is_foreign = own.is_some_and(|own| part.version != own.version);
            let rank = (measure.is_none(), is_earlier, measure);
            let could_serve = measure.is_some() && !is_foreign || self.parts.len() == 1;
            let is_better = best.as_ref().is_none_or(|(best, ..)| rank < *best);
            if part.is_image && could_serve && is_better {
                best = Some((rank, self.image(header), part));
            }
        }
        self.finish()?;
        match best {
            Some(((.., measure), raster, part)) if measure.is_some() || self.parts.len() == 1 => {
                self.mark_read(part.index);
                let mut raster = raster?;
                raster.meta.parts = self.parts;
                measure
                    .unwrap_or(Measure::Variance)
                    .convert(raster, &part, notes)
            }
            _ if self.parts.is_empty() => bail!("this FITS file holds no data"),
            _ => bail!(
                "no image in it is named as the errors (VAR, ERR, IVAR and the like); it has {}; \
                 name the one that holds variances, as in {}[{}]",
                part::list(&self.parts),
                self.name,
                self.parts[self.parts.len() - 1].index
            ),
        }
    }
}
