//! `verify` and certificates.
