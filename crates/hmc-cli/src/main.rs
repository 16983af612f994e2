//! The command `hmc`.

fn main() -> std::process::ExitCode {
    hmc_cli::main(std::env::args_os()).into()
}
