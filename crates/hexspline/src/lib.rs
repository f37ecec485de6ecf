//! Hex-splines, and exact interpolation on hexagonal arrays.
