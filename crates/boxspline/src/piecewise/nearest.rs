use super::Affine;

/// A point this close to the border between two cells is on it.
pub(super) const TIE: f64 = 1e-9;

/// The indicator function of the Voronoi cell, shared equally on a tie.
#[derive(Debug)]
pub(super) struct Nearest {
    pub(super) sites: Vec<[i64; 2]>,
    /// For each site, its distance beyond the bisector with each other site.
    pub(super) bisectors: Vec<Vec<Affine>>,
}

impl Nearest {
    pub(super) fn new(candidates: &[(Affine, [i64; 2])]) -> Self {
        let bisectors = |&(own, site): &(Affine, [i64; 2])| {
            let others = candidates.iter().filter(|other| other.1 != site);
            let beyond = |&(distance, site): &(Affine, [i64; 2])| {
                let excess = own - distance;
                let separation = excess.at(site.map(|index| index as f64)).sqrt();
                excess * (0.5 / separation)
            };
            others.map(beyond).collect()
        };
        Self {
            sites: candidates.iter().map(|candidate| candidate.1).collect(),
            bisectors: candidates.iter().map(bisectors).collect(),
        }
    }

    /// For each site, whether its cell holds the point.
    #[inline]
    pub(super) fn holders(&self, uv: [f64; 2]) -> impl Iterator<Item = bool> {
        let holds =
            move |bisectors: &Vec<Affine>| bisectors.iter().all(|beyond| beyond.at(uv) <= TIE);
        self.bisectors.iter().map(holds)
    }

    pub(super) fn weight(&self, uv: [f64; 2], site: [i64; 2]) -> f64 {
        let (mut own, mut all) = (0.0, 0.0);
        for (&other, holds) in self.sites.iter().zip(self.holders(uv)) {
            own += f64::from(holds && other == site);
            all += f64::from(holds);
        }
        own / all
    }
}
