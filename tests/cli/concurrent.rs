//! Plans with many agents.
