//! The plots. Each is also left in cargo's temporary directory, to be looked at.

use hmc_diagnostics::{Error, histogram_plot, trace_plot};

use crate::{autoregressive, mapped};

fn both(label: &str, name: &str, chains: &[Vec<f64>]) -> [String; 2] {
    [("trace", trace_plot(name, chains)), ("histogram", histogram_plot(name, chains))].map(|(kind, svg)| {
        let svg = svg.unwrap();
        std::fs::write(format!("{}/{label}-{kind}.svg", env!("CARGO_TARGET_TMPDIR")), &svg).unwrap();
        svg
    })
}

#[test]
fn names_stay_text() {
    for svg in both("name", "<b>&\u{0}", &autoregressive(4, 500, 0.9)) {
        assert!(svg.contains("&lt;b&gt;&amp;\\u{0}") && !svg.contains("<b>") && !svg.contains('\0'));
        assert!(svg.contains("chain 3") && !svg.contains("chain 4"));
    }
}

#[test]
fn a_long_trace_is_small_and_keeps_its_excursions() {
    let mut chains = autoregressive(2, 200_000, 0.99);
    chains[1][123_457] = 20.0;
    let [with_spike, _] = both("long", "x", &chains);
    assert!(with_spike.len() <= 100_000);
    // The same axes, with the spike in the other chain.
    (chains[0][123_457], chains[1][123_457]) = (20.0, chains[0][123_457]);
    assert_ne!(trace_plot("x", &chains).unwrap(), with_spike);
}

#[test]
fn awkward_draws_are_plotted() {
    let chains = autoregressive(10, 100, 0.5);
    let cases = [
        ("tiny", mapped(&chains, |x| x * 1e-9)),
        ("far", mapped(&chains[..2], |x| x + 1e9)),
        ("subnormal", mapped(&chains[..2], |x| x * 1e-320)),
        ("vast", mapped(&chains[..2], |x| x * 1e149)),
        ("adjacent", vec![vec![1.0, 1f64.next_up()]]),
        ("zero", vec![vec![0.0; 10]]),
        ("single", vec![vec![3.0], vec![]]),
    ];
    for (label, chains) in cases {
        for svg in both(label, label, &chains) {
            assert!(svg.contains("#0072B2") && !svg.contains("NaN"), "{label}");
        }
    }
}

#[test]
fn draws_that_cannot_be_plotted_are_refused() {
    for chains in
        [vec![], vec![vec![]], vec![vec![1.0, f64::NAN]], vec![vec![f64::INFINITY]], vec![vec![1e300]]]
    {
        assert!(matches!(trace_plot("x", &chains), Err(Error::Plot { .. })));
        assert!(matches!(histogram_plot("x", &chains), Err(Error::Plot { .. })));
    }
}
