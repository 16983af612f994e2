//! The printed table.

use hmc_diagnostics::{Summary, Table};

use crate::{autoregressive, mapped};

#[test]
fn the_table_is_readable_at_any_scale_and_with_any_name() {
    let chains = autoregressive(4, 250, 0.3);
    let row = |name, mean: f64, sd: f64| Summary::of(name, &mapped(&chains, |x| mean + sd * x));
    let table = Table::new(vec![
        row("mu", 4.0, 3.0),
        row("tiny", 0.0, 1e-9),
        row("huge", 0.0, 1e9),
        row("far", 1e9, 1.0),
        row("重さ", 2500.0, 800.0),
        row("a\nb\u{1b}[0m", 0.02, 0.001),
        row("fixed", 1.5, 0.0),
        row("lost", f64::NAN, 1.0),
    ]);
    insta::assert_snapshot!(table);
    assert_eq!(table.rows().len(), 8);
    assert_eq!(table.get("fixed").map(Summary::mean), Some(1.5));
    assert!(table.get("absent").is_none());
}
