//! The command `hmc`.

fn main() -> std::process::ExitCode {
    let launcher = std::env::current_exe().unwrap_or_else(|_| "hmc".into());
    hmc_cli::main(&[launcher.into()], &Vec::from_iter(std::env::args_os())).into()
}
