//! Three-directional box-splines and their quasi-interpolation prefilters.
