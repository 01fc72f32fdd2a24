//! A report: one page of HTML that needs no other file, and each of its figures as a file too.

use std::fmt::{self, Write};

use super::chart::{Drawing, Escaped};
use crate::words::is_number_column;

/// The name of every report's page.
pub(crate) const PAGE: &str = "report.html";

/// A page under way. It takes plain text only, and escapes all of it.
///
/// The default is a part with no head, to [`append`](Self::append) to a page.
#[derive(Default)]
pub(crate) struct Page {
    html: String,
    figures: Vec<(String, String)>,
}

impl Page {
    pub fn new(title: &str, subtitle: &str) -> Self {
        let (mut page, title) = (Self::default(), Escaped(title));
        // The policy makes a browser refuse any script and any request, whatever the page holds.
        page.add(format_args!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{}</style></head>\n<body>\n\
             <header><h1>{title}</h1><p>{}</p></header>\n",
            include_str!("style.css"),
            Escaped(subtitle)
        ));
        page
    }

    fn add(&mut self, markup: fmt::Arguments) {
        self.html.write_fmt(markup).expect("a string takes any text");
    }

    pub fn heading(&mut self, text: &str) {
        self.add(format_args!("<h2>{}</h2>\n", Escaped(text)));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.add(format_args!("<p>{}</p>\n", Escaped(text)));
    }

    /// A result that stands out, with its first line in bold.
    pub fn finding(&mut self, text: &str) {
        let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
        self.add(format_args!("<p class=\"finding\"><b>{}</b><br>{}</p>\n", Escaped(first), Escaped(rest)));
    }

    /// Something that went wrong, or that limits what the page shows.
    pub fn notice(&mut self, text: &str) {
        self.add(format_args!("<p class=\"notice\">{}</p>\n", Escaped(text)));
    }

    /// A table whose first row is its header.
    pub fn table(&mut self, rows: &[impl AsRef<[String]>]) {
        let columns = rows.first().map_or(0, |header| header.as_ref().len());
        let class = |column| if is_number_column(rows, column) { " class=\"number\"" } else { "" };
        let classes: Vec<_> = (0..columns).map(class).collect();
        self.html += "<div class=\"table\"><table>\n";
        for (index, row) in rows.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            self.html += "<tr>";
            for (cell, class) in row.as_ref().iter().zip(&classes) {
                self.add(format_args!("<{tag}{class}>{}</{tag}>", Escaped(cell)));
            }
            self.html += "</tr>\n";
        }
        self.html += "</table></div>\n";
    }

    /// A figure, which also becomes the file `name`. Two of half the width share a row.
    pub fn figure(&mut self, name: &str, drawing: &Drawing, caption: &str) {
        let (svg, link) = (drawing.to_svg(caption), Escaped(name));
        self.add(format_args!(
            "<figure style=\"width:{}px\">{svg}<figcaption>{} <a href=\"{link}\">SVG</a></figcaption></figure>",
            drawing.width(),
            Escaped(caption)
        ));
        self.figures.push((name.into(), svg));
    }

    /// Text that keeps its layout, folded away under `title`.
    pub fn listing(&mut self, title: &str, text: &str) {
        self.folded(title, |page| page.add(format_args!("<pre>{}</pre>", Escaped(text))));
    }

    /// Folds what `fill` adds away under `title`.
    pub fn folded(&mut self, title: &str, fill: impl FnOnce(&mut Self)) {
        self.add(format_args!("<details><summary>{}</summary>\n", Escaped(title)));
        fill(self);
        self.html += "</details>\n";
    }

    pub fn append(&mut self, part: Self) {
        self.html += &part.html;
        self.figures.extend(part.figures);
    }

    /// The page alone.
    pub fn into_html(self) -> String {
        self.html + concat!("\n<footer>spikewise ", env!("CARGO_PKG_VERSION"), "</footer>\n</body></html>\n")
    }

    /// The name and the content of each file, the page last.
    pub fn into_files(mut self) -> Vec<(String, String)> {
        let mut files = std::mem::take(&mut self.figures);
        files.push((PAGE.into(), self.into_html()));
        files
    }
}
