//! Regret against time on the averse cases, as an SVG.

use crate::contest::Scores;
use crate::measure::quantile;

const COLOURS: [&str; 7] = [
    "#444444", "#b8860b", "#8e44ad", "#1f77b4", "#d62728", "#e07000", "#108040",
];
/// The powers of ten at the ends of the time axis.
const DECADES: (i32, i32) = (-2, 4);
const MOST_REGRET: f64 = 0.5;

fn x(time_ratio: f64) -> f64 {
    let share = (time_ratio.log10() - f64::from(DECADES.0)) / f64::from(DECADES.1 - DECADES.0);
    70.0 + 640.0 * share.clamp(0.0, 1.0)
}

/// A square-root scale shows 1% and 50% on one axis.
fn y(regret: f64) -> f64 {
    400.0 - 350.0 * (regret / MOST_REGRET).clamp(0.0, 1.0).sqrt()
}

pub fn svg(scores: &Scores) -> String {
    let text = |x: f64, y: f64, anchor: &str, words: &str| {
        format!("<text x='{x:.0}' y='{y:.0}' text-anchor='{anchor}'>{words}</text>")
    };
    let line = |from: (f64, f64), to: (f64, f64), colour: &str, width: u8| {
        format!(
            "<line x1='{:.0}' y1='{:.0}' x2='{:.0}' y2='{:.0}' stroke='{colour}' stroke-width='{width}'/>",
            from.0, from.1, to.0, to.1
        )
    };
    let mut parts = vec![
        "<svg xmlns='http://www.w3.org/2000/svg' width='880' height='460' font-family='sans-serif' font-size='13'>".into(),
        "<rect width='880' height='460' fill='white'/>".into(),
        text(70.0, 25.0, "start", "Regret on averse queries. Dots are queries; crosses run from the 10th to the 90th percentile."),
        text(390.0, 445.0, "middle", "time over plain A* on the same query"),
    ];
    for ratio in (DECADES.0..=DECADES.1).map(|decade| 10_f64.powi(decade)) {
        parts.push(line((x(ratio), 50.0), (x(ratio), 400.0), "#dddddd", 1));
        parts.push(text(x(ratio), 422.0, "middle", &ratio.to_string()));
    }
    for percent in [0.0, 1.0, 5.0, 10.0, 25.0, 50.0] {
        let height = y(percent / 100.0);
        parts.push(line((70.0, height), (710.0, height), "#dddddd", 1));
        parts.push(text(62.0, height + 4.0, "end", &format!("{percent}%")));
    }
    let averse = scores.iter().filter(|((is_averse, _), _)| *is_averse);
    let mut crosses = Vec::new();
    for (((_, contender), scores), (row, colour)) in
        averse.rev().zip((0..).zip(COLOURS.iter().rev()))
    {
        let found = || scores.iter().filter(|score| score.regret.is_finite());
        let dots = found().map(|score| {
            format!(
                "M{:.0} {:.0}h2v2h-2z",
                x(score.time_ratio) - 1.0,
                y(score.regret) - 1.0
            )
        });
        parts.push(format!(
            "<path d='{}' fill='{colour}' fill-opacity='0.4'/>",
            dots.collect::<String>()
        ));
        let [left, middle, right] =
            [0.1, 0.5, 0.9].map(|share| x(quantile(found().map(|score| score.time_ratio), share)));
        let [low, centre, high] =
            [0.1, 0.5, 0.9].map(|share| y(quantile(found().map(|score| score.regret), share)));
        let key = 70.0 + 24.0 * f64::from(row);
        crosses.extend([
            line((left, centre), (right, centre), colour, 3),
            line((middle, low), (middle, high), colour, 3),
            format!(
                "<circle cx='{middle:.0}' cy='{centre:.0}' r='6' fill='{colour}' stroke='white'/>"
            ),
            format!("<circle cx='735' cy='{key}' r='6' fill='{colour}'/>"),
            text(748.0, key + 4.0, "start", contender.name()),
        ]);
    }
    [parts, crosses, vec!["</svg>\n".into()]]
        .concat()
        .join("\n")
}
