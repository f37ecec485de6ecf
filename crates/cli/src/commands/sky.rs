//! `--sky`: positions that are right ascension and declination.

use anyhow::{Context, Result, ensure};
use formats::meta::TangentPlane;
use formats::table::points::Points;
use formats::table::quote;

/// Moves the points to the plane that touches the sky in their midst.
pub fn project(points: &mut Points) -> Result<TangentPlane> {
    for unit in points.units.iter().map(|unit| unit.trim().to_lowercase()) {
        ensure!(
            unit.is_empty() || unit.starts_with("deg") || ["°", "j2000", "icrs"].contains(&&*unit),
            "--sky takes positions in degrees, and these are in {}",
            quote(&unit)
        );
    }
    let plane = TangentPlane::amid(&points.positions);
    for (position, line) in points.positions.iter_mut().zip(&points.lines) {
        *position = plane
            .project(*position)
            .with_context(|| format!("line {line}"))?;
    }
    Ok(plane)
}
