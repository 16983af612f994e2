//! Tells the crate whether it is optimised, which no `cfg` does, and which code records its models' graphs.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

fn digest(path: &Path, hasher: &mut DefaultHasher) {
    let mut entries: Vec<_> =
        path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    entries.sort();
    entries.iter().for_each(|entry| digest(entry, hasher));
    std::fs::read(path).ok().hash(hasher);
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(unoptimised)");
    if std::env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        println!("cargo::rustc-cfg=unoptimised");
    }
    // A published crate is known by its version, and a checkout by its sources.
    let mut hasher = DefaultHasher::new();
    for sources in
        ["../hmc-autodiff/src", "../hmc-models/src"].map(Path::new).into_iter().filter(|it| it.exists())
    {
        println!("cargo::rerun-if-changed={}", sources.display());
        digest(sources, &mut hasher);
    }
    println!("cargo::rustc-env=RECORDER={}-{:x}", env!("CARGO_PKG_VERSION"), hasher.finish());
}
