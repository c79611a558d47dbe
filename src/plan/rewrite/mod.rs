//! Writes changed numbers back into the user's own file.
