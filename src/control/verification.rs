//! Checks a controller or a certificate against a plan.
