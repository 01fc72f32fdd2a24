//! The integration tests, as one binary: it links once, and its modules share `support`.

mod api;
mod commands;
mod folders;
mod kernel;
mod messages;
mod outputs;
mod scenario_files;
mod snr;
mod kernel;
mod support;
mod theory;
mod support;
mod time_rules;
