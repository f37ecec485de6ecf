//! The empty sites that a list of points surrounds.

use std::ops::Range;

/// A row, and consecutive sites in it.
pub(super) type Stretch = (i64, Range<i64>);

/// The gaps between sorted stretches from which no path of empty sites leads outside.
pub(super) fn enclosed(stretches: &[Stretch]) -> Vec<Stretch> {
    let between = |pair: &[Stretch]| {
        (pair[0].0 == pair[1].0).then(|| (pair[0].0, pair[0].1.end..pair[1].1.start))
    };
    let gaps: Vec<Stretch> = stretches.windows(2).filter_map(between).collect();
    // A gap's neighbours in the rows above and below.
    let beside = |(r, gap): &Stretch| {
        [
            (r - 1, gap.start..gap.end + 1),
            (r + 1, gap.start - 1..gap.end),
        ]
    };
    let meeting = |list: &[Stretch], (r, sites): &Stretch| {
        list.partition_point(|(row, other)| (*row, other.end) <= (*r, sites.start))
            ..list.partition_point(|(row, other)| (*row, other.start) < (*r, sites.end))
    };
    let leaks = |(r, sites): Stretch| {
        let row = &stretches[meeting(stretches, &(r, i64::MIN..i64::MAX))];
        let ends = row.first().zip(row.last());
        ends.is_none_or(|(first, last)| sites.start < first.1.start || sites.end > last.1.end)
    };
    let mut open: Vec<bool> = gaps
        .iter()
        .map(|gap| beside(gap).into_iter().any(leaks))
        .collect();
    let mut queue: Vec<usize> = (0..gaps.len()).filter(|&i| open[i]).collect();
    while let Some(i) = queue.pop() {
        for other in beside(&gaps[i])
            .iter()
            .flat_map(|sites| meeting(&gaps, sites))
        {
            if !std::mem::replace(&mut open[other], true) {
                queue.push(other);
            }
        }
    }
    let closed = gaps.into_iter().zip(open).filter(|(_, open)| !open);
    closed.map(|(gap, _)| gap).collect()
}
