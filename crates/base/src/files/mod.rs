//! The one place where files are read, decoded and written.

mod decode;
mod normalise;
mod write;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use decode::Decoded;
pub use normalise::normalise;
pub use write::{is_standard_output, is_stream, write_bytes, write_new, write_whole};

use crate::error::{Error, Result};
use crate::limits;

/// Whether the path is `-`, which stands for standard input or standard output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The name of an input in messages.
pub fn display_name(path: &Path) -> String {
    if is_standard_stream(path) {
        "<stdin>".to_owned()
    } else {
        path.display().to_string()
    }
}

/// Reads a file, or standard input for `-`, as normalised text.
pub fn read_text(path: &Path) -> Result<String> {
    read_decoded(path).map(|decoded| decoded.text)
}

/// `read_text`, for a caller that can pass on a doubt about the encoding.
pub fn read_decoded(path: &Path) -> Result<Decoded> {
    read_bytes(path)
        .and_then(decode::decode)
        .map_err(|error| error.in_file(&display_name(path)))
}

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let failed = |cause: io::Error| Error::input(format!("cannot read: {}", plain_cause(&cause)));
    let mut bytes = Vec::new();
    let source: Box<dyn Read> = if is_standard_stream(path) {
        Box::new(io::stdin())
    } else if path.is_dir() {
        return Err(Error::input("this is a folder, not a file"));
    } else {
        let file = File::open(path).map_err(failed)?;
        let length = file.metadata().map_err(failed)?.len();
        limits::check_size(length)?;
        bytes.reserve_exact(length as usize);
        Box::new(file)
    };
    // A pipe or a device has no length to ask for, and may never end.
    source
        .take(limits::FILE_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(failed)?;
    limits::check_size(bytes.len() as u64)?;
    Ok(bytes)
}

/// The system's words, without its error number.
pub fn plain_cause(cause: &io::Error) -> String {
    let text = cause.to_string();
    text.split(" (os error")
        .next()
        .unwrap_or_default()
        .to_owned()
}
