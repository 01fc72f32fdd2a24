//! The integration tests, as one binary: it links once, and its modules share `support`.

mod api;
mod commands;
mod folders;
mod kernel;
mod messages;
mod outputs;
mod plugins;
mod scenario_files;
mod snr;
mod support;
mod theory;
mod time_rules;
