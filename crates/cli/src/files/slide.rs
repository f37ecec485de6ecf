//! Where things are in a Space Ranger folder.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::InFile;

pub struct Slide {
    /// The folder of the matrices, usually `outs`.
    pub folder: PathBuf,
    pub positions: PathBuf,
}

impl Slide {
    /// `path` is `outs`, or the folder above it.
    pub fn open(path: &Path) -> Result<Self> {
        let outs = path.join("outs");
        let folder = if outs.is_dir() { &outs } else { path };
        let spatial = folder.join("spatial");
        let spatial = if spatial.is_dir() { &spatial } else { folder };
        let names = [
            "tissue_positions.csv",
            "tissue_positions_list.csv",
            "tissue_positions.csv.gz",
            "tissue_positions_list.csv.gz",
        ];
        let Some(positions) = entry_ending_in(spatial, &names)? else {
            let parquet = entry_ending_in(spatial, &["tissue_positions.parquet"])?;
            if parquet.is_some() || folder.join("binned_outputs").is_dir() {
                bail!(
                    "this is Visium HD, whose bins are square already and whose positions are in Parquet; hexwarp reads the hexagonal Visium"
                );
            }
            bail!(
                "this is a folder without Space Ranger's spatial/tissue_positions.csv; name its outs folder, or a file"
            );
        };
        Ok(Self {
            folder: folder.to_owned(),
            positions,
        })
    }
}

/// The image `hires` or `lowres` beside a file of positions, and its pixels per unit of those.
pub fn tissue_image(positions: &Path, size: &str) -> Result<Option<(PathBuf, f64)>> {
    let spatial = positions
        .parent()
        .filter(|folder| folder.is_dir())
        .unwrap_or(Path::new("."));
    let name = format!("tissue_{size}_image.png");
    let image = entry_ending_in(spatial, &[&name, &format!("{name}.gz")])?;
    let (Some(image), Some(path)) = (
        image,
        entry_ending_in(
            spatial,
            &["scalefactors_json.json", "scalefactors_json.json.gz"],
        )?,
    ) else {
        return Ok(None);
    };
    let key = format!("tissue_{size}_scalef");
    let read = || {
        let scales: serde_json::Value = serde_json::from_reader(super::unpacked(&path)?)?;
        let scale = scales[&key].as_f64().filter(|&scale| scale > 0.0);
        scale.with_context(|| format!("it has no {key} above 0"))
    };
    Ok(Some((image, read().in_file(&path)?)))
}

/// The pixels of `image` per unit of the positions, if it has the name of one of their slide's own.
pub fn own_image_scale(positions: &Path, image: &Path) -> Option<f64> {
    let own = |size| tissue_image(positions, size).ok()?;
    let mut images = ["hires", "lowres"].into_iter().filter_map(own);
    Some(
        images
            .find(|(own, _)| own.file_name() == image.file_name())?
            .1,
    )
}

/// The entry with the first of `names` that is there. Downloads have the sample's name in front.
pub fn entry_ending_in(folder: &Path, names: &[&str]) -> Result<Option<PathBuf>> {
    let paths = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    for name in names {
        if folder.join(name).exists() {
            return Ok(Some(folder.join(name)));
        }
        let fits = |path: &&PathBuf| {
            let own = path.file_name().unwrap_or_default().to_string_lossy();
            own.ends_with(name) && !own.starts_with('.')
        };
        match paths.iter().filter(fits).collect::<Vec<_>>()[..] {
            [] => {}
            [path] => return Ok(Some(path.clone())),
            _ => bail!("several files end in {name}; give each slide a folder of its own"),
        }
    }
    Ok(None)
}
