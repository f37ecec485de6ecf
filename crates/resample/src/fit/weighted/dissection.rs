//! The order in which the sites of a lattice are eliminated, and the entries that this fills.
//!
//! A strip of sites cuts the set in two halves that share no entry of the matrix. Each half is cut
//! likewise, and eliminated before the strip (George, "Nested Dissection of a Regular Finite Element
//! Mesh"). The strips, and the pieces that are too small to cut, are the fronts.

use super::runs::NONE;
use crate::geometry::Site;

/// Matrices are held in blocks of so many rows and columns.
pub(super) const BLOCK: usize = 8;

/// So many sites are not cut further.
const LEAF: usize = 32;

/// Sites that are eliminated together. A place is a site's rank in the order of elimination, in
/// which each front starts at a whole block.
#[derive(Default)]
pub(super) struct Front {
    /// The place of its first site, and how many it has.
    pub first: usize,
    pub own: usize,
    /// The later places that its sites are tied to, in ascending order.
    pub border: Vec<u32>,
    /// For each of those, its row in the parent: the parent's own rows, and then its border's.
    pub in_parent: Vec<u32>,
    /// How many fronts it is the parent of. They come before it.
    pub children: usize,
    /// The entries of the matrix that belong to it: the number of each, its row and its column.
    pub entries: Vec<(u32, u16, u16)>,
    /// Where its part of a factor starts, in lines.
    pub panel: usize,
}

impl Front {
    /// The rows of its own sites, up to a whole block.
    #[inline(always)]
    pub fn height(&self) -> usize {
        self.own.next_multiple_of(BLOCK)
    }

    /// Those, and the rows of its border, up to a whole block.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.height() + self.border.len().next_multiple_of(BLOCK)
    }

    /// The lines that its part of a factor takes.
    #[inline(always)]
    pub fn lines(&self) -> usize {
        self.height() * self.width() / BLOCK
    }
}

/// What the factors of all symmetric matrices with the same entries have in common.
pub(crate) struct Pattern {
    pub(super) fronts: Vec<Front>,
    /// The place of each site, and how many places there are.
    pub(super) places: Vec<u32>,
    pub(super) len: usize,
    /// How many entries a matrix has.
    pub(super) entries: usize,
}

impl Pattern {
    /// `partners` has an equally long list for each site. Each item is an entry of the matrix, which
    /// ties the site to the one of that number, or to [`NONE`]. A pair is listed at one of its sites.
    /// Partners are at most `reach` steps apart, but for a few, as across a periodic boundary.
    ///
    /// The sites must be few enough for a front to have under 65,536 rows.
    pub fn new(sites: &[Site], partners: &[u32], reach: i64) -> Self {
        let each = partners.len() / sites.len();
        let mut items =
            Vec::from_iter(sites.iter().zip(0..).map(|(&[q, r], i)| ([q, r, q + r], i)));
        let is_far = |(at, site): &Item| {
            let others = partners[*site as usize * each..][..each].iter();
            others
                .filter_map(|&other| sites.get(other as usize))
                .any(|[q, r]| {
                    (q - at[0])
                        .abs()
                        .max((r - at[1]).abs())
                        .max((q + r - at[2]).abs())
                        > reach
                })
        };
        let near = partition(&mut items, |item| !is_far(item));
        let mut pattern = Self {
            fronts: Vec::new(),
            places: vec![0; sites.len()],
            len: 0,
            entries: partners.len(),
        };
        let (near, far) = items.split_at_mut(near);
        let roots = pattern.dissect(near, reach);
        pattern.add_front(far, roots);
        pattern.fill(partners, each);
        pattern
    }

    /// The lines that a factor takes.
    pub(super) fn lines(&self) -> usize {
        (self.fronts.last()).map_or(0, |last| last.panel + last.lines())
    }

    /// Adds the fronts of these sites, and tells how many of them are left without a parent.
    fn dissect(&mut self, items: &mut [Item], reach: i64) -> usize {
        if items.len() <= LEAF {
            return self.add_front(items, 0);
        }
        let (axis, strip) = thinnest_cut(items, reach);
        let before = partition(items, |item| item.0[axis] < strip.start);
        let (before, rest) = items.split_at_mut(before);
        let after = partition(rest, |item| item.0[axis] >= strip.end);
        let (after, strip) = rest.split_at_mut(after);
        let children = self.dissect(before, reach) + self.dissect(after, reach);
        self.add_front(strip, children)
    }

    fn add_front(&mut self, items: &mut [Item], children: usize) -> usize {
        if items.is_empty() {
            return children;
        }
        items.sort_unstable_by_key(|item| item.1);
        for (place, item) in (self.len as u32..).zip(&*items) {
            self.places[item.1 as usize] = place;
        }
        let front = Front {
            first: self.len,
            own: items.len(),
            children,
            ..Front::default()
        };
        self.len += front.height();
        self.fronts.push(front);
        1
    }

    /// Finds the border and the entries of each front.
    fn fill(&mut self, partners: &[u32], each: usize) {
        let mut owners = Vec::new();
        for (number, front) in self.fronts.iter().enumerate() {
            owners.resize(owners.len() + front.height() / BLOCK, number);
        }
        let mut listed = vec![Vec::new(); self.fronts.len()];
        for (site, (partners, &place)) in partners.chunks(each).zip(&self.places).enumerate() {
            for (entry, &other) in ((site * each) as u32..).zip(partners) {
                if other != NONE {
                    let other = self.places[other as usize];
                    let (row, column) = (place.min(other), place.max(other));
                    listed[owners[row as usize / BLOCK]].push((entry, row, column));
                }
            }
        }
        let (mut seen, mut rows) = (vec![usize::MAX; self.len], vec![0; self.len]);
        let (mut orphans, mut panel) = (Vec::<usize>::new(), 0);
        for (number, listed) in listed.into_iter().enumerate() {
            let (earlier, rest) = self.fronts.split_at_mut(number);
            let front = &mut rest[0];
            let children = orphans.split_off(orphans.len() - front.children);
            let inherited = children.iter().flat_map(|&child| &earlier[child].border);
            let own = front.first..front.first + front.height();
            for &place in inherited.chain(listed.iter().map(|entry| &entry.2)) {
                let is_new = std::mem::replace(&mut seen[place as usize], number) != number;
                if is_new && place as usize >= own.end {
                    front.border.push(place);
                }
            }
            front.border.sort_unstable();
            let places = own.chain(front.border.iter().map(|&place| place as usize));
            (places.zip(0..)).for_each(|(place, row)| rows[place] = row);
            let row = |place: u32| -> u32 { rows[place as usize] };
            for child in children {
                earlier[child].in_parent = earlier[child].border.iter().copied().map(row).collect();
            }
            let placed = |(entry, a, b)| (entry, row(a) as u16, row(b) as u16);
            front.entries = listed.into_iter().map(placed).collect();
            front.panel = panel;
            panel += front.lines();
            orphans.push(number);
        }
    }
}

/// A site's coordinates across the three directions of the lattice, and its number.
type Item = ([i64; 3], u32);

/// Of the three strips that halve the sites, the axis and the extent of the one that holds fewest.
fn thinnest_cut(items: &[Item], reach: i64) -> (usize, std::ops::Range<i64>) {
    let mut along = Vec::with_capacity(items.len());
    let cut = |axis: usize| {
        along.clear();
        along.extend(items.iter().map(|item| item.0[axis]));
        let start = *along.select_nth_unstable(items.len() / 2).1 - reach / 2;
        let strip = start..start + reach;
        let held = along.iter().filter(|k| strip.contains(k)).count();
        (held, axis, strip)
    };
    let [first, second, third] = [0, 1, 2].map(cut);
    let thinner = |a, b| std::cmp::min_by_key(a, b, |cut: &(usize, _, _)| cut.0);
    let (_, axis, strip) = thinner(thinner(first, second), third);
    (axis, strip)
}

/// Moves the items that pass a test to the start, and counts them.
fn partition(items: &mut [Item], passes: impl Fn(&Item) -> bool) -> usize {
    let mut count = 0;
    for i in 0..items.len() {
        if passes(&items[i]) {
            items.swap(count, i);
            count += 1;
        }
    }
    count
}
