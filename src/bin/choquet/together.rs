use std::io::Write;

use crate::Fallible;
use crate::arguments::PlanArguments;

pub fn run(_: &PlanArguments, _: &mut impl Write) -> Fallible {
    Err("--together is not built yet".into())
}
