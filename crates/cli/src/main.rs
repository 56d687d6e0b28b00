//! The `fullsky` command.

fn main() -> std::process::ExitCode {
    fullsky::run(std::env::args_os()).into()
}
