//! Nodes, the rules that apply as they are made, and the symbols that stand for them.

pub(crate) mod algebra;
pub(crate) mod assess;
pub(crate) mod blocks;
pub(crate) mod call;
pub(crate) mod cancel;
pub(crate) mod expr;
pub(crate) mod guard;
pub(crate) mod hazards;
pub mod incomplete;
pub mod inverses;
pub(crate) mod logarithm;
pub(crate) mod logic;
pub(crate) mod operation;
pub(crate) mod operators;
pub(crate) mod print;
pub mod quadrature;
pub(crate) mod range;
pub(crate) mod recording;
pub(crate) mod remake;
pub(crate) mod rows;
pub mod special;
pub mod stirling;
pub(crate) mod table;
pub(crate) mod tape;
pub(crate) mod totals;
pub(crate) mod vector;
