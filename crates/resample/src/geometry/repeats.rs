//! Finds the points that repeat one another but for a pointing error.
//!
//! Repeats show as more close pairs than chance would give, at a distance that is small beside the
//! gaps between the groups. Random points, lattices and dithers have no such excess, and stay as
//! they are.

use super::{Point, Tree};

/// A group and its surroundings are judged from so many points, with so many neighbours each. The
/// second look is for groups that are too large for the first.
const LOOKS: [(usize, usize); 2] = [(512, 48), (64, 256)];

/// The most of the area between the groups that their own may be.
const TIGHT: f64 = 0.2;

/// An instrument may have a few dozen small bundles of fibres. More groups than this are repeats.
const BUNDLES: f64 = 50.0;

/// The distance within which points are repeats, if the tree has many.
pub(super) fn radius(tree: &Tree) -> Option<f64> {
    let (most, [(samples, count), (fewer, more)]) = ((tree.points().len() / 6).max(5), LOOKS);
    if most >= tree.points().len() {
        return None;
    }
    let near = look(tree, samples, count.min(most));
    let are_many = tree.points().len() as f64 >= BUNDLES * count as f64;
    let looks_further = most > count && (near.is_none() || are_many);
    let far = looks_further
        .then(|| look(tree, fewer, more.min(most)))
        .flatten();
    near.into_iter().chain(far).reduce(f64::max)
}

/// For each point of the tree, the number of its group, and how many groups there are.
pub(super) fn groups(tree: &Tree, positions: &[Point], radius: f64) -> (Vec<u32>, usize) {
    let (mut groups, mut count, mut found) = (vec![u32::MAX; positions.len()], 0, Vec::new());
    let mut within = |at: Point| {
        let mut wanted = 8;
        loop {
            tree.nearest(at, wanted, &mut found);
            let near = found.partition_point(|point| point.0 <= radius * radius);
            if near < wanted {
                return Vec::from_iter(found[..near].iter().map(|point| point.1 as usize));
            }
            wanted *= 4;
        }
    };
    for (number, &position) in positions.iter().enumerate() {
        lanes::checkpoint_at(number);
        if groups[number] != u32::MAX {
            continue;
        }
        // The first point of a group can lie at its edge, so the group is taken around their mean.
        let mut near = within(position);
        near.retain(|&other| groups[other] == u32::MAX);
        let mean = |i: usize| {
            near.iter()
                .map(|&other| positions[other][i] - position[i])
                .sum::<f64>()
                / near.len() as f64
        };
        for member in within([0, 1].map(|i| position[i] + mean(i)))
            .into_iter()
            .chain([number])
        {
            groups[member] = groups[member].min(count);
        }
        count += 1;
    }
    (groups, count as usize)
}

/// Some points from all over the tree.
fn sampled(tree: &Tree, count: usize) -> impl ExactSizeIterator<Item = Point> {
    let (points, count) = (tree.points(), count.min(tree.points().len()));
    (0..count).map(move |i| points[i * points.len() / count].0)
}

/// A quick look, which spares lattices and dithers the others.
pub(super) fn has_close_pairs(tree: &Tree) -> bool {
    let mut found = Vec::new();
    let is_close = |&point: &Point| {
        tree.nearest(point, 13, &mut found);
        16.0 * found[1].0 < found[found.len() - 1].0
    };
    sampled(tree, 64).filter(is_close).count() >= 4
}

fn look(tree: &Tree, samples: usize, count: usize) -> Option<f64> {
    let points = sampled(tree, samples);
    let (samples, mut found) = (points.len() as f64, Vec::new());
    let (mut squares, mut nearest) = (Vec::new(), Vec::new());
    // The neighbours for a unit of squared distance, as measured out to each rank.
    let mut densities = vec![0.0; count + 1];
    for point in points {
        tree.nearest(point, count + 1, &mut found);
        for rank in 1..=count {
            densities[rank] += rank as f64 / found[rank].0 / samples;
        }
        nearest.push(found[1].0);
        squares.extend(found[1..].iter().map(|other| other.0));
    }
    let density = densities[count];
    // Further out, no group could be tight.
    squares.retain(|square| density * square <= TIGHT * (count + 1) as f64);
    squares.sort_unstable_by(f64::total_cmp);

    let are_few = |size: f64| (tree.points().len() as f64) < BUNDLES * size;
    // The squared distance at which the excess of neighbours peaks, and the size of a group. The
    // search ends at the first peak if the next may be that of whole bundles.
    let (mut best, mut peak) = (None::<(f64, f64)>, 0.0);
    for (rank, square) in (1..).zip(squares) {
        let (seen, by_chance) = (f64::from(rank) / samples, density * square);
        if are_few(1.0 + seen) && best.is_some_and(|best| square > 9.0 * best.0) {
            break;
        }
        // The density is underestimated at a rim, and chance itself varies.
        let doubt = 0.05 + 0.4 * by_chance + 4.0 * (2.8 * by_chance / samples).sqrt();
        let excess = seen - by_chance;
        if by_chance <= TIGHT * (1.0 + seen) && excess > doubt.max(peak) {
            (best, peak) = (Some((square, 1.0 + seen)), excess);
        }
    }
    let (square, size) = best?;
    let middle = nearest.len() / 2;
    let usual = *nearest.select_nth_unstable_by(middle, f64::total_cmp).1;
    // A bundle is evenly filled, or holds many more points than there are bundles.
    let is_even = size >= 6.0 && usual * size > 0.6 * square;
    let is_large = size * size > 4.0 * tree.points().len() as f64;
    let are_bundles = are_few(size) && (is_even || is_large);
    // A narrow or peaked cloud has an excess at every distance, and repeats only at their own.
    let nearby = densities[count.min((4.0 * size) as usize + 2)] * square;
    let stand_out = size - 1.0 > (1.8 + 100.0 / tree.points().len() as f64) * nearby;
    // One clump is no pattern either.
    let share = nearest.iter().filter(|&&own| own <= square).count() as f64 / samples;
    let groups = tree.points().len() as f64 * share / (1.0 + (size - 1.0) / share);
    (stand_out && groups > 4.5 && !are_bundles).then(|| 2.0 * square.sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_clouds_have_no_repeats_even_if_narrow_or_peaked() {
        let mut rng = fastrand::Rng::with_seed(1);
        let shapes: [fn(Point) -> Point; 3] = [
            |point| point,
            |[x, y]| [20.0 * x, y],
            |[x, y]| [x.powi(3) * (7.0 * y).cos(), x.powi(3) * (7.0 * y).sin()],
        ];
        for (count, shape) in [8, 15, 100, 600]
            .into_iter()
            .flat_map(|count| shapes.map(|shape| (count, shape)))
        {
            for _ in 0..10 {
                let points = (0..count).map(|number| (shape([rng.f64(), rng.f64()]), number));
                assert_eq!(radius(&Tree::new(points.collect())), None, "of {count}");
            }
        }
    }
}
