//! Typing a tree with no data. Every name gets its slot, every call its one callee and every expression its type,
//! and each block is held to its rules. Only sizes and values are left for when it is run.

mod calls;
mod constants;
mod expressions;
mod functions;
mod statements;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use functions::{Prototype, Suffix};

use crate::error::{Outcome, Place};
use crate::source::Sources;
use crate::syntax::tree::{Action, Statement, Tree};
use crate::types::Type;

/// What a program's model is built for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Purpose {
    Posterior,
    /// The density of the parameters' own values, with no Jacobian.
    Optimum,
    /// The outputs at given values, which are its coordinates. The model block is not run.
    Prediction,
}

#[derive(Clone, Debug)]
pub(crate) struct Checked {
    pub(crate) tree: Arc<Tree>,
    pub(crate) sources: Arc<Sources>,
    pub(crate) purpose: Purpose,
    /// The calls whose constants Stan would drop, though their results are not just added to the target.
    pub(crate) mixed: HashSet<Place>,
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Block {
    Data,
    TransformedData,
    Parameters,
    TransformedParameters,
    Model,
    GeneratedQuantities,
}

/// Where the statement at hand stands.
#[derive(Clone, Debug, PartialEq)]
enum Within {
    Block(Block),
    /// With the type of its result.
    Function(Suffix, Option<Type>),
}

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    /// The top of a block.
    Block(Block),
    Local,
    Argument,
    Loop,
}

struct Variable {
    name: String,
    kind: Type,
    is_data: bool,
    origin: Origin,
}

struct Checker {
    functions: HashMap<String, Vec<Prototype>>,
    /// In the order of their slots.
    variables: Vec<Variable>,
    slots: HashMap<String, usize>,
    within: Within,
    is_in_loop: bool,
    /// Whether the size of a variable at the top of a block is being checked.
    is_in_top_size: bool,
}

pub(crate) fn check(mut tree: Tree, sources: Sources) -> Result<Checked, crate::Error> {
    match Checker::tree(&mut tree) {
        Ok(()) => Ok(Checked {
            mixed: constants::mixed(&tree),
            tree: tree.into(),
            sources: sources.into(),
            purpose: Purpose::Posterior,
        }),
        Err(problem) => Err(sources.explain(&problem)),
    }
}

impl Block {
    /// What a variable of it is.
    fn role(self) -> &'static str {
        match self {
            Self::Data => "data",
            Self::TransformedData => "transformed data",
            Self::Parameters => "a parameter",
            Self::TransformedParameters => "a transformed parameter",
            Self::Model => "a variable of the model",
            Self::GeneratedQuantities => "a generated quantity",
        }
    }
}

impl Within {
    fn is_any(&self, blocks: &[Block], suffixes: &[Suffix]) -> bool {
        match self {
            Self::Block(block) => blocks.contains(block),
            Self::Function(suffix, _) => suffixes.contains(suffix),
        }
    }

    /// Whether nothing here has a slope.
    fn has_only_data(&self) -> bool {
        self.is_any(&[Block::Data, Block::TransformedData, Block::GeneratedQuantities], &[])
    }
}

/// Names the one of `known` that is spelled most like `name`, if any is close.
fn hint(name: &str, known: impl IntoIterator<Item: AsRef<str>>) -> String {
    let likeness =
        |other: &str| strsim::normalized_damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase());
    let scored = known
        .into_iter()
        .filter(|_| name.len() < 100)
        .map(|it| ((1e3 * likeness(it.as_ref())) as u32, it.as_ref().to_owned()));
    scored.filter(|it| it.0 > 700).max().map_or(String::new(), |(_, near)| format!(": is it `{near}`?"))
}

impl Checker {
    fn tree(tree: &mut Tree) -> Outcome<()> {
        let mut checker = Self {
            functions: functions::prototypes(&tree.functions)?,
            variables: Vec::new(),
            slots: HashMap::new(),
            within: Within::Block(Block::Data),
            is_in_loop: false,
            is_in_top_size: false,
        };
        tree.functions.iter_mut().try_for_each(|function| checker.function(function))?;
        checker.block(Block::Data, &mut tree.data)?;
        checker.block(Block::TransformedData, &mut tree.transformed_data)?;
        checker.block(Block::Parameters, &mut tree.parameters)?;
        checker.block(Block::TransformedParameters, &mut tree.transformed_parameters)?;
        let first = checker.variables.len();
        checker.block(Block::Model, &mut tree.model)?;
        checker.forget(first);
        checker.block(Block::GeneratedQuantities, &mut tree.generated_quantities)
    }

    fn block(&mut self, block: Block, statements: &mut [Statement]) -> Outcome<()> {
        self.within = Within::Block(block);
        for statement in statements {
            let only_declares = matches!(block, Block::Data | Block::Parameters);
            match &mut statement.action {
                Action::Declare(it) if block != Block::Model && !(only_declares && it.value.is_some()) => {
                    let is_unknown = matches!(block, Block::Parameters | Block::TransformedParameters);
                    if is_unknown && it.kind.without_sizes().has_ints() {
                        let role = block.role();
                        return it
                            .place
                            .refuse(format!("{role} cannot be an integer: sum it out of the density"));
                    }
                    self.declaration(it, Origin::Block(block))?;
                }
                _ if only_declares => {
                    let rule = "this block has only declarations: compute in the transformed one after it";
                    return statement.place.refuse(rule);
                }
                _ => self.statement(statement)?,
            }
        }
        Ok(())
    }

    /// Its slot.
    fn declare(&mut self, variable: Variable, place: Place) -> Outcome<usize> {
        let name = &variable.name;
        if let Some(ending) = ["__", "_lupdf", "_lupmf"].iter().find(|it| name.ends_with(**it)) {
            return place.refuse(format!("a variable's name may not end in `{ending}`: choose another"));
        } else if self.slots.insert(name.clone(), self.variables.len()).is_some() {
            return place.refuse(format!("`{name}` is already declared: choose another name"));
        }
        self.variables.push(variable);
        Ok(self.variables.len() - 1)
    }

    fn forget(&mut self, first: usize) {
        for variable in self.variables.drain(first..) {
            self.slots.remove(&variable.name);
        }
    }
}
