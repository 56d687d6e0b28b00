//! The `fullsky` command.

fn main() -> std::process::ExitCode {
    fullsky::clean_up_on_signals();
    fullsky::run(std::env::args_os()).into()
}
