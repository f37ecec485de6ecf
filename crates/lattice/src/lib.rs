//! Two-dimensional lattices, their array layouts, filters and error kernels.
