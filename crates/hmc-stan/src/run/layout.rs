//! Where the numbers of a variable stand among a draw's columns.

use std::fmt::Write;

use hmc_autodiff::Expr;

use super::sized::{Part, Sized};
use crate::error::Outcome;
use crate::value::Value;

#[derive(Debug)]
pub(super) struct Layout {
    sized: Sized,
    /// In the order of the columns.
    pub(super) names: Vec<String>,
    pub(super) are_whole: Vec<bool>,
    /// The column of each number, in the order in which the type's parts are visited.
    pub(super) columns: Vec<usize>,
}

impl Layout {
    pub(super) fn new(name: &str, sized: Sized) -> Outcome<Self> {
        let (mut names, mut are_whole, mut order) = (Vec::new(), Vec::new(), Vec::new());
        let numbered = sized.build(&mut Vec::new(), &mut |simple, path| {
            let (mut stem, first) = (name.to_owned(), names.len());
            for part in path {
                let _ = match part {
                    Part::Item(at) => write!(stem, ".{}", at + 1),
                    Part::Field(at) => write!(stem, ":{}", at + 1),
                };
            }
            let name = |at: usize| {
                let mut name = String::with_capacity(stem.len() + 8) + &stem;
                simple.indexes(at).iter().for_each(|index| _ = write!(name, ".{index}"));
                name
            };
            names.extend((0..simple.len()).map(name));
            are_whole.resize(names.len(), simple.is_int);
            simple.value((first..).map(Expr::from))
        })?;
        numbered.flatten(&mut order);
        let order: Vec<usize> =
            order.iter().filter_map(|number| Some(number.as_constant()? as usize)).collect();
        let mut columns = vec![0; order.len()];
        order.iter().enumerate().for_each(|(column, &at)| columns[at] = column);
        let names = order.iter().map(|&at| std::mem::take(&mut names[at])).collect();
        Ok(Self { sized, names, are_whole: order.iter().map(|&at| are_whole[at]).collect(), columns })
    }

    /// The variable, from its columns at the start of `draw`, which it takes.
    pub(super) fn read(&self, draw: &mut &[impl Into<Expr> + Copy]) -> Outcome<Value> {
        let own = draw.split_off(..self.columns.len()).unwrap_or_default();
        let mut numbers = self.columns.iter().map(|&column| own[column].into());
        self.sized.build(&mut Vec::new(), &mut |simple, _| simple.value(&mut numbers))
    }
}
