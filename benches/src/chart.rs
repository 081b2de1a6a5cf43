//! Draws bar and line charts as SVG.
//!
//! The background is transparent and every colour is a mid-tone, so one file reads on a light page
//! and on a dark one.

use crate::table::times;

pub const OURS: &str = "#2f81f7";
pub const THEIRS: &str = "#d9730d";
const INK: &str = "#737d89";

const WIDTH: f64 = 760.0;
const ROW_HEIGHT: f64 = 26.0;
/// Where a bar chart's labels end.
const LABELS_END: f64 = 270.0;

pub struct Bar {
    pub label: String,
    pub value: f64,
    pub colour: &'static str,
}

pub struct Series {
    pub name: &'static str,
    pub colour: &'static str,
    /// The x and y of each point, and a label that may be empty.
    pub points: Vec<(f64, f64, String)>,
}

/// An axis title, and the way to write a value on it.
pub type Axis = (&'static str, fn(f64) -> String);

/// Bars that start at zero.
pub fn bars(title: &str, bars: &[Bar], write: fn(f64) -> String) -> String {
    let most = bars.iter().map(|bar| bar.value).fold(0.0, f64::max);
    let start = LABELS_END + 10.0;
    draw_bars(title, bars, start, |value| start + value / most * (WIDTH - 70.0 - start), write)
}

/// Bars that start at 1 on a logarithmic scale, so that a loss is as plain as a win.
pub fn speedups(title: &str, speedups: &[(String, f64)]) -> String {
    let bar = |(label, value): &(String, f64)| Bar {
        label: label.clone(),
        value: *value,
        colour: if *value >= 1.0 { OURS } else { THEIRS },
    };
    let bars: Vec<_> = speedups.iter().map(bar).collect();
    let scale = LogScale::new(
        bars.iter().map(|bar| bar.value).chain([1.0]),
        LABELS_END + 60.0,
        WIDTH - 60.0,
    );
    draw_bars(title, &bars, scale.place(1.0), |value| scale.place(value), times)
}

fn draw_bars(
    title: &str,
    bars: &[Bar],
    origin: f64,
    place: impl Fn(f64) -> f64,
    write: fn(f64) -> String,
) -> String {
    let (top, bottom) = (44.0, 44.0 + bars.len() as f64 * ROW_HEIGHT);
    let mut svg = Svg::new(title, bottom + 12.0);
    for (row, bar) in bars.iter().enumerate() {
        let y = top + (row as f64 + 0.5) * ROW_HEIGHT;
        let end = place(bar.value);
        svg.text((LABELS_END, y), "end", INK, &bar.label);
        svg.line((origin, y), (end, y), bar.colour, 16.0);
        let (x, anchor) = if end < origin { (end - 6.0, "end") } else { (end + 6.0, "start") };
        svg.text((x, y), anchor, INK, &write(bar.value));
    }
    svg.line((origin, top), (origin, bottom), INK, 1.0);
    svg.finish()
}

/// Lines through points, on two logarithmic axes.
pub fn lines(title: &str, x_axis: Axis, y_axis: Axis, series: &[Series]) -> String {
    let (left, right, top, bottom) = (90.0, WIDTH - 30.0, 70.0, 340.0);
    let points = || series.iter().flat_map(|series| &series.points);
    let xs = LogScale::new(points().map(|point| point.0), left + 30.0, right - 50.0);
    let ys = LogScale::new(points().map(|point| point.1), bottom - 20.0, top + 20.0);
    let mut svg = Svg::new(title, bottom + 56.0);

    for value in xs.ticks() {
        let x = xs.place(value);
        svg.line((x, top), (x, bottom), INK, 0.25);
        svg.text((x, bottom + 16.0), "middle", INK, &x_axis.1(value));
    }
    for value in ys.ticks() {
        let y = ys.place(value);
        svg.line((left, y), (right, y), INK, 0.25);
        svg.text((left - 8.0, y), "end", INK, &y_axis.1(value));
    }
    svg.line((left, bottom), (right, bottom), INK, 1.0);
    svg.text(((left + right) / 2.0, bottom + 40.0), "middle", INK, x_axis.0);
    svg.text((12.0, top - 20.0), "start", INK, y_axis.0);

    let mut labels = Vec::new();
    for (number, series) in series.iter().enumerate() {
        let legend = (right - 110.0 * number as f64, top - 20.0);
        svg.text(legend, "end", series.colour, &format!("● {}", series.name));
        let mut previous = None;
        for (x, y, label) in &series.points {
            let point = (xs.place(*x), ys.place(*y));
            if let Some(previous) = previous.replace(point) {
                svg.line(previous, point, series.colour, 2.0);
            }
            svg.dot(point, series.colour);
            svg.text(beside(point, &mut labels), "start", INK, label);
        }
    }
    svg.finish()
}

/// Takes a place for a point's label, as low as the labels before it allow.
fn beside(point: (f64, f64), taken: &mut Vec<(f64, f64)>) -> (f64, f64) {
    let (x, mut y) = (point.0 + 7.0, point.1 - 11.0);
    while taken.iter().any(|other| (other.0 - x).abs() < 58.0 && (other.1 - y).abs() < 13.0) {
        y -= 2.0;
    }
    taken.push((x, y));
    (x, y)
}

/// Maps a range of positive values to a range of pixels.
struct LogScale {
    least: f64,
    most: f64,
    start: f64,
    end: f64,
}

impl LogScale {
    fn new(values: impl Iterator<Item = f64>, start: f64, end: f64) -> Self {
        let (least, most) = values.fold((f64::INFINITY, 0.0_f64), |(least, most), value| {
            (least.min(value), most.max(value))
        });
        Self { least, most: most.max(least * 1.1), start, end }
    }

    fn place(&self, value: f64) -> f64 {
        self.start
            + (value / self.least).ln() / (self.most / self.least).ln() * (self.end - self.start)
    }

    /// Round values in the range: the sparsest set that has at least three, or else its ends.
    fn ticks(&self) -> Vec<f64> {
        let decades = self.least.log10().floor() as i32..=self.most.log10().floor() as i32;
        let steps: [&[f64]; 3] = [&[1.0], &[1.0, 2.0, 5.0], &[1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.0]];
        let ticks = |steps: &[f64]| -> Vec<f64> {
            let all = decades
                .clone()
                .flat_map(|decade| steps.iter().map(move |step| step * 10_f64.powi(decade)));
            all.filter(|tick| (self.least..=self.most).contains(tick)).collect()
        };
        steps
            .into_iter()
            .map(ticks)
            .find(|ticks| ticks.len() >= 3)
            .unwrap_or_else(|| vec![self.least, self.most])
    }
}

struct Svg(String);

impl Svg {
    fn new(title: &str, height: f64) -> Self {
        let title = escape(title);
        Self(format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
             viewBox='0 0 {WIDTH} {height}' font-family='sans-serif' font-size='13' role='img'>\n\
             <title>{title}</title>\n\
             <text x='12' y='24' font-size='15' font-weight='bold' fill='{INK}'>{title}</text>\n"
        ))
    }

    /// Writes text that is centred on `y`.
    fn text(&mut self, (x, y): (f64, f64), anchor: &str, colour: &str, text: &str) {
        if !text.is_empty() {
            let (baseline, text) = (y + 4.5, escape(text));
            self.0 += &format!(
                "<text x='{x:.1}' y='{baseline:.1}' text-anchor='{anchor}' fill='{colour}'>{text}</text>\n"
            );
        }
    }

    fn line(&mut self, (x1, y1): (f64, f64), (x2, y2): (f64, f64), colour: &str, width: f64) {
        self.0 += &format!(
            "<path d='M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}' stroke='{colour}' stroke-width='{width}'/>\n"
        );
    }

    fn dot(&mut self, (x, y): (f64, f64), colour: &str) {
        self.0 += &format!("<circle cx='{x:.1}' cy='{y:.1}' r='4' fill='{colour}'/>\n");
    }

    fn finish(self) -> String {
        self.0 + "</svg>\n"
    }
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}
