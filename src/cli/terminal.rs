//! Results go to standard output and messages to standard error. Neither panics when its pipe is closed.

use std::io::{self, IsTerminal, Write};

use super::Exit;
use crate::{Error, Result};

/// Prints a command's result.
pub(super) fn print(text: &str) -> Result<Exit> {
    let mut stdout = io::stdout().lock();
    match writeln!(stdout, "{}", text.trim_end()).and_then(|()| stdout.flush()) {
        Ok(()) => Ok(Exit::Done),
        Err(error) => Err(Error::run(format!("cannot write to standard output: {error}"))),
    }
}

pub(super) fn print_json(document: &serde_json::Value) -> Result<Exit> {
    print(&format!("{document:#}"))
}

/// With standard error gone there is nobody left to tell, so a failure is dropped.
pub(super) fn say(message: &str) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub(super) fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| say(&format!("warning: {warning}")));
}

pub(super) fn report(error: &Error) {
    let is_plain = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    say(&error.render(io::stderr().is_terminal() && !is_plain));
}

/// Indented lines with the cells of `rows` in columns; those of numbers are set to the right.
pub(super) fn columns<const N: usize>(rows: &[[String; N]]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let is_numeric = |column: usize| {
        rows.iter()
            .skip(1)
            .all(|row| row[column].chars().next().is_none_or(|first| first.is_ascii_digit() || first == '-'))
            && column > 0
            && rows.len() > 1
    };
    let layout: [_; N] = std::array::from_fn(|column| (width(column), is_numeric(column)));
    let cell = |(text, &(width, right)): (&String, &(usize, bool))| {
        if right { format!("  {text:>width$}") } else { format!("  {text:width$}") }
    };
    rows.iter()
        .map(|row| row.iter().zip(&layout).map(cell).collect::<String>().trim_end().to_owned() + "\n")
        .collect()
}
