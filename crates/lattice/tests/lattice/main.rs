//! Lattices, arrays and filters against their definitions.

mod arrays;
mod filters;
mod geometry;
