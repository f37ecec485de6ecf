use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::nearest::Nearest;
use super::{Affine, Patch};

/// A convex region, and how it is divided.
#[derive(Debug)]
pub enum Node {
    /// A region with one polynomial for each site.
    Patch(Patch),
    /// A point belongs to the child whose function is lowest there. There is at least one.
    Lowest(Vec<(Affine, Node)>),
}

impl Node {
    /// The patch that holds a point.
    #[inline]
    pub fn locate(&self, uv: [f64; 2]) -> &Patch {
        let mut node = self;
        loop {
            match node {
                Self::Patch(patch) => return patch,
                Self::Lowest(children) => node = &children[lowest(children, uv)].1,
            }
        }
    }

    fn number_patches(&mut self, next: &mut usize) {
        match self {
            Self::Patch(patch) => (patch.number, *next) = (*next, *next + 1),
            Self::Lowest(children) => children
                .iter_mut()
                .for_each(|child| child.1.number_patches(next)),
        }
    }

    /// All its patches, in the order of their numbers.
    pub fn patches(&self) -> Vec<&Patch> {
        match self {
            Self::Patch(patch) => vec![patch],
            Self::Lowest(children) => children
                .iter()
                .flat_map(|child| child.1.patches())
                .collect(),
        }
    }
}

/// The tree of a continuous kernel's regions.
#[inline]
pub fn regions(patches: &Patches) -> Option<&Node> {
    match &*patches.pieces {
        Pieces::Polynomial(root) => Some(root),
        Pieces::Nearest(_) => None,
    }
}

#[inline]
pub(super) fn lowest(children: &[(Affine, Node)], uv: [f64; 2]) -> usize {
    let mut best = (0, f64::INFINITY);
    for (index, (function, _)) in children.iter().enumerate() {
        let height = function.at(uv);
        // Points come in no order, so a branch would be a coin toss.
        best = std::hint::select_unpredictable(height < best.1, (index, height), best);
    }
    best.0
}

pub(super) enum Pieces {
    Polynomial(Node),
    Nearest(Nearest),
}

/// The weights that a kernel gives to the sites around one cell of the lattice.
///
/// A point is `uv` in [0, 1]², and sites are relative to the cell's corner. Clones share the tables.
#[derive(Clone)]
pub struct Patches {
    pub(super) pieces: Arc<Pieces>,
    degree: usize,
    max_sites: usize,
    reach: [RangeInclusive<i64>; 2],
}

impl Patches {
    /// A continuous kernel, from the tree of its regions in the unit square.
    pub fn new(mut root: Node) -> Self {
        root.number_patches(&mut 0);
        let patches = root.patches();
        let degree = patches[0].degree;
        let (max_sites, reach) = extent(patches.iter().map(|patch| &patch.sites));
        Self {
            pieces: Arc::new(Pieces::Polynomial(root)),
            degree,
            max_sites,
            reach,
        }
    }

    /// The nearest-site kernel, from the squared distance to each site less a common term.
    ///
    /// Sites within 1e-9 of a tie, in the unit of that distance, share the weight.
    pub fn nearest(candidates: &[(Affine, [i64; 2])]) -> Self {
        let nearest = Nearest::new(candidates);
        let (max_sites, reach) = extent(std::iter::once(&nearest.sites));
        Self {
            pieces: Arc::new(Pieces::Nearest(nearest)),
            degree: 0,
            max_sites,
            reach,
        }
    }

    /// The ranges of q and r in which all sites lie.
    pub fn reach(&self) -> [RangeInclusive<i64>; 2] {
        self.reach.clone()
    }

    /// The total degree of the polynomials.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The most sites that a point has: the least length of the buffers given to the other methods.
    pub fn max_sites(&self) -> usize {
        self.max_sites
    }

    /// The weight of one site.
    pub(super) fn weight(&self, uv: [f64; 2], site: [i64; 2]) -> f64 {
        match &*self.pieces {
            Pieces::Polynomial(root) => root.locate(uv).weight(uv, site),
            Pieces::Nearest(nearest) => nearest.weight(uv, site),
        }
    }

    /// The derivatives of one site's weight along u and v.
    pub(super) fn gradient(&self, uv: [f64; 2], site: [i64; 2]) -> [f64; 2] {
        match &*self.pieces {
            Pieces::Polynomial(root) => root.locate(uv).gradient(uv, site),
            Pieces::Nearest(_) => [0.0; 2],
        }
    }
}

impl fmt::Debug for Patches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Patches")
            .field("degree", &self.degree)
            .field("reach", &self.reach)
            .finish_non_exhaustive()
    }
}

/// The length of the longest list of sites, and the ranges that hold them all.
fn extent<'a>(
    lists: impl Iterator<Item = &'a Vec<[i64; 2]>> + Clone,
) -> (usize, [RangeInclusive<i64>; 2]) {
    let reach = [0, 1].map(|axis| {
        let indices = lists.clone().flatten().map(move |site| site[axis]);
        indices.clone().min().unwrap_or(0)..=indices.max().unwrap_or(0)
    });
    (lists.map(Vec::len).max().unwrap_or(0), reach)
}
