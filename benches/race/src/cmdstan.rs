//! CmdStan at its defaults: compiling a program once, and running it.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::case::{Case, Course};
use crate::clock::deadline;
use crate::draws::{CHAINS, Draws, Fallible};

pub struct CmdStan {
    home: PathBuf,
    /// Has a folder for each program, with `model.stan`, its executable `model` and the `seconds` that this took.
    builds: Mutex<PathBuf>,
}

pub struct Built {
    executable: PathBuf,
    data: Option<PathBuf>,
    pub summariser: PathBuf,
    pub seconds: f64,
}

impl CmdStan {
    pub fn new(home: PathBuf, builds: &Path) -> Fallible<Self> {
        fs::create_dir_all(builds)?;
        Ok(Self { home, builds: Mutex::new(builds.canonicalize()?) })
    }

    pub fn build(&self, case: &Case) -> Fallible<Built> {
        let (program, data) = case.files().ok_or("it is not a Stan program")?;
        let (text, builds) = (fs::read_to_string(program)?, self.builds.lock().map_err(|it| it.to_string())?);
        let is_same =
            |folder: &PathBuf| fs::read_to_string(folder.join("model.stan")).is_ok_and(|it| it == text);
        let earlier = fs::read_dir(&*builds)?.flatten().map(|entry| entry.path()).find(is_same);
        let folder = earlier.unwrap_or_else(|| builds.join(&case.name));
        let (executable, record) = (folder.join("model"), folder.join("seconds"));
        if !(is_same(&folder) && record.exists()) {
            fs::create_dir_all(&folder)?;
            fs::write(folder.join("model.stan"), &text)?;
            let began = Instant::now();
            let made = Command::new("make").arg("-C").arg(&self.home).arg(&executable).output()?;
            if !made.status.success() {
                return Err(format!("it does not compile: {}", String::from_utf8_lossy(&made.stderr)).into());
            }
            fs::write(&record, began.elapsed().as_secs_f64().to_string())?;
        }
        Ok(Built {
            executable,
            data,
            summariser: self.home.join("bin/stansummary"),
            seconds: fs::read_to_string(record)?.parse()?,
        })
    }
}

impl Built {
    /// That of one chain, which writes to this `file`.
    pub fn command(&self, arguments: &str, file: &Path) -> Command {
        let mut command = Command::new(&self.executable);
        command.args(arguments.split(' ')).arg("output").arg(format!("file={}", file.display()));
        self.data.iter().for_each(|data| _ = command.arg("data").arg(format!("file={}", data.display())));
        command
    }

    /// Runs one chain, and shows each line of its file but the comments. It returns the seconds that CmdStan
    /// reports, or `None` if it was stopped after `limit` of them.
    pub fn run(
        &self,
        arguments: &str,
        limit: f64,
        see: &mut dyn FnMut(&str) -> Fallible<()>,
    ) -> Fallible<Option<f64>> {
        let folder = tempfile::tempdir()?;
        let (file, began) = (folder.path().join("draws.csv"), Instant::now());
        let mut child = self.command(arguments, &file).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        while child.try_wait()?.is_none() {
            if began.elapsed().as_secs_f64() > limit {
                child.kill()?;
                return Ok(child.wait().map(|_| None)?);
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        let mut seconds = None;
        for line in BufReader::new(File::open(file).map_err(|_| "CmdStan wrote no file")?).lines() {
            let line = line?;
            if !line.starts_with('#') {
                see(&line)?;
            } else if let Some(total) = line.strip_suffix("seconds (Total)") {
                seconds = Some(total[1..].trim().parse()?);
            }
        }
        Ok(Some(seconds.ok_or("CmdStan did not finish")?))
    }

    /// `None` if the run reached the cap.
    pub fn sample(&self, course: &Course<'_>, seed: u64, cap: Duration) -> Fallible<Option<Draws>> {
        let mut draws = Draws::new(&course.judged);
        let wanted = [&["divergent__", "n_leapfrog__"].map(String::from)[..], &course.judged].concat();
        for chain in 0..CHAINS {
            let (mut places, limit) = (Vec::new(), deadline(cap, chain) - draws.seconds);
            let mut see = |line: &str| -> Fallible<()> {
                let Some(last) = places.iter().max() else {
                    let header: HashMap<&str, usize> = line.split(',').zip(0..).collect();
                    let place =
                        |name: &String| header.get(&name[..]).copied().ok_or(format!("it lacks {name}"));
                    places = wanted.iter().map(place).collect::<Result<_, _>>()?;
                    return Ok(());
                };
                let cells: Vec<&str> = line.split(',').take(last + 1).collect();
                let number = |&place: &usize| cells.get(place).unwrap_or(&"").parse::<f64>();
                let row = places.iter().map(number).collect::<Result<Vec<_>, _>>()?;
                (draws.divergences, draws.steps) =
                    (draws.divergences + row[0] as u64, draws.steps + row[1] as u64);
                draws.push(chain, row[2..].iter().copied());
                Ok(())
            };
            let arguments = format!("sample id={} random seed={seed}", chain + 1);
            let Some(seconds) = self.run(&arguments, limit, &mut see)? else { return Ok(None) };
            draws.seconds += seconds;
        }
        Ok(Some(draws))
    }
}
