//! A finite filter as offsets in an array of lines, and its frequency response.

use std::f64::consts::TAU;

use lattice::Filter;

use crate::{Error, Result};

/// The farthest that a tap may lie from the centre, along either axis of the lattice.
const MAX_REACH: i64 = 128;
/// The least ratio of a response's minimum to its maximum that leaves an inverse any digits.
const LEAST_RATIO: f64 = 1e-7;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tap {
    pub line: i64,
    /// The offset along the line in half spacings.
    pub half: i64,
    pub weight: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Stencil {
    taps: Vec<Tap>,
}

impl Stencil {
    pub fn new(filter: &Filter) -> Result<Self> {
        let tap = |(site, &weight): ([i64; 2], &f64)| {
            if weight.is_finite() && site.iter().all(|k| (-MAX_REACH..=MAX_REACH).contains(k)) {
                Ok(Tap {
                    line: site[1],
                    half: 2 * site[0] + site[1],
                    weight,
                })
            } else {
                Err(Error::Tap { site, weight })
            }
        };
        Ok(Self {
            taps: filter.taps().map(tap).collect::<Result<_>>()?,
        })
    }

    /// A stencil with h\[−k\] = h\[k\], and so a real response. Taps lost in rounding are dropped.
    pub fn symmetric(filter: &Filter) -> Result<Self> {
        let size = Self::new(filter)?.norm();
        let mut taps = Vec::new();
        for (site, &weight) in filter.taps() {
            let opposite = site.map(|k| -k);
            if (weight - filter.get(opposite)).abs() > 1e-12 * size {
                return Err(Error::Asymmetric { site });
            }
            if weight.abs() > size * f64::EPSILON / 4.0 {
                taps.extend([(site, weight / 2.0), (opposite, weight / 2.0)]);
            }
        }
        Self::new(&Filter::from_taps(taps))
    }

    pub fn taps(&self) -> &[Tap] {
        &self.taps
    }

    /// The response at ω = 0.
    pub fn sum(&self) -> f64 {
        self.taps.iter().map(|tap| tap.weight).sum()
    }

    /// The ℓ¹ norm.
    pub fn norm(&self) -> f64 {
        self.taps.iter().map(|tap| tap.weight.abs()).sum()
    }

    /// How many [lines, places] the taps extend from the centre.
    pub fn reach(&self) -> [usize; 2] {
        self.taps.iter().fold([0, 0], |[lines, places], tap| {
            [
                lines.max(tap.line.unsigned_abs() as usize),
                places.max(tap.half.unsigned_abs().div_ceil(2) as usize),
            ]
        })
    }

    /// For each tap, its weight and where its sample lies from an output in a line that is
    /// `shifted` or not, if lines are `pitch` apart.
    pub fn offsets(&self, shifted: bool, pitch: usize) -> impl Iterator<Item = (isize, f64)> {
        self.taps.iter().map(move |tap| {
            let place = (i64::from(shifted) - tap.half) >> 1;
            ((place - tap.line * pitch as i64) as isize, tap.weight)
        })
    }

    /// The weights of the centre, its two neighbours in the line and the four in the adjacent
    /// lines, if a symmetric stencil is no more than that.
    pub fn seven_point(&self) -> Option<[f64; 3]> {
        let weight = |line, half| {
            let tap = self
                .taps
                .iter()
                .find(|tap| (tap.line, tap.half) == (line, half));
            tap.map_or(0.0, |tap| tap.weight)
        };
        let (right, left) = (weight(1, 1), weight(1, -1));
        let is_mirrored = (right - left).abs() <= 4.0 * f64::EPSILON * self.norm();
        (self.reach() == [1, 1] && is_mirrored)
            .then(|| [weight(0, 0), weight(0, 2), (right + left) / 2.0])
    }

    /// An interval that holds the response of a symmetric stencil, which must be positive.
    pub fn bounds(&self) -> Result<[f64; 2]> {
        // More than the response of a sampled spline can stray between the frequencies tried.
        const MARGIN: f64 = 0.03;
        // A multiple of six includes the corners and edge centres of the Brillouin zone.
        let side = 96.max(6 * self.reach().into_iter().max().unwrap_or(0));
        let response = Response::new(self, [side, side]);
        let mut values = vec![0.0; side];
        let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
        for column in 0..=side / 2 {
            response.column(column, &mut values);
            (least, most) = values
                .iter()
                .fold((least, most), |(a, b), &x| (a.min(x), b.max(x)));
        }
        if least > LEAST_RATIO * most && least.is_normal() && self.norm().is_finite() {
            Ok([
                least * (1.0 - MARGIN),
                (most * (1.0 + MARGIN)).min(self.norm()),
            ])
        } else {
            Err(Error::Singular { least, most })
        }
    }
}

/// The response of a symmetric stencil at the frequencies of an array with a given period.
pub(super) struct Response<'a> {
    stencil: &'a Stencil,
    /// The sine and cosine of each multiple of the phase of half a spacing.
    along: Vec<(f64, f64)>,
    /// For each distance in lines, the sines and the cosines at every frequency across the lines.
    across: Vec<[Vec<f64>; 2]>,
}

impl<'a> Response<'a> {
    pub fn new(stencil: &'a Stencil, [lines, places]: [usize; 2]) -> Self {
        let circle = |n: usize| -> Vec<_> {
            (0..n)
                .map(|k| (TAU * k as f64 / n as f64).sin_cos())
                .collect()
        };
        let phases = circle(lines);
        let across = (0..=stencil.reach()[0]).map(|line| {
            let phases = (0..lines).map(|k| phases[k * line % lines]);
            <(Vec<_>, Vec<_>)>::from_iter(phases).into()
        });
        Self {
            stencil,
            along: circle(2 * places),
            across: across.collect(),
        }
    }

    /// Σ h cos(π·column·half/places + 2π·k·line/lines) for every k.
    pub fn column(&self, column: usize, out: &mut [f64]) {
        let mut factors = vec![[0.0; 2]; self.across.len()];
        for tap in &self.stencil.taps {
            let (sin, cos) =
                self.along[(tap.half * column as i64).rem_euclid(self.along.len() as i64) as usize];
            let [of_sine, of_cosine] = &mut factors[tap.line.unsigned_abs() as usize];
            *of_sine -= tap.weight * sin * tap.line.signum() as f64;
            *of_cosine += tap.weight * cos;
        }
        out.fill(0.0);
        for ([of_sine, of_cosine], [sines, cosines]) in factors.iter().zip(&self.across).rev() {
            for ((value, sin), cos) in out.iter_mut().zip(sines).zip(cosines) {
                *value += of_sine * sin + of_cosine * cos;
            }
        }
    }
}

/// The quotient of two symmetric stencils.
#[derive(Clone, Debug)]
pub(super) struct Ratio {
    pub numerator: Stencil,
    pub denominator: Stencil,
    /// Of the denominator's response.
    pub bounds: [f64; 2],
}

impl Ratio {
    pub fn new(numerator: &Filter, denominator: &Filter) -> Result<Self> {
        let denominator = Stencil::symmetric(denominator)?;
        Ok(Self {
            numerator: Stencil::symmetric(numerator)?,
            bounds: denominator.bounds()?,
            denominator,
        })
    }

    /// As [`Response::column`].
    pub fn response(&self, period: [usize; 2]) -> impl Fn(usize, &mut [f64]) + Sync {
        let [above, below] =
            [&self.numerator, &self.denominator].map(|part| Response::new(part, period));
        move |column, out| {
            let mut divisors = vec![0.0; out.len()];
            above.column(column, out);
            below.column(column, &mut divisors);
            out.iter_mut()
                .zip(divisors)
                .for_each(|(value, divisor)| *value /= divisor);
        }
    }
}
