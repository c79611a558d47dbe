//! Small inputs that once had wrong results.
