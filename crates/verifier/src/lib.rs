//! Checks certificates against the bounds of a plan. It depends on no engine.
