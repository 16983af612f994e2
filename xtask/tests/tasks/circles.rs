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

/// The folders of `hmc-autodiff`, in order.
const STAGES: [&str; 8] = ["numbers", "graph", "compile", "rewrite", "derive", "arrays", "front", "analysis"];

/// Where a stage names a later one, or calls a method that only a later one gives the tape.
fn backward_uses(sources: &Sources) -> Vec<String> {
    let stage = |module: &[String]| STAGES.iter().position(|stage| *stage == module[0]);
    let mut methods = BTreeMap::<&str, usize>::new();
    for (module, text) in sources {
        for name in text.split("fn ").skip(1).filter_map(|rest| rest.split(['(', '<']).next()) {
            let first = methods.entry(name).or_insert(usize::MAX);
            *first = stage(module).unwrap_or(0).min(*first);
        }
    }
    let mut found = Vec::new();
    for (module, text) in sources.iter().filter(|(module, _)| stage(module).is_some()) {
        let later = imports(module, sources).into_iter().filter(|other| stage(other) > stage(module));
        let calls = |name: &str| ["self", "tape"].iter().any(|on| text.contains(&format!("{on}.{name}(")));
        let called = methods.iter().filter(|(name, first)| Some(**first) > stage(module) && calls(name));
        let used = later.map(|other| other.join("::")).chain(called.map(|(name, _)| name.to_string()));
        found.extend(used.map(|used| format!("{} uses {used}", module.join("::"))));
    }
    found
}

#[test]
fn a_backward_use_is_found() {
    let files =
        [("graph", "use crate::derive::D; fn f() { tape.slope() }"), ("derive", "fn slope() { tape.f() }")];
    let sources = files.map(|(name, text)| (vec![name.to_owned()], text.to_owned())).into();
    assert_eq!(backward_uses(&sources), ["graph uses derive", "graph uses slope"]);
}

#[test]
fn each_stage_of_the_graph_uses_only_those_before_it() {
    let mut sources = Sources::new();
    collect(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates/hmc-autodiff/src"), &[], &mut sources);
    let folders: BTreeSet<&str> = sources.keys().filter(|it| it.len() > 1).map(|it| it[0].as_str()).collect();
    assert_eq!(folders, STAGES.into());
    assert_eq!(backward_uses(&sources), [""; 0]);
}
