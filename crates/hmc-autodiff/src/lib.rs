#![doc = include_str!("../README.md")]

// The stages, each of which uses only those before it: numbers, graph, compile, rewrite, derive, arrays,
// front, analysis.
mod analysis;
mod arrays;
mod compile;
mod derive;
mod error;
mod front;
mod graph;
mod numbers;
mod rewrite;

pub use arrays::matrix::Matrix;
pub use arrays::turns::fold_rows;
pub use compile::program::Program;
pub use compile::threads::with_threads;
pub use error::Error;
pub use front::calculus::{gradient, hessian, hessian_diagonal, jacobian};
pub use front::compiling::Split;
pub use graph::expr::{Condition, Expr, ln_beta, log_diff_exp, log_softmax, log_sum_exp, softmax};
pub use graph::operation::{Failure, Operation};
pub use graph::recording::{Graph, has_failed};
pub use graph::rows::{Row, sum_rows};
pub use graph::tape::SIZE_LIMIT;
pub use graph::vector::{Vector, dot, variables};
#[doc(hidden)]
pub use {
    analysis::evaluation::{Evaluation, Trail, Witness, traceable},
    analysis::expansion::{Coefficient, Expander, Expansion},
    arrays::closing::{Carried, Closed},
    arrays::crossover::{factorises_whole, forcing, multiplies_whole},
    front::enclosure::Enclosure,
    front::sparse::sparse_jacobian,
    front::subgraph::{Subgraph, subgraph},
    front::switches::{Change, Switch, switches},
    graph::logic::Logic,
    graph::operation::{solver_steps_left, take_solver_step, unsolved_count, with_solver_steps},
    graph::recording::{may_open_loop, recorded_size, refuse, refuse_sizes},
    graph::{incomplete, inverses, quadrature, special, stirling},
    numbers::kronrod::KRONROD,
};
