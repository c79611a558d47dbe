//! Execution that survives deviations.
