//! The `railcheck` program.

fn main() -> std::process::ExitCode {
    railcheck::run_command_line()
}
