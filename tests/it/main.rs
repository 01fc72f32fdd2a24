//! The integration tests, as one binary: it links once, and its modules share `support`.

mod commands;
mod support;
