//! Fills the holes of an array of any number of axes.

use lanes::Real;

/// Gives each missing sample, ring by ring, the mean of its neighbours that already have a value.
pub(crate) fn fill_by_averaging<W: Real>(shape: &[usize], missing: &[bool], values: &mut [W]) {
    let around = |i: usize| {
        let strides = shape.iter().rev().scan(1, |stride, &len| {
            Some((std::mem::replace(stride, *stride * len), len))
        });
        let both = move |(stride, len): (usize, usize)| {
            let k = i / stride % len;
            [
                (k > 0).then(|| i - stride),
                (k + 1 < len).then_some(i + stride),
            ]
        };
        strides.flat_map(both).flatten()
    };
    let mut open = missing.to_vec();
    let mut ring: Vec<usize> = (0..open.len())
        .inspect(|&i| lanes::checkpoint_at(i))
        .filter(|&i| open[i] && around(i).any(|j| !open[j]))
        .collect();
    while !ring.is_empty() {
        lanes::checkpoint();
        for &i in &ring {
            let (sum, count) = around(i)
                .filter(|&j| !open[j])
                .fold((0.0, 0.0), |(sum, count), j| {
                    (sum + values[j].widen(), count + 1.0)
                });
            values[i] = W::of(sum / count);
        }
        ring.iter().for_each(|&i| open[i] = false);
        ring = ring
            .into_iter()
            .flat_map(around)
            .filter(|&j| open[j])
            .collect();
        ring.sort_unstable();
        ring.dedup();
    }
}
