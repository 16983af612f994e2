//! What `hmc-experiments` released and now re-exports. cargo-semver-checks cannot follow an item into
//! another crate, so the compiler checks these.

#![expect(unused_imports)]

use hmc_experiments::bench::{Error, Options, Report, run};
use hmc_experiments::exact::Tabulated;
use hmc_experiments::problems::{
    DoubleWell, Ring, TangentDiffusion, TwoBasins, WellDiffusion, anisotropic_ring, double_well,
    isotropic_ring, stirred_basins,
};
use hmc_experiments::targets::expected::{FunnelDiffusion, SchoolsMetric};
use hmc_experiments::targets::hand_written::{
    EightSchools, Funnel, FunnelHessianDiagonal, SchoolsHessianDiagonal,
};
use hmc_experiments::targets::logistic::{Data, FisherMetric, FisherWorkspace, HandWritten, PRIOR_SD};
use hmc_experiments::targets::{
    BANANA_MEANS, BANANA_VARIANCES, FUNNEL_V_ABOVE_SIX, FUNNEL_V_MEAN, FUNNEL_V_SD, SCHOOL_EFFECTS,
    SCHOOL_ERRORS, SCHOOLS_LOG_TAU_MEAN, SCHOOLS_LOG_TAU_SD, SCHOOLS_MU_MEAN, SCHOOLS_TAU_BELOW_ONE,
    SCHOOLS_TAU_BELOW_TENTH, SCHOOLS_TAU_MEAN, SCHOOLS_THETA_1_MEAN, banana, eight_schools, funnel,
};
