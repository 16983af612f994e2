use super::Pack;

type Pair = (&'static str, fn(Pack) -> Pack, fn(f64) -> f64);

#[test]
fn functions_agree_with_the_standard_library_to_a_few_roundings() {
    let pairs: [Pair; 8] = [
        ("exp", Pack::exp, f64::exp),
        ("exp_m1", Pack::exp_m1, f64::exp_m1),
        ("ln", Pack::ln, f64::ln),
        ("ln_1p", Pack::ln_1p, f64::ln_1p),
        ("sqrt", Pack::sqrt, f64::sqrt),
        ("floor", Pack::floor, f64::floor),
        ("abs", Pack::abs, f64::abs),
        ("arithmetic", |x| -x.mul_add(x, x) / (x - Pack::ONE), |x| -(x * x + x) / (x - 1.0)),
    ];
    let grid = (0..7080).flat_map(|i| [f64::from(i) * 0.1, f64::from(i) * 3e-4]);
    let spread = (-1000..1000).map(|i| 1.99_f64.powi(i));
    for size in grid.chain(spread).chain([1.0, f64::MAX, f64::INFINITY, f64::NAN]) {
        let lanes = [size, -size, 0.5, f64::NAN, -size, size, 0.0, 2.0];
        for (name, ours, exact) in pairs {
            for (got, x) in ours(Pack::from_array(lanes)).to_array().into_iter().zip(lanes) {
                let exact = exact(x);
                let is_close = got == exact || ((got - exact) / exact).abs() <= 4.0 * f64::EPSILON;
                assert!(is_close || (got.is_nan() && exact.is_nan()), "{name}({x}) is {exact}, not {got}");
            }
        }
    }
}

#[test]
fn masks_act_on_each_lane_alone() {
    for lane in 0..8 {
        let x = Pack::from_array(std::array::from_fn(|i| if i == lane { -1.0 } else { 1.0 }));
        let below = x.simd_lt(Pack::ZERO);
        assert!(below.any() && !below.all() && (below | !below).all() && !(below & !below).any());
        assert!(below.select(-x, x).simd_eq(Pack::ONE).all() && x.simd_le(Pack::ONE).all());
    }
    let nan = Pack::splat(f64::NAN);
    assert!(!(nan.simd_lt(nan) | nan.simd_le(nan) | nan.simd_eq(nan)).any());
}
