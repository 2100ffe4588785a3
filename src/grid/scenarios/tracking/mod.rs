//! Beliefs about enemies that move unseen, and the scenarios that are made from them.
