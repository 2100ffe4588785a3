//! Plans that branch on what the agent will see.
