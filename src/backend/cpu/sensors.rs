//! The sensor stage: each sweep's returns, their motion, and their place in the measurement grid.

use super::Cpu;
use super::cloud::Targets;
use super::fuse::Evidence;
use super::points::Cloud;
use super::search::{FreeSpace, Present};
use super::simd::{prefetch, vectorized};
use crate::numerics::max;
use crate::params::{Blob, Cue};
use crate::sensor::Measurement;
use crate::sensor::blobs::blob_at;
use crate::sensor::body::square_of;
use crate::sensor::motion::field::stamp;
use crate::sensor::motion::image::PIXELS;
use crate::sensor::motion::segment::at_step;
use crate::sensor::motion::surface::{CENTRE, Past, holds_surface};
use crate::sensor::plan::{Input, Pass, Plan};
use crate::sensor::rays::splat;

/// How many members ahead their cells are loaded.
const AHEAD: usize = 16;

impl Cpu {
    /// Returns the number of points of clouds that are not finite.
    pub(super) fn sense(&mut self, plan: &Plan, measurements: &[Measurement<'_>]) -> usize {
        self.observed.clear();
        self.segments.is_new_step = true;
        if std::mem::replace(&mut self.has_cues, plan.has_cues()) {
            self.cue_words.fill(0);
        }
        // Blobs come first, so that their Doppler speeds can help to register the sweeps.
        let starts_with_blobs = !plan.blobs.is_empty() || plan.passes.is_empty();
        if starts_with_blobs {
            self.paint(&plan.blobs);
            self.fuse(Evidence::HitsAlone, true, None);
        }
        let mut dropped = 0;
        for (number, pass) in plan.passes.iter().enumerate() {
            let (evidence, free) = match &pass.input {
                Input::Scan { reach, returns } => {
                    self.gather_scan(pass, &plan.returns[returns.clone()]);
                    let reach = &plan.reach[reach.clone()];
                    (Evidence::Scan(&pass.rays, reach), FreeSpace::Beams(reach))
                }
                Input::Cloud { cloud, measurement } => {
                    let points = measurements[*measurement].points();
                    dropped += self.gather_cloud(pass, &Cloud { p: &pass.rays, c: cloud, b: &pass.body, points });
                    (Evidence::Cloud(&pass.rays), FreeSpace::Masses(&[]))
                }
                Input::Grid { measurement } => {
                    let (occupied, free) =
                        measurements[*measurement].own_grid().on_host().expect("the plan refuses device memory");
                    self.gather_grid(pass, occupied);
                    (Evidence::Grid(occupied, free), FreeSpace::Masses(free))
                }
            };
            self.observe(pass, free, &plan.cues);
            let slot = (pass.sweep.enabled != 0).then_some(pass.sweep.slot as usize);
            self.fuse(evidence, number == 0 && !starts_with_blobs, slot);
            self.keep(pass);
        }
        dropped
    }

    fn gather_scan(&mut self, pass: &Pass, returns: &[[f32; 2]]) {
        vectorized!(self.vectors, {
            for &[x, y] in returns {
                if !self.returns.is_own(&pass.body, &self.state.records, square_of(&pass.body, [x, y, 0.0]).1) {
                    self.returns.add(&pass.rays, [x, y, 0.0]);
                }
            }
        });
    }

    fn gather_cloud(&mut self, pass: &Pass, cloud: &Cloud<'_>) -> usize {
        let pixels = (pass.sweep.enabled != 0).then_some(self.rays.words.as_mut_slice());
        let targets =
            Targets { returns: &mut self.returns, observed: &mut self.observed, records: &self.state.records, pixels };
        let dropped = self.tables.build(&mut self.pool, self.vectors, cloud, targets);
        if pass.sweep.enabled != 0 {
            let image = &mut self.state.images[pass.sweep.slot as usize * PIXELS..][..PIXELS];
            self.rays.spread(&mut self.pool, self.vectors, image);
        }
        dropped
    }

    fn gather_grid(&mut self, pass: &Pass, occupied: &[f32]) {
        if pass.sweep.enabled != 0 {
            for (cell, _) in (0..).zip(occupied).filter(|(_, mass)| holds_surface(**mass)) {
                self.returns.add_to(cell, CENTRE);
            }
        }
    }

    /// Marks the cells that the sweep's returns occupy, with what it says of their motion.
    fn observe(&mut self, pass: &Pass, free: FreeSpace<'_>, cues: &[Cue]) {
        let (p, [_, _, dynamic, vx, vy, ..]) = (&pass.rays, &self.state.layers);
        let past = Past {
            p,
            s: &pass.sweep,
            images: &self.state.images,
            fields: &self.state.fields,
            layers: [dynamic, vx, vy],
        };
        let cue_words = self.has_cues.then_some(self.cue_words.as_slice());
        let present = Present { returns: &self.returns, free, cues, cue_words, heights: &self.observed.heights };
        self.segments.observe(&mut self.pool, self.vectors, &past, &present);
        let has_own_masses = matches!(pass.input, Input::Grid { .. });
        vectorized!(self.vectors, {
            for (index, member) in self.segments.members.iter().enumerate() {
                if let Some(later) = self.segments.members.get(index + AHEAD) {
                    prefetch(&self.hits, later.cell as usize);
                    self.observed.prefetch(later.cell);
                }
                splat(p, at_step(&pass.sweep, member.surface.position, member.observation), |cell, mass| {
                    if !has_own_masses {
                        self.hits[cell as usize] = max(self.hits[cell as usize], mass);
                    }
                    self.observed.raise(cell, member.observation, 0.0);
                });
            }
        });
    }

    /// Completes the sweep's likelihood field, and forgets its returns.
    fn keep(&mut self, pass: &Pass) {
        let (cells, vectors, members) = (self.hits.len(), self.vectors, &self.segments.members);
        self.returns.finish(&pass.body, &mut self.state.records);
        if pass.sweep.enabled == 0 {
            return;
        }
        let (field, radius) = (&mut self.state.fields[pass.sweep.slot as usize * cells..][..cells], pass.sweep.radius);
        // Each thread reads all members, and stamps what falls in its own rows.
        let rows = (pass.rays.rows as usize).div_ceil(self.pool.threads());
        self.pool.for_each((0..).step_by(rows).zip(field.chunks_mut(rows * self.columns)), |(first, field)| {
            let (reach, before) =
                (first as f32 - radius - 1.0..(first + rows) as f32 + radius + 1.0, first * self.columns);
            vectorized!(vectors, {
                for member in members.iter().filter(|member| reach.contains(&member.surface.position[1])) {
                    stamp(&pass.rays, radius, member.surface.position, member.observation, |cell, byte| {
                        if let Some(kept) = field.get_mut((cell as usize).wrapping_sub(before)) {
                            *kept = (*kept).max(byte as u8);
                        }
                    });
                }
            });
        });
    }

    /// Each cell takes the greatest mass and the likeliest cue of the blobs that cover it.
    fn paint(&mut self, blobs: &[Blob]) {
        let (vectors, columns, cells) = (self.vectors, self.columns, self.band_rows * self.columns);
        let tasks = self.bands.iter().zip(self.hits.chunks_mut(cells).zip(self.cue_words.chunks_mut(cells)));
        self.pool.for_each(tasks, |(band, (hits, words))| {
            vectorized!(vectors, {
                for blob in blobs {
                    for row in band.rows.start.max(blob.first_row as usize)
                        ..band.rows.end.min((blob.first_row + blob.rows) as usize)
                    {
                        let first = (row - band.rows.start) * columns + blob.first_column as usize;
                        for column in 0..blob.columns {
                            let (i, (mass, word)) =
                                (first + column as usize, blob_at(blob, row as u32, blob.first_column + column));
                            (hits[i], words[i]) = (max(hits[i], mass), words[i].max(word));
                        }
                    }
                }
            });
        });
    }
}
