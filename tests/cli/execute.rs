//! `execute`
