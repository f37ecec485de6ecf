//! The page and its pictures. They are kept in memory until every experiment has succeeded.

mod gallery;
mod plot;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub use gallery::{GREY_LEVELS, Panel, TILE, panel_of};
pub use plot::{Curve, Plot};

pub struct Report {
    page: String,
    /// Names and SVG.
    pictures: Vec<(&'static str, String)>,
}

impl Report {
    /// Starts from the prose and the markers of this page.
    pub fn from_page(path: &Path) -> Result<Self> {
        let page =
            fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Self {
            page,
            pictures: Vec::new(),
        })
    }

    /// Replaces what stands between `<!-- name -->` and `<!-- /name -->`.
    pub fn fill(&mut self, name: &str, text: &str) -> Result<()> {
        let (open, close) = (format!("<!-- {name} -->"), format!("<!-- /{name} -->"));
        let missing = || format!("experiments.md must have {open} and then {close}");
        let start = self.page.find(&open).with_context(missing)? + open.len();
        let length = self.page[start..].find(&close).with_context(missing)?;
        self.page
            .replace_range(start..start + length, &format!("\n\n{text}\n"));
        Ok(())
    }

    pub fn table(&mut self, name: &str, heads: &[&str], rows: &[Vec<String>]) -> Result<()> {
        let mut text = format!(
            "| {} |\n|{}\n",
            heads.join(" | "),
            "--:|".repeat(heads.len())
        );
        text.extend(rows.iter().map(|row| format!("| {} |\n", row.join(" | "))));
        self.fill(name, &text)
    }

    pub fn picture(&mut self, name: &'static str, svg: String) {
        self.pictures.push((name, svg));
    }

    pub fn plot(&mut self, name: &'static str, plot: &Plot) -> Result<()> {
        self.pictures.push((name, plot.svg()?));
        Ok(())
    }

    pub fn gallery(&mut self, name: &'static str, columns: usize, panels: &[Panel]) -> Result<()> {
        self.pictures.push((name, gallery::svg(columns, panels)?));
        Ok(())
    }

    /// Writes everything into `folder`, and gives the path of the page.
    pub fn save(&self, folder: &Path) -> Result<PathBuf> {
        let (images, page) = (folder.join("images"), folder.join("experiments.md"));
        fs::create_dir_all(&images)
            .with_context(|| format!("cannot create {}", images.display()))?;
        let pictures = self
            .pictures
            .iter()
            .map(|(name, svg)| (images.join(format!("{name}.svg")), svg));
        for (path, text) in pictures.chain([(page.clone(), &self.page)]) {
            fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(page)
    }
}

/// A row of a table: its name, then numbers as `show` writes them.
pub fn row(
    name: impl ToString,
    values: impl IntoIterator<Item = f64>,
    show: fn(f64) -> String,
) -> Vec<String> {
    std::iter::once(name.to_string())
        .chain(values.into_iter().map(show))
        .collect()
}

pub fn decimal(value: f64) -> String {
    format!("{value:.2}")
}

pub fn scientific(value: f64) -> String {
    if value == 0.0 {
        "0".to_owned()
    } else {
        format!("{value:.1e}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_replaces_only_what_is_between_its_markers() {
        let page = "before\n<!-- t -->\nold\n<!-- /t -->\nafter".to_owned();
        let mut report = Report {
            page,
            pictures: Vec::new(),
        };
        for _ in 0..2 {
            report
                .table("t", &["n", "x"], &[row(3, [0.5], decimal)])
                .unwrap();
            let table = "| n | x |\n|--:|--:|\n| 3 | 0.50 |\n";
            assert_eq!(
                report.page,
                format!("before\n<!-- t -->\n\n{table}\n<!-- /t -->\nafter")
            );
        }
        assert!(
            report
                .fill("absent", "")
                .unwrap_err()
                .to_string()
                .contains("<!-- absent -->")
        );
    }
}
