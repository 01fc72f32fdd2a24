//! Writes SVG elements. Nothing has an id, so any number of drawings can share a page.

use std::fmt::{self, Write};

use super::Colour;

/// Marks are placed in whole units of a tenth of a pixel, which are exact enough and quick to print.
pub(super) const UNITS_PER_PIXEL: f64 = 10.0;
/// A generous mean width of a letter, in pixels.
const LETTER_WIDTH: f64 = 6.7;

/// Text that stays text in HTML and SVG, in an element or in a quoted attribute.
pub(crate) struct Escaped<'a>(pub &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\n' => f.write_char(letter),
            // XML cannot hold these at all.
            '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => f.write_char(' '),
            _ => f.write_char(letter),
        })
    }
}

/// About how many pixels `text` takes; the reader's fonts are unknown.
pub(super) fn text_width(text: &str) -> f64 {
    text.chars().count() as f64 * LETTER_WIDTH
}

/// `text`, with its middle left out if it would take more than so many `pixels`.
pub(super) fn shortened(text: &str, pixels: f64) -> String {
    let (letters, room) = (text.chars().count(), (pixels / LETTER_WIDTH) as usize);
    if letters <= room {
        return text.into();
    }
    let (start, end) = (text.chars().take(room / 2), text.chars().skip(letters + 1 - room.div_ceil(2)));
    start.chain(['…']).chain(end).collect()
}

/// A list of elements.
#[derive(Default)]
pub(super) struct Markup(pub String);

impl Markup {
    pub fn add(&mut self, element: fmt::Arguments) {
        self.0.write_fmt(element).expect("a string takes any text");
    }

    /// Text whose `anchor`, which is `start`, `middle` or `end`, lies at `(x, y)`.
    pub fn text(&mut self, (x, y): (f64, f64), anchor: &str, attributes: &str, text: &str) {
        let (x, y, text) = (x.round() as i32, y.round() as i32, Escaped(text));
        self.add(format_args!(r#"<text x="{x}" y="{y}" text-anchor="{anchor}"{attributes}>{text}</text>"#));
    }

    pub fn stroke(&mut self, path: &Path, colour: Colour, width: f64, attributes: &str) {
        if !path.0.is_empty() {
            let (path, width) = (&path.0, units(width));
            self.add(format_args!(
                r#"<path fill="none" stroke="{colour}" stroke-width="{width}"{attributes} d="{path}"/>"#
            ));
        }
    }

    pub fn fill(&mut self, path: &Path, colour: Colour) {
        if !path.0.is_empty() {
            self.add(format_args!(r#"<path fill="{colour}" shape-rendering="crispEdges" d="{}"/>"#, path.0));
        }
    }
}

/// The outline of many marks of one style. It takes pixels and holds units.
#[derive(Clone, Default)]
pub(super) struct Path(String);

impl Path {
    pub fn move_to(&mut self, point: (f64, f64)) -> &mut Self {
        self.point('M', point)
    }

    pub fn line_to(&mut self, point: (f64, f64)) -> &mut Self {
        self.point(' ', point)
    }

    /// A line of no length, which a round cap turns into a disc.
    pub fn dot(&mut self, point: (f64, f64)) {
        self.move_to(point).0.push_str("h0");
    }

    pub fn rectangle(&mut self, (left, right): (f64, f64), (top, bottom): (f64, f64)) {
        self.move_to((left, top)).line_to((right, top)).line_to((right, bottom)).line_to((left, bottom));
        self.0.push('z');
    }

    fn point(&mut self, command: char, (x, y): (f64, f64)) -> &mut Self {
        let mut digits = itoa::Buffer::new();
        self.0.push(command);
        self.0.push_str(digits.format(units(x)));
        self.0.push(' ');
        self.0.push_str(digits.format(units(y)));
        self
    }
}

/// What lies far outside the plot is brought nearer, since browsers draw huge coordinates badly.
pub(super) fn units(pixels: f64) -> i32 {
    (pixels.clamp(-1e4, 1e4) * UNITS_PER_PIXEL + 0.5_f64.copysign(pixels)) as i32
}

/// A finished chart, or several side by side.
pub(crate) struct Drawing {
    pub(super) width: f64,
    pub(super) height: f64,
    pub(super) body: Markup,
}

impl Drawing {
    /// Sets `panels` in rows of so many `columns`.
    pub fn grid(columns: usize, panels: impl IntoIterator<Item = Self>) -> Self {
        let mut whole = Self { width: 0.0, height: 0.0, body: Markup::default() };
        let (mut x, mut y) = (0.0, 0.0);
        for (index, panel) in panels.into_iter().enumerate() {
            if index % columns == 0 {
                (x, y) = (0.0, whole.height);
            }
            whole.body.add(format_args!(r#"<g transform="translate({x} {y})">{}</g>"#, panel.body.0));
            x += panel.width;
            (whole.width, whole.height) = (whole.width.max(x), whole.height.max(y + panel.height));
        }
        whole
    }

    /// In pixels.
    pub fn width(&self) -> f64 {
        self.width
    }

    /// A whole `<svg>` element, which is also a whole file.
    pub fn to_svg(&self, description: &str) -> String {
        let (Self { width, height, body: Markup(body) }, description) = (self, Escaped(description));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" font-family=\"Helvetica,Arial,sans-serif\" font-size=\"12\" \
             fill=\"{}\"><desc>{description}</desc><rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\
             {body}</svg>\n",
            Colour::INK
        )
    }
}
