//! Every migration of a checkpoint, from JSON to JSON. What does not fit is left for the reader to refuse.

use hmc_warmup::Learns;
use serde_json::{Map, Value, json};

/// Gives the object at `pointer`, if there is one, those of the `defaults` that it lacks.
fn fill<const N: usize>(value: &mut Value, pointer: &str, defaults: [(&str, Value); N]) {
    if let Some(object) = value.pointer_mut(pointer).and_then(Value::as_object_mut) {
        defaults.into_iter().for_each(|(key, default)| _ = object.entry(key).or_insert(default));
    }
}

pub(super) fn of_settings(version: u64, settings: &mut Map<String, Value>, wanted: &Map<String, Value>) {
    if version == 1 {
        // Its default metric was SoftAbs. That state is still understood, so such a run goes on as it began.
        if wanted["metric"] == json!(Learns::Automatic)
            && settings.get("metric") == Some(&json!(Learns::DIAGONAL_SOFT_ABS))
        {
            settings.insert("metric".into(), wanted["metric"].clone());
        }
        settings
            .extend(["shortens_warmup", "chooses_acceptance"].map(|key| (key.into(), wanted[key].clone())));
        settings.insert("starts".into(), json!([]));
    }
    if version <= 3 {
        settings.extend([("method".into(), json!("hmc")), ("mends".into(), wanted["mends"].clone())]);
        settings.entry("constrained").or_insert(json!(false));
        if let Some(values @ Value::Array(_)) = settings.remove("initial")
            && let Some(Value::Array(starts)) = settings.get_mut("starts")
        {
            starts.insert(0, json!({ "chain": null, "name": null, "values": values }));
        }
    }
}

/// The warm-up of a given kind of metric.
fn of_adaptation(adaptation: &mut Value) {
    // Dual averaging learned the step, which goes on from its value with the gain of a new one.
    if let Some(step) = adaptation.get_mut("step_size").filter(|step| step.is_number()) {
        *step = json!({ "value": step, "count": 4.0, "was_above": true });
    }
    // No slopes were summed. These are a Gaussian's, with which the window gives the variances that it would have.
    let window = &adaptation["window"];
    let (count, dimension) =
        (window["count"].as_f64().unwrap_or(0.0), window["means"].as_array().map_or(0, Vec::len));
    let squares = |at: usize| {
        window["products"][at]
            .as_f64()
            .filter(|&it| it > 0.0)
            .map_or(0.0, |it| (count * count / it).min(f64::MAX))
    };
    let slopes = (0..dimension).map(|at| json!([0.0, squares(at)])).collect();
    if let Some(window) = adaptation.get_mut("window").and_then(Value::as_object_mut) {
        let known = window.entry("slopes").or_insert(json!([]));
        if *known == json!([]) {
            *known = slopes;
        }
    }
}

/// One lane's state, under these migrated `settings`.
pub(super) fn of_lane(version: u64, mut lane: Value, settings: &Value) -> Value {
    if version > 3 {
        return lane;
    }
    for pointer in ["/adaptation", "/search/floors/0"] {
        lane.pointer_mut(pointer).into_iter().for_each(of_adaptation);
    }
    if let Some(stage) =
        lane.pointer_mut("/search/stage").filter(|it| **it == "constant" || **it == "conditional")
    {
        *stage = json!("learning");
    }
    // In format 2 each chain chose alone. One that is still learning takes the run's choice.
    let stage = lane["search"]["stage"].clone();
    let is_open =
        settings["metric"] == json!(Learns::Automatic) && (stage == "learning" || stage == "refining");
    let role = json!(if is_open { "follows" } else { "has_chosen" });
    // A stage and a count of its windows have become a phase.
    let phase = match (stage.as_str(), stage["soft_abs"].as_u64()) {
        (Some(name @ ("learning" | "refining")), _) => json!({ name: lane["search"]["windows"] }),
        (_, Some(0)) => json!("judging"),
        (_, Some(iterations)) => json!({ "implicit": iterations }),
        _ => stage,
    };
    fill(
        &mut lane,
        "/search",
        [("role", role), ("has_long_tails", json!(false)), ("repeats", json!(0)), ("phase", phase)],
    );
    // In format 3 a chain took two verdicts. The last stands for both.
    lane.pointer_mut("/search/role")
        .filter(|it| **it == "listens")
        .into_iter()
        .for_each(|it| *it = json!("follows"));
    fill(&mut lane, "/search/role/leads", [("shortfall", json!(0.0))]);
    lane
}
