//! Copies of the device's state on the host, made only when they are asked for.

use super::driver::{Buffer, Gpu, Pinned};
use super::filter::DeviceState;
use crate::backend::{Particles, State};
use crate::error::Result;
use crate::filter::particle::OUTSIDE;
use crate::grid::Layer;
use crate::memory::zeroed;

#[derive(Default)]
pub(super) struct Copies {
    layers: [Option<Pinned<f32>>; Layer::COUNT],
    is_fresh: [bool; Layer::COUNT],
    forecast: Option<Pinned<f32>>,
    /// Each part is empty until it is first fetched.
    pub state: State,
}

fn download(gpu: &Gpu, source: &Buffer<f32>, copy: &mut Option<Pinned<f32>>) -> Result<()> {
    let copy = match copy {
        Some(copy) => copy,
        None => copy.insert(Pinned::new(gpu, source.len())?),
    };
    copy.download(gpu, 0..source.len(), source, 0)?;
    copy.wait(gpu).map(drop)
}

fn downloaded(copy: &Option<Pinned<f32>>) -> &[f32] {
    copy.as_ref().and_then(Pinned::get).expect("it was fetched")
}

fn read<T: bytemuck::Pod>(gpu: &Gpu, source: &Buffer<T>) -> Result<Vec<T>> {
    let mut values = zeroed(source.len())?;
    source.read(gpu, 0, &mut values).map(|()| values)
}

impl Copies {
    /// The device's state is about to change.
    pub fn forget(&mut self) {
        self.is_fresh = [false; Layer::COUNT];
    }

    pub fn fetch(&mut self, gpu: &Gpu, device: &DeviceState, layer: Layer) -> Result<()> {
        let index = layer as usize;
        if !self.is_fresh[index] {
            download(gpu, &device.layers[index], &mut self.layers[index])?;
            self.is_fresh[index] = true;
        }
        Ok(())
    }

    pub fn layer(&self, layer: Layer) -> &[f32] {
        downloaded(&self.layers[layer as usize])
    }

    pub fn fetch_forecast(&mut self, gpu: &Gpu, forecast: &Buffer<f32>) -> Result<()> {
        download(gpu, forecast, &mut self.forecast)
    }

    pub fn forecast(&self) -> &[f32] {
        downloaded(&self.forecast)
    }

    pub fn fetch_particles(&mut self, gpu: &Gpu, device: &DeviceState) -> Result<()> {
        let mut particles = Particles::new(device.particles.len())?;
        for (index, words) in
            read(gpu, &device.particles)?.into_iter().enumerate().filter(|(_, words)| words[0] != OUTSIDE)
        {
            particles.words.iter_mut().zip(words).for_each(|(array, word)| array[index] = word);
        }
        particles.mass = read(gpu, &device.particle_mass)?[0];
        self.state.particles = particles;
        Ok(())
    }

    pub fn fetch_state(&mut self, gpu: &Gpu, device: &DeviceState) -> Result<()> {
        for (copy, layer) in self.state.layers.iter_mut().zip(&device.layers) {
            *copy = read(gpu, layer)?;
        }
        self.state.carried = read(gpu, &device.carried)?;
        self.fetch_particles(gpu, device)
    }

    pub fn bytes(&self) -> usize {
        let pinned: usize = self.layers.iter().chain([&self.forecast]).flatten().map(Pinned::len).sum();
        4 * (pinned + (Layer::COUNT + 1) * self.state.carried.len() + 4 * self.state.particles.words[0].len())
    }
}

/// The particles as the device holds them.
pub(super) fn interleaved(particles: &Particles) -> Result<Vec<[u32; 4]>> {
    let mut vectors: Vec<[u32; 4]> = zeroed(particles.words[0].len())?;
    for (index, vector) in vectors.iter_mut().enumerate() {
        *vector = particles.words.each_ref().map(|words| words[index]);
    }
    Ok(vectors)
}

pub(super) fn write_state(gpu: &Gpu, state: &State, particles: &[[u32; 4]], device: &DeviceState) -> Result<()> {
    device.particles.write(gpu, 0, particles)?;
    device.particle_mass.write(gpu, 0, &[state.particles.mass])?;
    device.layers.iter().zip(&state.layers).try_for_each(|(buffer, layer)| buffer.write(gpu, 0, layer))?;
    device.carried.write(gpu, 0, &state.carried)
}
