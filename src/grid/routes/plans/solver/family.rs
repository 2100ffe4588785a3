use crate::decision::Tangent;
use crate::grid::routes::Snapshot;
use crate::grid::routes::plans::rules::Rule;
use crate::grid::routes::plans::tree::Tree;
use crate::search::Hull;

/// The plans that obey some rules, with a bound on all of them and some of them in hand.
#[derive(Clone)]
pub(super) struct Family {
    pub rules: Vec<Rule>,
    pub bound: f64,
    /// The tangent that proves the bound.
    pub tangent: Tangent,
    pub hull: Hull<Tree>,
    pub rounds: usize,
    /// Whether the last round taught the hull nothing.
    pub was_idle: bool,
}

impl Family {
    /// The family of all plans. Its first round goes by `tangent`.
    pub fn new(bound: f64, tangent: Tangent) -> Self {
        Self {
            rules: Vec::new(),
            bound,
            tangent,
            hull: Hull::default(),
            rounds: 0,
            was_idle: false,
        }
    }

    /// Two families that part the heaviest plans of the blend, if there are two that differ.
    pub fn split(&self, snapshot: &Snapshot) -> Option<[Self; 2]> {
        let mut plans = self.hull.paths.iter().map(|(tree, _)| tree);
        let heaviest = plans.next()?;
        let rule = plans.find_map(|other| Rule::between(snapshot, heaviest, other))?;
        Some([rule, rule.opposite()].map(|rule| self.part(snapshot, rule)))
    }

    fn part(&self, snapshot: &Snapshot, rule: Rule) -> Self {
        let mut part = Self {
            rounds: 0,
            was_idle: false,
            ..self.clone()
        };
        part.rules.push(rule);
        let plans = &mut part.hull.paths;
        plans.retain(|(tree, _)| rule.allows(snapshot, tree));
        part
    }
}
