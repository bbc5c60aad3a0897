//! What a bound rests on. The package reads the codes from here, so they are numbered only once.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grounds {
    /// An integral of the likelihood, for a pivotal test with sigma integrated out or known.
    ExactIntegral,
    /// Any other integral of the likelihood or of its profile.
    ApproximateIntegral,
    /// The normal quantile, as a likelihood-ratio or Wald bound asks.
    LargeSampleTheory,
    Simulation,
    /// A simulation of a statistic whose law is the same for all parameters.
    PivotalSimulation,
    /// The normal quantile, since with so many failures a simulation would not move it.
    ManyFailures,
    /// The normal quantile with an allowance, since a simulation would take too long.
    TooLargeToSimulate,
    /// Enough units are known to lie beyond the bound.
    SuccessRun,
    /// Nothing failed, and sigma is known.
    NoFailures,
    /// An order statistic.
    Rank,
    HansonKoopmans,
    BetaProduct,
    /// The package's own closed forms, such as the handbook's.
    ExactFormula,
    ApproximateFormula,
    RandomBatches,
}

impl Grounds {
    pub const NAMED: [(&str, Self); 15] = [
        ("exact_integral", Self::ExactIntegral),
        ("approximate_integral", Self::ApproximateIntegral),
        ("large_sample_theory", Self::LargeSampleTheory),
        ("simulation", Self::Simulation),
        ("pivotal_simulation", Self::PivotalSimulation),
        ("many_failures", Self::ManyFailures),
        ("too_large_to_simulate", Self::TooLargeToSimulate),
        ("success_run", Self::SuccessRun),
        ("no_failures", Self::NoFailures),
        ("rank", Self::Rank),
        ("hanson_koopmans", Self::HansonKoopmans),
        ("beta_product", Self::BetaProduct),
        ("exact_formula", Self::ExactFormula),
        ("approximate_formula", Self::ApproximateFormula),
        ("random_batches", Self::RandomBatches),
    ];

    pub fn code(self) -> u8 {
        self as u8
    }
}
