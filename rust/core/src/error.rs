//! Every way in which a computation ends without a number.

/// The messages are shown as they stand, in Python and by the command, so they spell no option.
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
    ZeroSigma,
    #[error(
        "there are only left- and right-censored values, and the left-censored levels are no \
         higher on average, so sigma grows without end; test over a wider range of levels"
    )]
    InfiniteSigma,
    #[error("the values span more than a float can hold; change their units")]
    Overflow,
    #[error(
        "this bound needs at least two exact or interval values; \
         the methods calibrated and likelihood_ratio do with one"
    )]
    TooFewFailures,
    #[error(
        "the data exclude no value on that side at this confidence, so there is no finite \
         bound; test more units, or test further until more fail, or give sigma if it is known"
    )]
    Unbounded,
    #[error(
        "too few units are known to lie beyond any value, so there is no finite bound; one level \
         that {needed} units all pass would be one, or test further until more fail \
         (with a distribution, giving a known sigma also does)"
    )]
    TooFewSurvivors { needed: i64 },
    #[error(
        "censoring hides the values on the side of the bound, so there is no finite one; \
         measure with a milder limit, or assume a distribution"
    )]
    HiddenSide,
    #[error(
        "this nonparametric bound needs value number {rank} from its own side, which censoring \
         hides; test further, test {needed} units, or assume a distribution"
    )]
    HiddenRank { rank: i64, needed: i64 },
    #[error(
        "the {rank} outermost values are tied, so the Hanson-Koopmans method has no spread to \
         extend from; record more digits, or test more specimens"
    )]
    TiedRanks { rank: i64 },
    #[error("the Hanson-Koopmans method needs values above 0")]
    NotPositive,
    #[error("a nonparametric bound needs at least two values")]
    OneValue,
    #[error(
        "the spread between batches needs measured values in two batches or more; \
         test further, until some units of another batch fail"
    )]
    FailuresInOneBatch,
    #[error("no batch has values that differ, so the spread within batches is unknown")]
    NoSpreadWithinBatches,
    #[error("{0} did not converge; the data are too close to having no estimate")]
    NotConverged(&'static str),
    #[error("the S limit did not settle; try a slightly different alpha or censored share")]
    SLimitNotConverged,
    #[error("interrupted")]
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Error>;
