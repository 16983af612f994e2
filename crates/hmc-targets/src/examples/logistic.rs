//! Bayesian logistic regression on synthetic data, with the prior N(0, 100 I).

use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use hmc_core::linalg::{add_scaled, dot};
use hmc_core::{Detail, Lanes, Real, Shape, Site};
use hmc_models::distributions::{bernoulli_logit, normal};
use hmc_models::{Expr, MatrixField, Model, ModelError, Potential};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Dxsm;

/// The prior's standard deviation for each coefficient.
pub const PRIOR_SD: f64 = 10.0;
const PRIOR_PRECISION: f64 = 1.0 / (PRIOR_SD * PRIOR_SD);
const PACK: usize = Lanes::WIDTH;

/// A design matrix X and its labels.
#[derive(Clone, Debug)]
pub struct Data {
    coefficients: usize,
    design: Vec<f64>,
    labels: Vec<f64>,
}

impl Data {
    /// Standard normal covariates, and labels drawn with true coefficients from
    /// N(0, 1/`coefficients`), so that the log-odds vary by about one.
    pub fn synthetic(rows: usize, coefficients: usize, seed: u64) -> Self {
        let mut generator = Pcg64Dxsm::seed_from_u64(seed);
        let mut normals = |len| -> Vec<f64> { (0..len).map(|_| generator.sample(StandardNormal)).collect() };
        let (truth, design) = (normals(coefficients), normals(rows * coefficients));
        let label = |row: usize| {
            let logit = dot(&truth, &design[row * coefficients..]) / (coefficients as f64).sqrt();
            f64::from(generator.random::<f64>() * (1.0 + (-logit).exp()) < 1.0)
        };
        let labels = (0..rows).map(label).collect();
        Self { coefficients, design, labels }
    }

    /// The number of observations.
    pub fn rows(&self) -> usize {
        self.labels.len()
    }

    /// The number of coefficients.
    pub fn coefficients(&self) -> usize {
        self.coefficients
    }

    /// X, row by row.
    pub fn design(&self) -> &[f64] {
        &self.design
    }

    /// The label of each row: 0 or 1.
    pub fn labels(&self) -> &[f64] {
        &self.labels
    }

    /// The posterior as a closure, with the names `beta.1`, `beta.2` and so on.
    pub fn model(&self) -> Result<Model, ModelError> {
        Model::from_log_density(|parameters| {
            let beta = parameters.reals("beta", self.coefficients);
            let rows = self.design.chunks(self.coefficients.max(1)).zip(&self.labels);
            let likelihood: Expr = rows.map(|(x, y)| bernoulli_logit(y, hmc_models::dot(x, &beta))).sum();
            likelihood + beta.iter().map(|beta| normal(beta, 0.0, PRIOR_SD)).sum::<Expr>()
        })
    }
}

/// X by aligned columns, each row times ±1 so that every label is 1, and padded with zero rows
/// to whole packs.
#[derive(Clone, Debug)]
struct Design {
    matrix: Arc<Mat<f64>>,
}

impl Design {
    fn new(data: &Data) -> Self {
        let entry = |row: usize, k: usize| {
            data.labels
                .get(row)
                .map_or(0.0, |label| (2.0 * label - 1.0) * data.design[row * data.coefficients + k])
        };
        Self { matrix: Arc::new(Mat::from_fn(data.rows().next_multiple_of(PACK), data.coefficients, entry)) }
    }

    fn rows(&self) -> usize {
        self.matrix.nrows()
    }

    /// `out` = X `v`.
    fn multiply(&self, v: &[f64], out: &mut [f64]) {
        let out = MatMut::from_column_major_slice_mut(out, self.rows(), 1);
        matmul(
            out,
            Accum::Replace,
            &*self.matrix,
            MatRef::from_column_major_slice(v, v.len(), 1),
            1.0,
            Par::Seq,
        );
    }

    /// `out` = Xᵀ `v`.
    fn multiply_transposed(&self, v: &[f64], out: &mut [f64]) {
        let (out, v) = (
            MatMut::from_column_major_slice_mut(out, self.matrix.ncols(), 1),
            MatRef::from_column_major_slice(v, v.len(), 1),
        );
        matmul(out, Accum::Replace, self.matrix.transpose(), v, 1.0, Par::Seq);
    }
}

fn load(pack: &[f64; PACK]) -> Lanes {
    Lanes::from_fn(|lane| pack[lane])
}

fn unpack(lanes: Lanes) -> [f64; PACK] {
    std::array::from_fn(|lane| lanes.lane(lane))
}

/// The posterior's potential with a hand-written gradient. It differs from that of
/// [`Data::model`] by a constant.
#[derive(Clone, Debug)]
pub struct HandWritten {
    design: Design,
}

impl HandWritten {
    /// For these data.
    pub fn new(data: &Data) -> Self {
        Self { design: Design::new(data) }
    }
}

impl Potential for HandWritten {
    fn dimension(&self) -> usize {
        self.design.matrix.ncols()
    }

    fn evaluate(&self, q: &[f64], gradient: &mut [f64], scratch: &mut [f64]) -> f64 {
        let logits = &mut scratch[..self.design.rows()];
        self.design.multiply(q, logits);
        let mut loss = Lanes::ZERO;
        // Each factor is at most 2, so that a product of 512 cannot overflow and one logarithm serves.
        for block in logits.as_chunks_mut::<PACK>().0.chunks_mut(512) {
            let mut product = Lanes::ONE;
            for pack in block {
                let logit = load(pack);
                let (negative, small) = (logit.below(Lanes::ZERO), (-logit.abs()).exp());
                product *= small + 1.0;
                loss -= Lanes::select(negative, logit, Lanes::ZERO);
                *pack = unpack(-Lanes::select(negative, Lanes::ONE, small) / (small + 1.0));
            }
            loss += product.ln();
        }
        self.design.multiply_transposed(logits, gradient);
        add_scaled(PRIOR_PRECISION, q, gradient);
        unpack(loss).iter().sum::<f64>() + 0.5 * PRIOR_PRECISION * dot(q, q)
    }

    fn scratch_len(&self) -> usize {
        self.design.rows()
    }
}

/// The Fisher metric XᵀΛX + I/100, where Λ holds the variance of each label.
#[derive(Clone, Debug)]
pub struct FisherMetric {
    design: Design,
    /// Xᵀ by columns, with which faer's product takes half the time.
    transposed: Arc<Mat<f64>>,
}

impl FisherMetric {
    /// For these data.
    pub fn new(data: &Data) -> Self {
        let design = Design::new(data);
        Self { transposed: Arc::new(design.matrix.transpose().to_owned()), design }
    }

    /// `out` = Xᵀ diag(`weights`) X, from one triangle.
    fn gram(&self, weights: &[f64], scaled: &mut Mat<f64>, out: &mut [f64]) {
        let m = self.dimension();
        for k in 0..m {
            let (from, to) = (self.design.matrix.col_as_slice(k), scaled.col_as_slice_mut(k));
            to.iter_mut().zip(from).zip(weights).for_each(|((to, from), weight)| *to = from * weight);
        }
        let (whole, upper) = (BlockStructure::Rectangular, BlockStructure::TriangularUpper);
        let (product, left) = (MatMut::from_column_major_slice_mut(out, m, m), &*self.transposed);
        triangular::matmul(product, upper, Accum::Replace, left, whole, &*scaled, whole, 1.0, Par::Seq);
        for i in 0..m {
            (0..i).for_each(|j| out[j * m + i] = out[i * m + j]);
        }
    }
}

/// The scratch space of [`FisherMetric`].
#[derive(Debug)]
pub struct FisherWorkspace {
    per_row: Vec<f64>,
    like_design: Mat<f64>,
}

// The cache holds the derivative of each variance in its log-odds.
impl MatrixField for FisherMetric {
    type Workspace = FisherWorkspace;

    fn workspace(&self) -> FisherWorkspace {
        FisherWorkspace {
            per_row: vec![0.0; self.design.rows()],
            like_design: Mat::zeros(self.design.rows(), self.dimension()),
        }
    }

    fn dimension(&self) -> usize {
        self.design.matrix.ncols()
    }

    fn shape(&self) -> Shape {
        Shape::Dense
    }

    fn cache_len(&self) -> usize {
        self.design.rows()
    }

    fn prepare(
        &self,
        q: &[f64],
        detail: Detail,
        entries: &mut [f64],
        cache: &mut [f64],
        workspace: &mut FisherWorkspace,
    ) {
        self.design.multiply(q, &mut workspace.per_row);
        for (pack, slope) in
            workspace.per_row.as_chunks_mut::<PACK>().0.iter_mut().zip(cache.as_chunks_mut::<PACK>().0)
        {
            let logit = load(pack);
            let small = (-logit.abs()).exp();
            let larger = (small + 1.0).recip();
            let variance = small * larger * larger;
            *pack = unpack(variance);
            if detail != Detail::Velocity {
                let size = variance * (Lanes::ONE - small) * larger;
                *slope = unpack(Lanes::select(logit.below(Lanes::ZERO), size, -size));
            }
        }
        self.gram(&workspace.per_row, &mut workspace.like_design, entries);
        entries.iter_mut().step_by(q.len() + 1).for_each(|entry| *entry += PRIOR_PRECISION);
    }

    /// Xᵀ (Λ′ ∘ diag(XWXᵀ)).
    fn weighted_gradient(
        &self,
        site: Site<'_>,
        weights: &[f64],
        out: &mut [f64],
        workspace: &mut FisherWorkspace,
    ) {
        let (m, design) = (self.dimension(), &*self.design.matrix);
        let FisherWorkspace { per_row, like_design } = workspace;
        // W is symmetric: twice its strict triangle, plus its diagonal.
        let (whole, strict) = (BlockStructure::Rectangular, BlockStructure::StrictTriangularLower);
        let matrix = MatRef::from_column_major_slice(&weights[..m * m], m, m);
        triangular::matmul(
            &mut *like_design,
            whole,
            Accum::Replace,
            design,
            whole,
            matrix,
            strict,
            2.0,
            Par::Seq,
        );
        per_row.fill(0.0);
        for k in 0..m {
            let (columns, diagonal) =
                (design.col_as_slice(k).iter().zip(like_design.col_as_slice(k)), weights[k * m + k]);
            per_row.iter_mut().zip(columns).for_each(|(sum, (x, rest))| *sum += x * (rest + diagonal * x));
        }
        per_row.iter_mut().zip(site.cache()).for_each(|(sum, slope)| *sum *= slope);
        self.design.multiply_transposed(per_row, out);
    }

    /// Xᵀ (Λ′ ∘ (Xv)²).
    fn quadratic_gradient(
        &self,
        site: Site<'_>,
        v: &[f64],
        out: &mut [f64],
        workspace: &mut FisherWorkspace,
    ) -> bool {
        self.design.multiply(v, &mut workspace.per_row);
        workspace
            .per_row
            .iter_mut()
            .zip(site.cache())
            .for_each(|(value, slope)| *value = value.powi(2) * slope);
        self.design.multiply_transposed(&workspace.per_row, out);
        true
    }

    /// Xᵀ diag(Λ′ ∘ Xv) X.
    fn product_jacobian(
        &self,
        site: Site<'_>,
        v: &[f64],
        out: &mut [f64],
        workspace: &mut FisherWorkspace,
    ) -> bool {
        self.design.multiply(v, &mut workspace.per_row);
        workspace.per_row.iter_mut().zip(site.cache()).for_each(|(value, slope)| *value *= slope);
        self.gram(&workspace.per_row, &mut workspace.like_design, out);
        true
    }
}
