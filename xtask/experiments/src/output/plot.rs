//! Curves on a logarithmic vertical axis.

use anyhow::Result;
use plotters::prelude::*;

/// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
];

pub struct Curve {
    label: String,
    points: Vec<(f64, f64)>,
}

impl Curve {
    /// Points that a logarithmic axis cannot show are left out.
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().filter(|&(_, y)| y > 0.0).collect(),
        }
    }
}

pub struct Plot {
    pub title: &'static str,
    pub x_label: &'static str,
    pub y_label: &'static str,
    pub legend: SeriesLabelPosition,
    pub curves: Vec<Curve>,
}

impl Plot {
    pub(super) fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&SVGBackend::with_string(&mut svg, (720, 420)).into_drawing_area())?;
        Ok(svg)
    }

    fn draw(&self, area: &DrawingArea<SVGBackend, plotters::coord::Shift>) -> Result<()> {
        let points = || self.curves.iter().flat_map(|curve| &curve.points);
        let right = points().map(|point| point.0).fold(1.0, f64::max);
        let decades = || points().map(|point| point.1.log10());
        // Just below a power of ten, so that this has its label.
        let low = decades().fold(0.0, f64::min).floor() - 0.01;
        let high = decades().fold(low + 1.0, f64::max).ceil();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(area)
            .caption(self.title, ("sans-serif", 20))
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(64)
            .build_cartesian_2d(
                0.0..right,
                (10_f64.powf(low)..10_f64.powf(high)).log_scale(),
            )?;
        let plain = |value: &f64| ((value * 100.0).round() / 100.0).to_string();
        let power = |value: &f64| format!("{value:.0e}");
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style(("sans-serif", 16))
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .x_label_formatter(&plain)
            .y_label_formatter(if low < -2.5 { &power } else { &plain })
            .draw()?;
        for (curve, colour) in self.curves.iter().zip(COLOURS.iter().cycle()) {
            let style = colour.stroke_width(2);
            chart
                .draw_series(LineSeries::new(curve.points.iter().copied(), style))?
                .label(&curve.label)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        chart
            .configure_series_labels()
            .position(self.legend.clone())
            .label_font(("sans-serif", 15))
            .background_style(WHITE.mix(0.7))
            .draw()?;
        Ok(area.present()?)
    }
}
