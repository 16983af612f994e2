//! No files of a crate name each other's modules in a circle. What a crate's root re-exports is its
//! shared vocabulary, and a module is one with its submodules, so neither counts.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The text of each module, by its path from the crate's root.
type Sources = BTreeMap<Vec<String>, String>;

fn collect(folder: &Path, module: &[String], sources: &mut Sources) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let inner = if name == "mod" { module.to_vec() } else { [module, &[name]].concat() };
        if path.is_dir() {
            collect(&path, &inner, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            sources.insert(inner, fs::read_to_string(path).unwrap());
        }
    }
}

/// The other modules that `module` names through `crate::` or `super::`, outside comments and tests.
fn imports<'a>(module: &[String], sources: &'a Sources) -> BTreeSet<&'a Vec<String>> {
    let code = sources[module].split("#[cfg(test)]").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let words = lines.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':'));
    let named = words.filter_map(|word| {
        let mut segments = word.split("::").map(String::from);
        let mut path = match segments.next()?.as_str() {
            "crate" => Vec::new(),
            "super" => module[..module.len() - 1].to_vec(),
            _ => return None,
        };
        path.extend(segments);
        sources.keys().filter(|known| path.starts_with(known)).max_by_key(|known| known.len())
    });
    named.filter(|other| !module.starts_with(other) && !other.starts_with(module)).collect()
}

/// The modules that reach themselves.
fn in_circles(sources: &Sources) -> Vec<String> {
    let graph: BTreeMap<_, _> = sources.keys().map(|module| (module, imports(module, sources))).collect();
    let returns = |module: &&Vec<String>| {
        let (mut reached, mut next) = (BTreeSet::new(), vec![*module]);
        while let Some(current) = next.pop() {
            next.extend(graph[current].iter().filter(|other| reached.insert(**other)));
        }
        reached.contains(module)
    };
    sources.keys().filter(returns).map(|module| module.join("::")).collect()
}

#[test]
fn a_circle_is_found() {
    let files = [("a", "use crate::b::B;"), ("b", "fn f() { super::a::g() }"), ("c", "use crate::a::A;")];
    let sources = files.map(|(name, text)| (vec![name.to_owned()], text.to_owned())).into();
    assert_eq!(in_circles(&sources), ["a", "b"]);
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let crates = fs::read_dir(root.join("crates")).unwrap().map(|entry| entry.unwrap().path());
    let mut found = Vec::new();
    for package in crates.chain(
        ["benches/calibration", "benches/comparison", "benches/race", "xtask"]
            .map(|folder| root.join(folder)),
    ) {
        let mut sources = Sources::new();
        if package.join("src").exists() {
            collect(&package.join("src"), &[], &mut sources);
        }
        found.extend(in_circles(&sources).iter().map(|module| format!("{}: {module}", package.display())));
    }
    assert!(found.is_empty(), "{found:#?}");
}
