//! Finds the proofs that the verifier checks.
