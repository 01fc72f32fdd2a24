//! Tables by column, as arrays take them.

use serde_json::Value as Json;

use crate::scenario::label;

/// The columns of a table, each with its name.
pub type Columns = Vec<(String, Column)>;

/// The values of a column, in the narrowest type that holds them all.
pub enum Column {
    /// Indices, counts and picoseconds.
    Whole(Vec<i64>),
    /// NaN where there is no value.
    Real(Vec<f64>),
    /// Yes or no in every row.
    Flag(Vec<bool>),
    /// Text, flags with gaps, or values of several types.
    Mixed(Vec<Cell>),
}

/// One value of a table.
pub enum Cell {
    /// Undefined.
    Missing,
    /// Yes or no.
    Flag(bool),
    /// An integer.
    Whole(i64),
    /// A float.
    Real(f64),
    /// Text, or a list or a table as inline TOML.
    Text(Box<str>),
}

impl From<&Json> for Cell {
    fn from(value: &Json) -> Self {
        match value {
            Json::Null => Self::Missing,
            Json::Bool(flag) => Self::Flag(*flag),
            Json::Number(number) => {
                number.as_i64().map_or_else(|| Self::Real(number.as_f64().unwrap_or(f64::NAN)), Self::Whole)
            }
            _ => Self::Text(label(value).into()),
        }
    }
}

impl Column {
    fn new(name: &str, cells: Vec<Cell>) -> Self {
        fn all<T>(cells: &[Cell], read: fn(&Cell) -> Option<T>) -> Option<Vec<T>> {
            cells.iter().map(read).collect()
        }
        let whole = |cell: &Cell| if let Cell::Whole(number) = *cell { Some(number) } else { None };
        let flag = |cell: &Cell| if let Cell::Flag(flag) = *cell { Some(flag) } else { None };
        let real = |cell: &Cell| match *cell {
            Cell::Missing => Some(f64::NAN),
            Cell::Whole(number) => Some(number as f64),
            Cell::Real(number) => Some(number),
            _ => None,
        };
        // Errors are text also where there is none.
        if name == "error" {
            return Self::Mixed(cells);
        }
        (all(&cells, whole).map(Self::Whole))
            .or_else(|| all(&cells, flag).map(Self::Flag))
            .or_else(|| all(&cells, real).map(Self::Real))
            .unwrap_or(Self::Mixed(cells))
    }
}

/// The table of `rows` that have a value for each of `names`.
pub(super) fn of_rows(names: Vec<String>, rows: impl Iterator<Item = impl Iterator<Item = Json>>) -> Columns {
    let mut columns: Vec<Vec<Cell>> = names.iter().map(|_| Vec::new()).collect();
    for row in rows {
        columns.iter_mut().zip(row).for_each(|(column, value)| column.push(Cell::from(&value)));
    }
    names.into_iter().zip(columns).map(|(name, cells)| (name.clone(), Column::new(&name, cells))).collect()
}

/// The table of JSON `objects`, without the keys that hold lists.
pub(super) fn of_objects<'a>(objects: impl Iterator<Item = &'a Json>) -> Columns {
    let objects: Vec<_> = objects.collect();
    let first = objects.first().and_then(|first| first.as_object()).into_iter().flatten();
    let names: Vec<String> =
        first.filter(|(_, value)| !value.is_array()).map(|(key, _)| key.clone()).collect();
    of_rows(names.clone(), objects.iter().map(|object| names.iter().map(|name| object[name].clone())))
}
