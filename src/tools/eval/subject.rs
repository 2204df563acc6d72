//! What a filter is scored on.

use super::kitti::Drive;
use super::labelled::Labelled;
use crate::tools::sim::{Scene, Simulation};
use anyhow::{Result, bail};
use std::path::Path;

/// A simulated scene or a labelled drive.
#[derive(Debug, Clone)]
pub enum Subject {
    /// Everything in it is known.
    Scene(Box<Scene>),
    /// Only its labelled objects are known.
    Drive(Drive),
}

impl From<Scene> for Subject {
    fn from(scene: Scene) -> Self {
        Self::Scene(Box::new(scene))
    }
}

impl Subject {
    /// Opens a built-in scene by its name, a scene file, or the folder of a KITTI drive.
    pub fn open(name: impl AsRef<Path>) -> Result<Self> {
        let path = name.as_ref();
        if let Some(name) = path.to_str().filter(|name| Scene::BUILTIN.contains(name)) {
            Ok(Scene::builtin(name)?.into())
        } else if path.is_dir() {
            Ok(Self::Drive(Drive::open(path)?))
        } else if path.exists() {
            // The path keeps a changed copy of a scene apart from the original.
            let mut scene = Scene::load(path)?;
            scene.name = path.display().to_string();
            Ok(scene.into())
        } else {
            bail!(
                "`{}` is no file, folder or built-in scene; the scenes are {}",
                path.display(),
                Scene::BUILTIN.join(", ")
            )
        }
    }

    /// The name of the scene or of the drive's folder.
    pub fn name(&self) -> &str {
        match self {
            Self::Scene(scene) => &scene.name,
            Self::Drive(drive) => &drive.name,
        }
    }

    /// What happens in it.
    pub fn description(&self) -> &str {
        match self {
            Self::Scene(scene) => &scene.description,
            Self::Drive(_) => "A KITTI raw drive with its tracklet labels (Geiger et al.)",
        }
    }

    /// Whether it has any radar.
    pub fn has_radar(&self) -> bool {
        matches!(self, Self::Scene(scene) if scene.has_radar())
    }

    pub(super) fn is_complete(&self) -> bool {
        matches!(self, Self::Scene(_))
    }

    /// The name of each body, by id.
    pub(super) fn names(&self) -> Vec<String> {
        match self {
            Self::Scene(scene) => scene.names(),
            Self::Drive(drive) => drive.names.clone(),
        }
    }

    pub(super) fn play(&self, seed: u64, radar: bool) -> Result<Box<dyn Labelled + '_>> {
        Ok(match self {
            Self::Scene(scene) => Box::new(Simulation::new(scene, seed, radar)),
            Self::Drive(drive) => Box::new(drive.play()?),
        })
    }
}
