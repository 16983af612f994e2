//! The whole command, from a program's text to its printed summary, on all the cores.

use std::ops::Range;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use hmc_diagnostics::quantile;

use crate::case::Case;
use crate::cmdstan::{Built, CmdStan};
use crate::draws::{CHAINS, Fallible};
use crate::report::{aligned, as_text};
use crate::results::figure;

/// With this first argument, the race's executable is `hmc`.
pub const AS_THE_COMMAND: &str = "hmc";

/// Runs these at once. False if they were stopped at the `deadline`.
fn together(commands: impl Iterator<Item = Command>, deadline: Instant) -> Fallible<bool> {
    let spawn = |mut command: Command| command.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
    let mut children: Vec<Child> = commands.map(spawn).collect::<Result<_, _>>()?;
    while let Some(child) = children.last_mut() {
        match child.try_wait()? {
            Some(status) if status.success() => drop(children.pop()),
            None if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(1)),
            status => {
                children
                    .iter_mut()
                    .try_for_each(|child| child.kill().and_then(|()| child.wait().map(drop)))?;
                return status
                    .map_or(Ok(false), |status| Err(format!("a command failed with {status}").into()));
            }
        }
    }
    Ok(true)
}

/// Ours, or else that of what CmdStan has `built`; infinite at the cap.
fn seconds(case: &Case, built: Option<&Built>, seed: u64, cap: Duration) -> Fallible<f64> {
    let (folder, began) = (tempfile::tempdir()?, Instant::now());
    let has_ended = if let Some(built) = built {
        let files = Vec::from_iter((1..=CHAINS).map(|chain| folder.path().join(format!("{chain}.csv"))));
        let chains = files
            .iter()
            .zip(1..)
            .map(|(file, id)| built.command(&format!("sample id={id} random seed={seed}"), file));
        let mut summary = Command::new(&built.summariser);
        summary.args(&files);
        together(chains, began + cap)? && together([summary].into_iter(), began + cap)?
    } else {
        let ((program, data), mut ours) =
            (case.files().ok_or("it is not a Stan program")?, Command::new(std::env::current_exe()?));
        ours.args([AS_THE_COMMAND, "sample", "--seed", &seed.to_string(), "--output"])
            .args([folder.path(), program]);
        data.into_iter().for_each(|data| _ = ours.arg("--data").arg(data));
        together([ours].into_iter(), began + cap)?
    };
    Ok(if has_ended { began.elapsed().as_secs_f64() } else { f64::INFINITY })
}

pub fn table(
    cases: &[Case],
    cmdstan: Option<&CmdStan>,
    seeds: Range<u64>,
    cap: Duration,
) -> Fallible<String> {
    let mut rows =
        vec!["program|ours, s|CmdStan's|ratio|its compiling".split('|').map(String::from).collect()];
    for case in cases {
        let (built, mut times) = (cmdstan.map(|it| it.build(case)).transpose()?, [Vec::new(), Vec::new()]);
        for seed in seeds.clone() {
            for (times, side) in times.iter_mut().zip([None].into_iter().chain(built.as_ref().map(Some))) {
                // One that has reached the cap is dropped.
                if !times.contains(&f64::INFINITY) {
                    times.push(seconds(case, side, seed, cap)?);
                }
            }
        }
        let [ours, theirs] =
            times.map(|it| if it.contains(&f64::INFINITY) { f64::INFINITY } else { quantile(&[it], 0.5) });
        let cells = [ours, theirs, theirs / ours, built.map_or(f64::NAN, |built| built.seconds)];
        let cells = cells.map(|cell| if cell.is_nan() { String::new() } else { figure(cell) });
        rows.push([&[as_text(&case.name)], &cells[..]].concat());
    }
    Ok(aligned(&rows) + "\nMedians over the seeds. ∞ is the cap.\n")
}
