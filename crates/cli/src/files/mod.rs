//! The files and folders that are read and written.

mod input;
mod output;
mod slide;
mod temporary;
mod wildcards;

pub use formats::Format;
pub use input::{
    Input, read, read_for, read_image, read_points, read_raster, read_samples, read_table,
    read_variance, split_part, unpacked,
};
pub use output::{Output, format_of, path_of_variances};
pub use slide::{Slide, entry_ending_in, own_image_scale, tissue_image};
pub use wildcards::{matches, only_match};

/// Puts a file's name in front of an error.
pub trait InFile<T> {
    fn in_file(self, path: &std::path::Path) -> anyhow::Result<T>;
}

impl<T, E: Into<anyhow::Error>> InFile<T> for Result<T, E> {
    fn in_file(self, path: &std::path::Path) -> anyhow::Result<T> {
        self.map_err(|error| error.into().context(path.display().to_string()))
    }
}
