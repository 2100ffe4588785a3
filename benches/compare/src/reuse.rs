pub fn run(_: &[crate::cases::Case]) -> crate::Fallible {Ok(())}
