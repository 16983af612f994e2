//! For each NAME.stan in a folder, with NAME.json, prints a line of JSON: the log-density and its gradient at
//! three points. `benches/stan/compare.py` holds that against Stan.

use std::error::Error;
use std::path::Path;

use hmc_models::Potential;
use hmc_stan::{Data, Program};
use serde_json::{Value, json};

fn evaluate(path: &Path) -> Result<Value, Box<dyn Error>> {
    let data =
        Some(path.with_extension("json")).filter(|it| it.exists()).map_or(Ok(Data::new()), Data::read)?;
    let model = Program::read(path)?.model(&data)?;
    let m = model.dimension();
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
    Ok(json!({ "points": at }))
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
