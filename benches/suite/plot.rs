//! Time and memory against size, as SVG with logarithmic axes.

use crate::measure::Run;

const COLOURS: [&str; 3] = ["#1b6ca8", "#c2571a", "#777777"];
const WIDTH: f64 = 300.0;
const HEIGHT: f64 = 170.0;
const MARGIN: f64 = 70.0;

pub struct Series {
    name: &'static str,
    /// Size, seconds and megabytes.
    points: Vec<[f64; 3]>,
}

pub struct Panel {
    pub axis: &'static str,
    pub series: [Series; 3],
}

impl Series {
    pub fn new(name: &'static str) -> Series {
        Series {
            name,
            points: Vec::new(),
        }
    }

    /// A run that gave no verdict is left out.
    pub fn add(&mut self, size: u32, run: &Run) {
        self.points
            .extend((!run.undecided()).then_some([size.into(), run.seconds, run.megabytes]));
    }
}

pub fn svg(panels: &[Panel]) -> String {
    let (width, height) = (
        panels.len() as f64 * (WIDTH + MARGIN) + 30.0,
        2.0 * (HEIGHT + MARGIN) + 20.0,
    );
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' width='{width}' font-family='sans-serif' font-size='12'>\n\
         <rect width='100%' height='100%' fill='white'/>\n"
    );
    for (index, (series, colour)) in panels[0].series.iter().zip(COLOURS).enumerate() {
        svg += &format!(
            "<text x='{}' y='20' fill='{colour}'>● {}</text>\n",
            MARGIN + 70.0 * index as f64,
            series.name
        );
    }
    for (column, panel) in panels.iter().enumerate() {
        for (line, (unit, decades)) in [("s", [-3, 1]), ("MB", [0, 3])].into_iter().enumerate() {
            let (x, y) = (
                MARGIN + column as f64 * (WIDTH + MARGIN),
                40.0 + line as f64 * (HEIGHT + MARGIN),
            );
            svg += &format!(
                "<g transform='translate({x} {y})'>\n{}</g>\n",
                chart(panel, line + 1, unit, decades)
            );
        }
    }
    svg + "</svg>\n"
}

fn chart(panel: &Panel, measure: usize, unit: &str, [low, high]: [i32; 2]) -> String {
    let sizes: Vec<f64> = panel.series[0]
        .points
        .iter()
        .map(|point| point[0])
        .collect();
    let (first, last) = (sizes[0].ln(), sizes[sizes.len() - 1].ln());
    let x = |size: f64| WIDTH * (size.ln() - first) / (last - first);
    let y = |value: f64| HEIGHT * (f64::from(high) - value.log10()) / f64::from(high - low);
    let mut chart = format!(
        "<text x='{}' y='{}' text-anchor='middle'>{}</text>\n",
        WIDTH / 2.0,
        HEIGHT + 36.0,
        panel.axis
    );
    for value in (low..=high).map(|decade| 10_f64.powi(decade)) {
        let y = y(value);
        chart += &format!(
            "<path d='M0 {y:.0}h{WIDTH}' stroke='#ddd'/><text x='-8' y='{y:.0}' dy='4' text-anchor='end'>{value} {unit}</text>\n"
        );
    }
    for &size in &sizes {
        chart += &format!(
            "<text x='{:.0}' y='{}' text-anchor='middle'>{size}</text>\n",
            x(size),
            HEIGHT + 18.0
        );
    }
    for (series, colour) in panel.series.iter().zip(COLOURS) {
        let places = || {
            series
                .points
                .iter()
                .map(|point| (x(point[0]), y(point[measure])))
        };
        let line: Vec<String> = places().map(|(x, y)| format!("{x:.0},{y:.0}")).collect();
        chart += &format!(
            "<polyline points='{}' fill='none' stroke='{colour}' stroke-width='2'/>\n",
            line.join(" ")
        );
        chart
            .extend(places().map(|(x, y)| {
                format!("<circle cx='{x:.0}' cy='{y:.0}' r='3' fill='{colour}'/>\n")
            }));
    }
    chart
}
