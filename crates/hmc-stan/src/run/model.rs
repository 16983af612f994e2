//! From a program and its data to a model, block by block.

use std::collections::HashSet;
use std::sync::Arc;

use hmc_autodiff::{Expr, Matrix, SIZE_LIMIT};
use hmc_models::{Custom, Model, ModelError, Parameters, Rule, blame_upon};

use super::generated::Quantities;
use super::layout::Layout;
use super::{Machine, Trace, Watcher, equalities};
use crate::Data;
use crate::check::{Checked, Purpose};
use crate::error::{Effect, Outcome, Problem, problem};
use crate::library::hold;
use crate::syntax::tree::{Action, Statement, declarations};
use crate::value::Value;

const TOO_LARGE: &str = "the model is too large for the graph";

/// What a loop has filled entry by entry becomes a table, over which maps are traced once.
fn tabulated(value: &Value) -> Value {
    match value {
        Value::Dense(shape, it) if !it.is_whole() => {
            shape.of(Matrix::of(it.rows(), it.columns(), it.entries().to_vec()))
        }
        Value::Array(items) if items.first().is_some_and(|item| item.scalar().is_none()) => {
            Value::array(items.iter().map(tabulated))
        }
        _ => value.clone(),
    }
}

impl Machine<'_> {
    fn whole_block(&mut self, block: &[Statement]) -> Outcome<()> {
        for statement in block {
            if !self.statement(statement)? {
                return statement.place.refuse("every way through this rejects, so the model has no mass");
            }
        }
        Ok(())
    }

    /// Runs a block, and holds its variables to their constraints.
    pub(super) fn checked_block(&mut self, block: &[Statement]) -> Outcome<()> {
        self.whole_block(block)?;
        for statement in block {
            if let Action::Declare(declaration) = &statement.action {
                blame_upon(&statement.line);
                self.validate(declaration)?;
            }
        }
        Ok(())
    }

    /// The log-density. It declares the parameters and what is stored with them.
    fn trace(&mut self, parameters: &mut Parameters) -> Outcome<(Expr, Vec<Layout>, Vec<Layout>)> {
        let (tree, mut layouts, mut generated) = (&self.program.tree, Vec::new(), Vec::new());
        for (statement, declaration) in tree.parameters.iter().zip(declarations(&tree.parameters)) {
            blame_upon(&statement.line);
            layouts.push(declaration.place.blame(self.parameter(declaration, parameters))?);
        }
        if parameters.dimension() == 0 {
            // A program that only simulates still needs something to move.
            let free = parameters.coordinates(1).unwrap_or_default();
            let (names, named_after, inverse) =
                (Vec::new(), vec![0], Box::new(|_: &_, _: (&_, &_)| Ok(Vec::new())));
            parameters.custom(
                "no parameters",
                Custom { names, named_after, arguments: Vec::new(), inverse },
                &free,
                &[],
            );
            self.add(-0.5 * free[0] * free[0]);
        }
        self.checked_block(&tree.transformed_parameters)?;
        for declaration in declarations(&tree.transformed_parameters) {
            let (mut layout, mut values) =
                (Layout::new(&declaration.name, self.sized(&declaration.kind, false)?)?, Vec::new());
            self.variable(declaration.slot).flatten(&mut values);
            parameters.derive_named(&declaration.name, std::mem::take(&mut layout.names), &values);
            layouts.push(layout);
        }
        if self.program.purpose != Purpose::Prediction {
            self.whole_block(&tree.model)?;
        }
        for declaration in declarations(&tree.generated_quantities) {
            let sized = declaration.place.blame(self.sized(&declaration.kind, false))?;
            generated.push(Layout::new(&declaration.name, sized)?);
        }
        Ok((self.target.terms.iter().sum(), layouts, generated))
    }
}

pub(crate) fn build(program: &Arc<Checked>, given: &Data, seed: u64, watcher: Watcher<'_>) -> Outcome<Model> {
    let tree = &program.tree;
    // No chain has this number.
    let mut machine = Machine { watcher: Some(watcher), ..Machine::new(program, &[], [seed, u64::MAX, 0]) };
    for declaration in declarations(&tree.data) {
        let read = machine
            .sized(&declaration.kind, false)
            .and_then(|it| it.read(&declaration.name, given.0.get(&declaration.name)));
        machine.declare(declaration.slot, declaration.place.blame(read)?);
        machine.validate(declaration)?;
    }
    machine.checked_block(&tree.transformed_data)?;
    let count = declarations(&tree.data).chain(declarations(&tree.transformed_data)).count();
    let data: Vec<Value> = machine.frames.stack[..count].iter().map(|it| tabulated(&it.0)).collect();

    let (mut rolls, mut barred, mut first_problem) = (true, HashSet::new(), None);
    loop {
        let trace =
            Trace { rolls, barred: barred.clone(), retracing: Some(Default::default()), ..Trace::default() };
        let mut machine =
            Machine { trace: Some(trace), watcher: Some(watcher), ..Machine::tracer(program, &data) };
        let (built, trace) = (model(program, &data, &mut machine), machine.trace.unwrap_or_default());
        // A rolled loop can fail the graph where its turns would not, and they name a fault more exactly.
        match (&built, trace.spoiled) {
            (Err(_), Some(body)) if barred.insert(body) => {}
            (Err(problem), _) if trace.has_rolled && !problem.message.starts_with(TOO_LARGE) => {
                rolls = false;
                first_problem = built.err();
            }
            _ => {
                machine.held.iter().flatten().for_each(|line| super::print(line));
                return built
                    .map_err(|it| first_problem.filter(|_| it.message.starts_with(TOO_LARGE)).unwrap_or(it));
            }
        }
    }
}

/// Blames the largest loop that was unrolled, if there is one.
fn too_large(program: &Checked, trace: Option<&Trace>) -> Problem {
    let largest = trace.and_then(|trace| trace.largest.as_ref()).filter(|it| it.0 > SIZE_LIMIT / 100);
    let advice = match largest {
        Some((_, _, Some(reason))) => {
            format!("this loop is unrolled, since {}", program.sources.briefly(reason))
        }
        Some(_) => "this loop is unrolled many times: make one long loop of it and of those round it".into(),
        None => {
            "sum over long vectors, or in a `for` with one term a turn that no test of a parameter encloses"
                .into()
        }
    };
    Problem { place: largest.map(|it| it.1), ..*problem(format!("{TOO_LARGE}: {advice}")) }
}

/// Names the first NaN among the data, which may have reached a law through any formula.
fn missing_value(program: &Checked, data: &[Value]) -> Option<String> {
    declarations(&program.tree.data).zip(data).find_map(|(declaration, value)| {
        let mut findings = Vec::new();
        hold(Rule::Number, value, false, &mut findings);
        Some(format!(". In the data, {} is NaN", findings.first()?.part_of(&declaration.name)))
    })
}

fn model(program: &Arc<Checked>, data: &[Value], machine: &mut Machine<'_>) -> Outcome<Model> {
    let tree = &program.tree;
    let (mut failure, mut quantities) = (None, None);
    let model = Model::from_log_density(|parameters| {
        let traced = machine.trace(parameters).map_err(|problem| failure = Some(problem));
        let Ok((log_density, layouts, generated)) = traced else { return f64::NAN.into() };
        if !tree.generated_quantities.is_empty() {
            parameters.generate(
                quantities
                    .insert(Arc::new(Quantities::new(program.clone(), data.to_vec(), layouts, generated)))
                    .clone(),
            );
        }
        log_density
    });
    let model = match (model, failure) {
        (Ok(model), None) => model,
        (Err(error @ (ModelError::Graph(_) | ModelError::Dimension { found: 1.., .. })), failure) => {
            let place = machine
                .trace
                .as_ref()
                .and_then(|trace| trace.failed_at)
                .or(failure.and_then(|failure| failure.place));
            let found = match error {
                ModelError::Graph(hmc_autodiff::Error::TooLarge) => {
                    too_large(program, machine.trace.as_ref())
                }
                error => *problem(error.to_string()),
            };
            return Err(Box::new(Problem { place: found.place.or(place), ..found }));
        }
        (_, Some(mut failure)) => {
            let is_unexplained = failure.effect == Effect::Rejection && !failure.message.contains("` is ");
            failure.message.extend(is_unexplained.then(|| missing_value(program, data)).flatten());
            return Err(failure);
        }
        (Err(error @ ModelError::NeverFinite { .. }), None) => {
            return Err(problem(format!("{error}{}", missing_value(program, data).unwrap_or_default())));
        }
        (Err(error), None) => return Err(problem(error.to_string())),
    };
    if program.purpose != Purpose::Prediction {
        equalities::check(&model, &machine.target.equalities)?;
    }
    quantities.inspect(|quantities| quantities.try_out(&model));
    Ok(model)
}
