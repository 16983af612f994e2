//! For each NAME.stan in a folder, with NAME.json, prints a line of JSON: the log-density and its gradient at
//! three points, and what building and evaluating cost. `benches/stan/compare.py` holds that against Stan.

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use hmc_models::Potential;
use hmc_stan::{Data, Program};
use serde_json::{Value, json};

/// The least seconds that `work` takes, over some rounds.
fn cost(mut work: impl FnMut()) -> f64 {
    let round = |_| {
        let (start, mut times) = (Instant::now(), 0.0);
        while start.elapsed().as_secs_f64() < 0.003 {
            times += 1.0;
            work();
        }
        start.elapsed().as_secs_f64() / times
    };
    (0..5).map(round).fold(f64::INFINITY, f64::min)
}

fn evaluate(path: &Path) -> Result<Value, Box<dyn Error>> {
    let start = Instant::now();
    let data =
        Some(path.with_extension("json")).filter(|it| it.exists()).map_or(Ok(Data::new()), Data::read)?;
    let model = Program::read(path)?.model(&data)?;
    let (build, m) = (start.elapsed().as_secs_f64(), model.dimension());
    let (mut slopes, mut scratch) = (vec![0.0; m], vec![0.0; Potential::<f64>::scratch_len(&model)]);
    // The first with a finite density, further and further out.
    let point = |k: usize| {
        Vec::from_iter((0..m).map(|i| (0.5 + k as f64 / 500.0) * ((1 + i * i + k * (1 + i)) as f64).sin()))
    };
    let mut finite =
        (0..3000).map(point).filter(|q| model.evaluate(q, &mut slopes, &mut scratch).is_finite());
    let points = [0, 1, 2].map(|k| finite.next().unwrap_or_else(|| point(k)));
    let at = points.each_ref().map(|q| {
        json!([q, -model.evaluate(q, &mut slopes, &mut scratch), Vec::from_iter(slopes.iter().map(|it| -it))])
    });
    let gradient = cost(|| _ = model.evaluate(&points[0], &mut slopes, &mut scratch));
    let mut known = vec![0.0; model.names().len() + model.derived_names().len()];
    model.write_outputs(&points[0], &mut known, &mut vec![0.0; model.outputs_scratch_len()]);
    let generated = model.generator().map(|generator| {
        let mut out = vec![0.0; generator.names().len()];
        json!([
            cost(|| _ = generator.generate(&known, [0; 3], &mut out)),
            out.len(),
            generator.generate(&known, [0; 3], &mut out).err()
        ])
    });
    Ok(json!({ "build": build, "gradient": gradient, "generated": generated, "points": at }))
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args().nth(1).ok_or("give a folder of Stan programs")?;
    let mut paths =
        std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "stan"));
    paths.sort();
    for path in paths {
        let mut line = evaluate(&path).unwrap_or_else(|error| json!({ "error": error.to_string() }));
        line["path"] = json!(path);
        println!("{line}");
    }
    Ok(())
}
