//! Every way in which a computation ends without a number.

/// The messages are shown to users as they stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("there are no units: every count is zero")]
    Empty,
    #[error(
        "every value is right-censored, so the likelihood has no maximum; \
         test further, until some units fail"
    )]
    AllRight,
    #[error(
        "every value is left-censored, so the likelihood has no maximum; \
         measure with a lower limit, until some values are detected"
    )]
    AllLeft,
    #[error(
        "one value agrees with every row (all are equal, or no censored value lies beyond the \
         only exact one), so sigma shrinks to 0; more distinct values are needed"
    )]
    NoSpread,
    #[error(
        "there are only left- and right-censored values, and the left-censored levels are no \
         higher on average, so sigma grows without end; test over a wider range of levels"
    )]
    EndlessSpread,
    #[error("the values span more than a float can hold; change their units")]
    Overflow,
    #[error(
        "this bound needs at least two exact or interval values; \
         try method='likelihood_ratio'"
    )]
    TooFewFailures,
    #[error(
        "the data exclude no value on that side at this confidence, so there is no finite \
         bound; more failures are needed"
    )]
    Unbounded,
    #[error("{0} did not converge; the data are too close to having no estimate")]
    NotConverged(&'static str),
    #[error("the S limit did not settle; try a slightly different alpha or censored share")]
    Unsettled,
    #[error("interrupted")]
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Error>;
