//! Reads the `Request` and the `Options` of `_arguments.py`.

use pyo3::prelude::*;
use spikewise::bindings::{Options, Request, Source};

pub fn request(request: &Bound<PyAny>) -> PyResult<Request> {
    let source = match request.getattr("tables")?.extract()? {
        Some(tables) => Source::Tables(tables),
        None => Source::Path(request.getattr("path")?.extract()?),
    };
    Ok(Request {
        source,
        set: request.getattr("set")?.extract()?,
        seed: request.getattr("seed")?.extract()?,
        supplied: request.getattr("supplied")?.extract()?,
    })
}

pub fn options(options: &Bound<PyAny>) -> PyResult<Options> {
    Ok(Options {
        out: options.getattr("out")?.extract()?,
        force: options.getattr("force")?.extract()?,
        threads: options.getattr("threads")?.extract()?,
        report: options.getattr("report")?.extract()?,
        plugin_dirs: options.getattr("plugin_dirs")?.extract()?,
    })
}
