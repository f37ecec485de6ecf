//! B-spline interpolation of orders 0 to 16 with a guaranteed precision.
