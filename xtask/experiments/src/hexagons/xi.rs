//! ξ from pixels to hexagons, as in figure 15 of the hex-spline paper.

use std::fmt::Write;

use anyhow::Result;
use resample::{HexGrid, HexKernel, Layout, Options, Order, Plan};

use crate::output::Report;

/// The hexagons' spacing and half the side of a base, in the source's pixels, and the meshes along it.
const SPACING: f64 = 5.0;
const REACH: f64 = 7.0;
const MESHES: usize = 40;

/// A panel's size, and the length of a unit along the base and upwards, in its own pixels.
const PANEL: [usize; 2] = [400, 310];
const UNIT: [f64; 2] = [19.0, 3000.0];

pub fn run(report: &mut Report) -> Result<()> {
    let at = |k: usize| REACH * (2.0 * k as f64 / MESHES as f64 - 1.0);
    let nodes: Vec<_> = (0..=MESHES)
        .flat_map(|row| (0..=MESHES).map(move |column| [at(column), at(row)]))
        .collect();
    let [width, height] = [2 * PANEL[0], PANEL[1]];
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" text-anchor="middle">
<rect width="{width}" height="{height}" fill="white"/>
"#
    );
    for (panel, name) in ["first", "second"].into_iter().enumerate() {
        let options = Options::new().order(Order::new(panel)?);
        let options = options.kernel(HexKernel::hex_spline(panel + 1)?);
        // The paper's lattice has vertical columns.
        let plan = Plan::to_hex(
            (8, 8),
            &HexGrid::new().layout(Layout::OddQ).spacing(SPACING),
            &options,
        )?;
        let values = plan.xi(&nodes)?;
        let (middle, peak) = (PANEL[0] * panel + PANEL[0] / 2, values[nodes.len() / 2]);
        writeln!(
            svg,
            r#"<text x="{middle}" y="18">{name} order, ξ(0) = {peak:.4}</text>"#
        )?;
        svg += &surface(&nodes, &values, middle as f64)?;
    }
    report.picture("xi", svg + "</svg>\n");
    Ok(())
}

/// A mesh seen from above a corner. Each mesh hides those behind it.
fn surface(nodes: &[[f64; 2]], values: &[f64], middle: f64) -> Result<String> {
    let place = |node: usize| {
        let [x, y] = nodes[node];
        let across = middle + UNIT[0] * (0.8 * x - 0.6 * y);
        let down = 0.72 * PANEL[1] as f64 + 0.42 * UNIT[0] * (0.6 * x + 0.8 * y);
        format!("{across:.1},{:.1}", down - UNIT[1] * values[node])
    };
    let mut svg = String::from(r##"<g fill="white" stroke="#0072b2" stroke-width="0.5">"##);
    for row in 0..MESHES {
        for first in (0..MESHES).map(|column| row * (MESHES + 1) + column) {
            let corners = [first, first + 1, first + MESHES + 2, first + MESHES + 1];
            write!(svg, r#"<path d="M{}z"/>"#, corners.map(place).join(" "))?;
        }
        svg += "\n";
    }
    Ok(svg + "</g>\n")
}
