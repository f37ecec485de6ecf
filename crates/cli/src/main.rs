//! Resamples hexagonal and Cartesian data with splines.

fn main() {}
