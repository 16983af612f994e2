//! Turns each Rust block of the Markdown pages into a test named after its page and line.
//!
//! Doctests would be compiled again at every run, which takes minutes for code this generic.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

fn entries(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect()
}

/// As rustdoc would run it: with its hidden lines, and through its `main` if it has one.
fn program(lines: &[&str]) -> String {
    let lines: Vec<&str> = lines.iter().map(|line| line.strip_prefix("# ").unwrap_or(line)).collect();
    let code = lines.join("\n");
    if code.contains("fn main()") { code + "\nmain()" } else { code }
}

fn main() -> Result<(), Box<dyn Error>> {
    let (root, mut tests) = (Path::new("../.."), String::new());
    println!("cargo::rerun-if-changed=../../docs");
    let mut pages = entries(&root.join("docs"))?;
    pages.extend(entries(&root.join("crates"))?.iter().map(|folder| folder.join("README.md")));
    pages.push(root.join("README.md"));
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md") && page.exists());
    pages.sort();
    for page in pages {
        println!("cargo::rerun-if-changed={}", page.display());
        let name = page.strip_prefix(root)?.with_extension("").to_string_lossy().to_lowercase();
        let name = name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        let text = fs::read_to_string(&page)?;
        let lines: Vec<&str> = text.lines().collect();
        for first in (1..lines.len()).filter(|&index| lines[index - 1] == "```rust") {
            let length = lines[first..].iter().take_while(|&&line| line != "```").count();
            let body = program(&lines[first..first + length]);
            writeln!(tests, "#[test]\nfn {name}_line_{first}() -> impl Termination {{\n{body}\n}}")?;
        }
    }
    if tests.is_empty() {
        return Err("the manual has no Rust block: look for its pages where they now are".into());
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("examples.rs"), tests)?)
}
