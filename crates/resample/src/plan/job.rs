//! The two kinds of job that a plan can hold, behind one face.

use super::cartesian::Carrier;
use super::lattices::LatticeJob;
use super::recipe::{self, Data, Recipe};
use crate::arrays::{View, ViewMut, each_frame};
use crate::finish::Alpha;
use crate::geometry::{Outline, PerAxis, count_of};
use crate::{Epsilon, Method, Result};

#[derive(Clone)]
#[allow(clippy::large_enum_variant)]
pub(super) enum Job<'a> {
    Cartesian(Carrier<'a>),
    Lattices(LatticeJob),
}

/// Gives the position of each output by its number, and whether it is inside the input.
pub(super) type Locator<'a> = Box<dyn Fn(usize) -> (PerAxis<f64>, bool) + Sync + 'a>;

impl Job<'_> {
    pub fn method(&self) -> Method {
        match self {
            Self::Cartesian(carrier) => carrier.job.method,
            Self::Lattices(job) => job.method,
        }
    }

    pub fn epsilon(&self) -> Option<Epsilon> {
        match self {
            Self::Cartesian(carrier) => carrier.job.epsilon,
            Self::Lattices(job) => job.epsilon,
        }
    }

    pub fn input_shape(&self) -> Vec<usize> {
        match self {
            Self::Cartesian(carrier) => crate::geometry::shape_of(&carrier.held()).to_vec(),
            Self::Lattices(job) => job.input_shape.clone(),
        }
    }

    pub fn output_shape(&self) -> Vec<usize> {
        match self {
            Self::Cartesian(carrier) => carrier.output_shape().to_vec(),
            Self::Lattices(job) => job.output_shape(),
        }
    }

    pub fn recipe(&self, data: Data) -> Result<Recipe> {
        match self {
            Self::Cartesian(carrier) => Ok(recipe::for_cartesian(&carrier.job, data)),
            Self::Lattices(job) => recipe::for_lattices(job, data),
        }
    }

    /// Positions are in the input's indices: along its axes, or along the basis of its lattice.
    pub fn locator(&self) -> Locator<'_> {
        match self {
            Self::Cartesian(carrier) => {
                let locate = carrier.locator();
                Box::new(move |number| {
                    let position = locate(number);
                    let is_inside = carrier.is_inside(&position);
                    (position, is_inside)
                })
            }
            Self::Lattices(job) => Box::new(|number| {
                (
                    PerAxis::from_slice(&job.position(number)),
                    job.is_inside(number),
                )
            }),
        }
    }

    /// What an output gets that has no place in the input.
    pub fn fill(&self) -> f64 {
        match self {
            Self::Cartesian(carrier) => carrier.job.outside,
            Self::Lattices(job) => job.placement().outside_value(),
        }
    }

    /// Resamples the arrays of [`Job::apply`], and with `alpha` weighs their colours by it.
    pub fn weighed(&self, input: &View, output: ViewMut, alpha: bool) -> Result<()> {
        let run = |input: &View, output: ViewMut| match self {
            Self::Cartesian(carrier) => carrier.apply(input, output),
            Self::Lattices(job) => job.apply(input, output),
        };
        if !alpha || self.method().copies() {
            return run(input, output);
        }
        let locate = self.locator();
        let alpha = Alpha {
            run: &run,
            conserves: self.method() == Method::Conserve,
            fill: self.fill(),
            is_inside: &|number| locate(number).1,
        };
        let axes = [self.input_shape().len(), self.output_shape().len()];
        each_frame((input.clone(), output), axes, true, &|input, output| {
            alpha.apply(input, output)
        })
    }

    pub fn adjoint(&self, values: &View, result: ViewMut) -> Result<()> {
        lanes::counting(result.view().len(), || match self {
            Self::Cartesian(carrier) => carrier.adjoint(values, result),
            Self::Lattices(job) => job.adjoint(values, result),
        })
    }

    /// For each output, the number of its nearest sample, or [`Outline::NONE`].
    pub fn nearest_numbers(&self) -> Result<Vec<u32>> {
        let carrier = match self {
            Self::Cartesian(carrier) => carrier.copying(Outline::NONE.into()),
            Self::Lattices(job) => return job.nearest_numbers(),
        };
        let (from, to) = (self.input_shape(), self.output_shape());
        crate::error::check_shape("input", (1, count_of(&from)))?;
        let (mut samples, mut numbers) = (
            crate::arrays::zeros::<u32>(&from)?,
            crate::arrays::zeros::<u32>(&to)?,
        );
        samples
            .iter_mut()
            .zip(0..)
            .for_each(|(to, number)| *to = number);
        carrier.apply(&View::of(samples.view()), ViewMut::of(numbers.view_mut()))?;
        Ok(numbers.into_raw_vec_and_offset().0)
    }
}
