//! Fits the channels of a table, together where they share their points and weights.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::table::Table;
use super::{Kind, Member, Sheet, each};
use crate::Result;
use crate::fit::weighted::{
    Columns, Counts, LastFactor, Meshes, Problem, Region, Tried, Weights, ceilings, scores,
};

/// So many channels are fitted together at most, which bounds the memory for their right-hand sides.
const VALUES: usize = 1 << 24;

/// Channels with the same points and weights, or the reason why they have no fit.
struct Group {
    weights: Result<Arc<Weights>>,
    members: Vec<Member>,
}

impl Table<'_> {
    pub fn fit(&self) -> Result<Vec<Sheet>> {
        let (points, channels) = self.values.dim();
        // Choosing a length takes two passes over the tiles.
        let passes = if self.length(0).is_some() { 1 } else { 3 };
        let runs = lanes::counting(points * channels * passes, || {
            each(&self.rigid_runs(), points, &|run| self.fit_run(run))
        })?;
        let (sheets, faults): (Vec<_>, Vec<_>) =
            runs.into_iter().flatten().partition(Result::is_ok);
        (if sheets.is_empty() { faults } else { sheets })
            .into_iter()
            .collect()
    }

    /// The sheets of channels that have the same region, and why some have none.
    fn fit_run(&self, members: &[Member]) -> Result<Vec<Result<Sheet>>> {
        let meshes = Meshes::new(Arc::new(Region::find(&self.points(members[0].channel))?));
        let groups = self.groups(&meshes.region, members)?;
        let (points, mut tasks, mut results) = (self.values.nrows(), Vec::new(), Vec::new());
        for group in &groups {
            let together = if self.are_counts {
                1
            } else {
                (VALUES / points).max(8)
            };
            match &group.weights {
                Ok(weights) => {
                    tasks.extend(group.members.chunks(together).map(|some| (weights, some)))
                }
                Err(fault) => results.push(Err(fault.clone())),
            }
        }
        let sheets = each(
            &tasks,
            points,
            &|&(weights, members)| match self.are_counts {
                true => Ok(vec![self.fit_counts(&meshes, weights, members[0])?]),
                false => self.fit_values(&meshes, weights, members),
            },
        )?;
        results.extend(sheets.into_iter().flatten().map(Ok));
        Ok(results)
    }

    fn groups(&self, region: &Region, members: &[Member]) -> Result<Vec<Group>> {
        let mut alike = BTreeMap::<Vec<u64>, Vec<Member>>::new();
        for &member in members {
            lanes::checkpoint();
            let bits = self.weights(member.channel)?.into_iter().map(f64::to_bits);
            alike.entry(bits.collect()).or_default().push(member);
        }
        each(&Vec::from_iter(alike), self.values.nrows(), &|(
            bits,
            members,
        )| {
            let weights = Vec::from_iter(bits.iter().copied().map(f64::from_bits));
            let checked = region.check_weights(&weights);
            for member in members.iter().filter(|_| checked.is_ok()) {
                (self.length(member.channel))
                    .map_or(Ok(()), |length| region.check_length(length))?;
            }
            let weights = checked.map(|()| match self.are_counts {
                true => Weights::of_exposures(region, weights),
                false => Weights::new(region, weights),
            });
            Ok(Group {
                weights: weights.map(Arc::new),
                members: members.clone(),
            })
        })
    }

    fn fit_values(
        &self,
        meshes: &Meshes,
        weights: &Arc<Weights>,
        members: &[Member],
    ) -> Result<Vec<Sheet>> {
        let channels = Vec::from_iter(members.iter().map(|member| member.channel));
        let columns = Columns {
            values: &self.values,
            channels: &channels,
        };
        let lengths = match channels
            .iter()
            .map(|&channel| self.length(channel))
            .collect()
        {
            Some(lengths) => lengths,
            None => meshes.choose(members.len(), false, &mut |mesh, lengths| {
                scores(mesh, weights, columns, lengths)
            })?,
        };
        let mut alike = BTreeMap::<u64, Vec<Member>>::new();
        for (length, &member) in lengths.into_iter().zip(members) {
            alike.entry(length.to_bits()).or_default().push(member);
        }
        each(&Vec::from_iter(alike), self.values.nrows(), &|(
            bits,
            members,
        )| {
            let length = f64::from_bits(*bits);
            let mesh = &*meshes.for_length(length)?;
            let channels = &Vec::from_iter(members.iter().map(|member| member.channel));
            let columns = Columns {
                values: &self.values,
                channels,
            };
            let problem = Problem {
                mesh,
                weights,
                length,
            };
            let solution = problem.solve(columns, !self.has_variances(), &LastFactor::default())?;
            Ok(Sheet {
                region: meshes.region.clone(),
                weights: weights.clone(),
                length,
                net: mesh.net.clone(),
                members: members.clone(),
                coefficients: solution.coefficients,
                kind: match self.has_variances() {
                    true => Kind::Known,
                    false => Kind::Estimated(solution.misfits),
                },
            })
        })
    }

    fn fit_counts(
        &self,
        meshes: &Meshes,
        exposures: &Arc<Weights>,
        member: Member,
    ) -> Result<Sheet> {
        let counts = Counts::new(self.values.column(member.channel), exposures);
        let mut tried = Tried::default();
        let length = match self.length(member.channel) {
            Some(length) => length,
            None if counts.is_empty() => meshes.longest(),
            None => meshes.choose(1, true, &mut |mesh, lengths| {
                let scores = counts.scores(mesh, lengths, &mut tried);
                scores.into_iter().map(|score| vec![score]).collect()
            })?[0],
        };
        let mesh = meshes.for_length(length)?;
        let coefficients = counts.fit(&mesh, length, &tried)?;
        Ok(Sheet {
            region: meshes.region.clone(),
            weights: exposures.clone(),
            length,
            net: mesh.net.clone(),
            members: vec![member],
            kind: Kind::Counts(ceilings(&mesh, &coefficients, exposures)),
            coefficients,
        })
    }
}
