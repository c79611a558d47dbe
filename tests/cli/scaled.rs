//! Plans with numbers near the limits.
