//! Arithmetic on coordinates and `[x, y]` pairs, shared with the crates built on this one.

/// The inner product.
#[inline]
pub fn dot(p: [f64; 2], q: [f64; 2]) -> f64 {
    p[0] * q[0] + p[1] * q[1]
}

/// The signed area of the parallelogram on `p` and `q`.
#[inline]
pub fn cross(p: [f64; 2], q: [f64; 2]) -> f64 {
    p[0] * q[1] - p[1] * q[0]
}

/// p − q.
#[inline]
pub fn difference(p: [f64; 2], q: [f64; 2]) -> [f64; 2] {
    [p[0] - q[0], p[1] - q[1]]
}

/// The sum of the two `vectors`, each times its factor.
#[inline]
pub fn combine(factors: [f64; 2], vectors: [[f64; 2]; 2]) -> [f64; 2] {
    [0, 1].map(|axis| factors[0] * vectors[0][axis] + factors[1] * vectors[1][axis])
}

/// p + q.
#[inline]
pub fn sum(p: [f64; 2], q: [f64; 2]) -> [f64; 2] {
    [p[0] + q[0], p[1] + q[1]]
}

/// `p` times `factor`.
#[inline]
pub fn scale(p: [f64; 2], factor: f64) -> [f64; 2] {
    [p[0] * factor, p[1] * factor]
}

/// The length.
#[inline]
pub fn norm(p: [f64; 2]) -> f64 {
    dot(p, p).sqrt()
}

/// Rounds down. `f64::floor` is a library call on baseline x86-64.
#[inline]
pub fn floor(x: f64) -> i64 {
    let truncated = x as i64;
    truncated.wrapping_sub((truncated as f64 > x).into())
}
