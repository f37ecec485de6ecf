//! Vectors, threads and buffers for hexwarp's own crates.
