//! The paper's problems and experiments, example targets and the benchmark cases.

pub mod bench;
pub mod exact;
pub mod problems;
pub mod reproduce;
pub mod targets;

/// Compiles and runs the code in the manual.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($name:ident: $path:literal,)*) => {$(
            #[doc = include_str!(concat!("../../../", $path))]
            mod $name {}
        )*};
    }

    pages! {
        readme: "README.md",
        architecture: "docs/architecture.md",
        choosing: "docs/choosing.md",
        diagnostics: "docs/diagnostics.md",
        extending: "docs/extending.md",
        formats: "docs/formats.md",
        getting_started: "docs/getting-started.md",
        method: "docs/method.md",
        models: "docs/models.md",
        performance: "docs/performance.md",
        reproduction: "docs/reproduction.md",
    }
}
