//! The `spikewise` command.

fn main() -> std::process::ExitCode {
    spikewise::cli::main(std::env::args_os()).into()
}
