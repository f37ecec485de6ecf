//! Spline models of hexagonal and Cartesian arrays, and resampling between them.
