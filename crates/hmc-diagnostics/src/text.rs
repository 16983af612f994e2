//! Numbers and names as a reader should see them.

/// Stands for what is unknown.
const DASH: &str = "-";

/// Spells out the characters that would move the cursor, reorder a line or make XML invalid.
pub(crate) fn printable(name: &str) -> String {
    let mut text = String::new();
    for character in name.chars() {
        let invisible = matches!(
            character,
            '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}'
        );
        if character.is_control() || invisible {
            text.extend(character.escape_default());
        } else {
            text.push(character);
        }
    }
    text
}

pub(crate) fn fixed(value: f64, decimals: usize) -> String {
    match value.abs() {
        size if size.is_nan() => DASH.into(),
        1e12.. => format!("{value:.2e}"),
        _ => format!("{value:.decimals$}"),
    }
}

/// `value` to `digits` significant digits, and more if it takes more to show that many of `spread`.
pub(crate) fn significant(value: f64, digits: i32, spread: f64) -> String {
    if value == 0.0 || !value.is_finite() {
        return fixed(value + 0.0, 0); // The sum turns −0 into 0.
    }
    let exponent_of = |x: f64| x.abs().log10().floor() as i32;
    let exponent = exponent_of(value);
    let extra = if spread.is_normal() { (exponent - exponent_of(spread)).max(0) } else { 0 };
    let digits = (digits + extra).min(16);
    if (-3..6.max(digits.min(12))).contains(&exponent) {
        fixed(value, (digits - 1 - exponent).max(0) as usize)
    } else {
        format!("{value:.*e}", digits as usize - 1)
    }
}
