//! What each release offered still works: its Rust interface, and the files that it wrote.
//!
//! A folder or a file that is named after a release never changes.

mod client_of_ca8e4fa;
mod files;
