use super::{MAX_SCENARIOS, MAX_TABLE_SCENARIOS};

/// Why beliefs, a capacity or a disutility were refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum DecisionError {
    #[error("there must be 1 to {MAX_SCENARIOS} scenarios, not {0}")]
    ScenarioCount(usize),
    #[error(
        "this capacity is stored set by set, which allows {MAX_TABLE_SCENARIOS} scenarios, not {0}"
    )]
    TableTooLarge(usize),
    #[error("scenario \"{0}\" is named twice")]
    DuplicateScenario(String),
    #[error("there is no scenario \"{name}\"{}", suggestion(name, known))]
    UnknownScenario { name: String, known: Vec<String> },
    #[error("the weight of scenario \"{name}\" must be a finite number, 0 or more, not {weight}")]
    Weight { name: String, weight: f64 },
    #[error("every scenario is ruled out or has weight 0")]
    NothingPossible,
    #[error("{what} must be {allowed}, not {found}")]
    OutOfRange {
        what: String,
        allowed: &'static str,
        found: f64,
    },
    #[error("the table has no entry for {0}; it needs every set but the empty and the full one")]
    MissingSet(String),
    #[error("the table gives {0} twice")]
    DuplicateSet(String),
    #[error("the capacity must grow with the set, but {larger} has less than {smaller}")]
    NotMonotone { smaller: String, larger: String },
    #[error(
        "the capacity is not concave: the union and intersection of {a} and {b} add up to {joined}, more than the {apart} of the two sets"
    )]
    NotConcave {
        a: String,
        b: String,
        apart: f64,
        joined: f64,
    },
    #[error(
        "the disutility must rise from (0, 0), each piece at least as steep as the last; the point ({cost}, {disutility}) does not"
    )]
    NotConvex { cost: f64, disutility: f64 },
    #[error("expected one number for each of {expected} scenarios, found {found}")]
    WrongLength { expected: usize, found: usize },
    #[error(
        "the probabilities are outside the core: they give {probability} to the scenarios at positions {scenarios:?}, whose capacity is {capacity}"
    )]
    OutsideCore {
        scenarios: Vec<usize>,
        probability: f64,
        capacity: f64,
    },
}

/// Refuses `found` unless it is finite and `holds`.
pub(super) fn require(
    holds: bool,
    what: impl ToString,
    allowed: &'static str,
    found: f64,
) -> Result<(), DecisionError> {
    if holds && found.is_finite() {
        return Ok(());
    }
    Err(DecisionError::OutOfRange {
        what: what.to_string(),
        allowed,
        found,
    })
}

/// Refuses a list that does not have one number for each scenario.
pub(crate) fn require_length(expected: usize, found: usize) -> Result<(), DecisionError> {
    if expected != found {
        return Err(DecisionError::WrongLength { expected, found });
    }
    Ok(())
}

/// The end of a message about an unknown name: the nearest known one, or else all of them.
pub(crate) fn suggestion(found: &str, known: &[impl AsRef<str>]) -> String {
    let found = found.chars().take(64).collect::<String>().to_lowercase();
    let likeness = |name: &str| strsim::jaro_winkler(&found, &name.to_lowercase());
    let names = || known.iter().map(AsRef::as_ref);
    match names().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) > 0.7 => format!("; did you mean `{nearest}`?"),
        Some(_) => format!(
            "; expected one of `{}`",
            names().collect::<Vec<_>>().join("`, `")
        ),
        None => String::new(),
    }
}
