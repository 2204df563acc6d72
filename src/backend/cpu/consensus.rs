//! The consensus of neighbouring cells: votes by tile, groups, and a verdict for each cell.

use super::Cpu;
use super::pool::{take, take_each};
use super::simd::vectorized;
use crate::filter::consensus::{Role, leader_tile};
use crate::filter::evidence::left_behind;
use crate::filter::step::Model;
use crate::grid::Layer;
use crate::numerics::{max, min};
use crate::params::StepParams;

impl Cpu {
    pub(super) fn consensus(&mut self, p: &StepParams) {
        if p.model != Model::DsPhdPlus as u32 {
            return;
        }
        self.vote(p);
        if p.consensus != 0 {
            let (bands, mut joins) = (&self.bands, (Some(&mut self.tiles), Some(&mut self.runs)));
            self.pool.for_each([(joins.0.take(), None), (None, joins.1.take())].into_iter(), |(tiles, runs)| {
                tiles.into_iter().for_each(|tiles| tiles.join());
                runs.into_iter().for_each(|runs| runs.join(bands.iter().flat_map(|band| &band.ballots)));
            });
        }
        self.take_verdicts(p);
    }

    fn vote(&mut self, p: &StepParams) {
        let (vectors, columns, tile_columns, band_tiles) =
            (self.vectors, self.columns, self.tiles.columns, self.band_rows / p.tile_size as usize);
        let (memory, measured_free) = (&self.state.memory, &self.state.layers[Layer::MeasuredFree as usize]);
        let memory_at = |row: u32, column: u32| memory[row as usize * columns + column as usize];
        let clearance_at = |row: u32, column: u32| {
            let around = |centre: u32, len: u32| centre.max(1) as usize - 1..len.min(centre + 2) as usize;
            around(row, p.rows)
                .flat_map(|row| &measured_free[row * columns..][around(column, p.columns)])
                .fold(1.0, |least, &free| min(least, free))
        };
        let (mut votes, mut voted) = (self.tiles.votes.as_mut_slice(), self.tiles.voted.as_mut_slice());
        let tasks = self
            .bands
            .iter_mut()
            .map(|band| (band, take(&mut votes, band_tiles * tile_columns), take(&mut voted, band_tiles)));
        self.pool.for_each(tasks, |(band, votes, voted)| {
            let first_row = band.rows.start / p.tile_size as usize;
            vectorized!(vectors, {
                for ballot in band.ballots.iter_mut().filter(|ballot| ballot.voter.votes()) {
                    let ([row, column], voter) = (ballot.tile(p), &mut ballot.voter);
                    if p.evidence != 0 {
                        voter.observed = max(
                            voter.observed,
                            left_behind(
                                p,
                                [ballot.cell >> 16, ballot.cell & 0xffff],
                                &voter.moments,
                                memory_at,
                                clearance_at,
                            ),
                        );
                    }
                    if p.consensus != 0 {
                        votes[(row - first_row) * tile_columns + column].add(&voter.vote(p));
                        let [first, end] = &mut voted[row - first_row];
                        (*first, *end) = (
                            if *end == 0 { column as u32 } else { (*first).min(column as u32) },
                            (*end).max(column as u32 + 1),
                        );
                        ballot.leader = voter.as_leader(p, (row * tile_columns + column) as u32);
                    }
                }
            });
        });
    }

    fn take_verdicts(&mut self, p: &StepParams) {
        let (vectors, columns, tiles, runs) = (self.vectors, self.columns, &self.tiles, &self.runs);
        let [_, _, dynamic, vx, vy, ..] = &mut self.state.layers;
        let mut layers = [dynamic.as_mut_slice(), vx, vy];
        let tasks = self.bands.iter_mut().map(|band| (take_each(&mut layers, band.rows.len() * columns), band));
        self.pool.for_each(tasks, |([dynamic, vx, vy], band)| {
            vectorized!(vectors, {
                for ballot in &mut band.ballots {
                    let group = tiles.group_near(ballot.tile(p));
                    if ballot.voter.role == Role::Hidden {
                        ballot.advice = ballot.voter.coast(group.is_some());
                        continue;
                    }
                    let mut verdict = ballot.voter.verdict(p, group);
                    if let Some((cells, leader)) = runs.run_at(ballot.place())
                        && let tile = leader_tile(leader) as usize
                        && let Some(group) = tiles.group_at([tile / tiles.columns, tile % tiles.columns])
                    {
                        verdict = verdict.carried_along(p, group, cells);
                    }
                    let [row, column] = ballot.place();
                    let i = (row - band.rows.start) * columns + column;
                    (dynamic[i], [vx[i], vy[i]], ballot.advice) = (verdict.dynamic, verdict.velocity, verdict.advice);
                }
            });
        });
    }
}
