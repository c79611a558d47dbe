//! `repair`
