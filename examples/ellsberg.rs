//! The Ellsberg paradox as a choice of roads, on an explicit graph and with no engine.
//!
//! ```text
//! cargo run --example ellsberg --no-default-features
//! ```

use bevy_choquet::decision::{Beliefs, CapacitySpec, Criterion, Disutility};
use bevy_choquet::search::{ExplicitGraph, Query};

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;
/// A road's name, and its toll under each gang.
type Road = (&'static str, [f64; 3]);

const OUT: [Road; 2] = [
    ("the hill road", [0.0, 100.0, 100.0]),
    ("the coast road", [100.0, 0.0, 100.0]),
];
const BACK: [Road; 2] = [
    ("the hill road", [0.0, 100.0, 0.0]),
    ("the coast road", [100.0, 0.0, 0.0]),
];

fn main() -> Fallible<()> {
    println!("One of three gangs holds the province. The reds do one year in three; nobody knows");
    println!("how the blacks and the yellows share the other years.\n");
    let gangs = Beliefs::new([("red", 1.0), ("black", 1.0), ("yellow", 1.0)])?;
    let known = CapacitySpec::Intervals(vec![("red".into(), (1.0 / 3.0, 1.0 / 3.0))]);
    let courier = Criterion::new(known.build(&gangs)?, Disutility::Linear)?;

    let out = choose("Going out, the yellows rob both roads.", OUT, &courier)?;
    let back = choose("Coming back, the yellows rob neither.", BACK, &courier)?;
    println!("The yellows cost the same on both roads, so whoever holds one set of probabilities");
    println!("takes the same road twice. The courier takes {out} and then {back}:");
    println!("each time the one whose odds are known.");
    Ok(())
}

fn choose(story: &str, roads: [Road; 2], courier: &Criterion) -> Fallible<&'static str> {
    println!("{story}");
    let mut graph = ExplicitGraph::new(3)?;
    let [start, inn, north_gate, south_gate] = [(); 4].map(|()| graph.add_node());
    // The way to the inn is free, and either gate of the town will do.
    graph.add_edge(start, inn, &[0.0; 3])?;
    for ((name, tolls), gate) in roads.iter().zip([north_gate, south_gate]) {
        graph.add_arc(inn, gate, tolls)?;
        println!(
            "  {name:15} tolls {tolls:5?}  value {:5.1}",
            courier.value(tolls)?
        );
    }
    let answer = Query::new(start, [north_gate, south_gate], courier.clone()).solve(&graph)?;
    let (name, _) = roads[usize::from(answer.nodes().ends_with(&[south_gate]))];
    println!("  The search takes {name}.\n");
    Ok(name)
}
