pub mod decision;
pub mod format;
pub mod grid;
pub mod search;
mod serde_pairs;
mod split_mix;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
