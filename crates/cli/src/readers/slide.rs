//! A Visium slide, in the folder that Space Ranger wrote.

use anyhow::{Context, Result, bail, ensure};
use formats::array::filled;
use formats::table::join::Index;
use formats::table::{list, quote};

use super::counts::Counts;
use super::{Channel, Sites, Wanted, table};
use crate::files::{self, InFile, Slide};
use crate::report::Report;

pub fn read(slide: &Slide, wanted: &Wanted, report: &mut Report) -> Result<Sites> {
    let input = &slide.positions;
    let mut table = files::read_table(input)?;
    if wanted.join.is_some() || wanted.samples.is_some() {
        return table::read(&mut table, &Wanted { input, ..*wanted }, report);
    }
    let counts = Counts::find(&slide.folder)?
        .context("there is no filtered_feature_bc_matrix or raw_feature_bc_matrix; bring values with --join")
        .in_file(&slide.folder)?;
    let genes = find_genes(&counts, wanted.values).in_file(&counts.path)?;
    let (position, key) = (
        table::position(&table, wanted, report)?,
        (table.columns.with_key("barcode")).unwrap_or(table.columns.first_key()),
    );
    let mut points =
        table::read_positions(&mut table, position, Some(key), report).in_file(input)?;
    let index = Index::new(&points).in_file(input)?;
    let rows: Vec<_> = counts.barcodes.iter().map(|code| index.row(code)).collect();
    ensure!(
        rows.iter().any(Option::is_some),
        "{}: none of its barcodes is in {}",
        counts.path.display(),
        input.display()
    );

    // A spot that the matrix lists has a count of 0 until an entry says otherwise.
    let width = genes.len();
    let mut values = filled(f64::NAN, &[points.keys.len(), width])?;
    let mut totals = vec![f64::NAN; points.keys.len()];
    for &row in rows.iter().flatten() {
        totals[row] = 0.0;
        values[row * width..][..width].fill(0.0);
    }
    let mut channels_of = vec![Vec::new(); counts.ids.len()];
    for (channel, &gene) in genes.iter().enumerate() {
        channels_of[gene].push(channel);
    }
    counts.for_each(|[gene, spot], count| {
        if let Some(row) = rows[spot] {
            totals[row] += count;
            channels_of[gene]
                .iter()
                .for_each(|channel| values[row * width + channel] += count);
        }
    })?;
    let unmatched_sites = index.unmatched(|row| values[row * width].is_nan());
    let unmatched_rows = rows.iter().filter(|row| row.is_none()).count();
    table::report_unmatched(unmatched_sites, unmatched_rows, &counts.path, report);
    points.values = values;
    let channel = |&gene: &usize| Channel {
        name: counts.names[gene].clone(),
        unit: "count".into(),
        ..Channel::default()
    };
    Ok(Sites {
        totals: Some(totals),
        ..Sites::new(points, genes.iter().map(channel).collect(), report)
    })
}

fn find_genes(counts: &Counts, wanted: &[String]) -> Result<Vec<usize>> {
    ensure!(
        !wanted.is_empty(),
        "choose genes with --value, or a table with --join; the genes are {}",
        list(counts.names.iter().map(|name| quote(name)))
    );
    if wanted == ["all"] {
        ensure!(!counts.ids.is_empty(), "it lists no genes");
        return Ok((0..counts.ids.len()).collect());
    }
    wanted
        .iter()
        .map(|name| find_gene(counts, name.trim()))
        .collect()
}

/// By id or name. The exact spelling wins, and then an id, which may be another feature's name.
fn find_gene(counts: &Counts, wanted: &str) -> Result<usize> {
    let spellings = [<str as PartialEq>::eq, str::eq_ignore_ascii_case];
    for (same, listed) in spellings
        .into_iter()
        .flat_map(|same| [(same, &counts.ids), (same, &counts.names)])
    {
        let matches = |&gene: &usize| same(&listed[gene], wanted);
        match &(0..counts.ids.len()).filter(matches).collect::<Vec<_>>()[..] {
            [] => {}
            [gene] => return Ok(*gene),
            several => bail!(
                "several genes are named {}; give one of the ids {}",
                quote(wanted),
                list(several.iter().map(|&gene| quote(&counts.ids[gene])))
            ),
        }
    }
    let lower = wanted.to_lowercase();
    let likeness = |name: &String| strsim::jaro_winkler(&name.to_lowercase(), &lower);
    let mut near: Vec<_> = counts
        .names
        .iter()
        .chain(&counts.ids)
        .map(|name| (likeness(name), name))
        .collect();
    near.retain(|(likeness, _)| *likeness > 0.75);
    near.sort_by(|a, b| b.0.total_cmp(&a.0));
    let near = list(near.iter().take(5).map(|(_, name)| quote(name)));
    let hint = if near.is_empty() {
        "none is spelled like it"
    } else {
        "the nearest are "
    };
    bail!(
        "there is no gene {} among its {} genes; {hint}{near}",
        quote(wanted),
        counts.ids.len()
    )
}
