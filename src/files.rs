//! The one place where files are read, decoded and written.

use std::io::{Read, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// The name of a path in messages.
pub(crate) fn display_name(path: &Path) -> String {
    if path == Path::new("-") {
        "<stdin>".to_owned()
    } else {
        path.display().to_string()
    }
}

/// Reads a file, or standard input for `-`, as text.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let read = if path == Path::new("-") {
        std::io::stdin().read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes))
    };
    read.map_err(|cause| {
        Error::input(format!("cannot read: {cause}")).in_file(&display_name(path))
    })?;
    Ok(String::from_utf8_lossy(&bytes)
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// Writes all the files or none of them, and never over one of `inputs`.
pub(crate) fn write_whole(outputs: &[(&Path, &str)], inputs: &[&Path]) -> Result<()> {
    let failed = |path: &Path, cause: std::io::Error| {
        Error::input(format!("cannot write: {cause}")).in_file(&display_name(path))
    };
    let mut staged = Vec::new();
    for &(path, text) in outputs {
        if let Ok(real) = path.canonicalize()
            && inputs
                .iter()
                .any(|input| input.canonicalize().is_ok_and(|input| input == real))
        {
            return Err(
                Error::input("is an input, and is not overwritten").in_file(&display_name(path))
            );
        }
        let folder = path.parent().unwrap_or(Path::new("."));
        let mut file =
            tempfile::NamedTempFile::new_in(folder).map_err(|cause| failed(path, cause))?;
        file.write_all(text.as_bytes())
            .map_err(|cause| failed(path, cause))?;
        staged.push((path, file));
    }
    for (path, file) in staged {
        file.persist(path)
            .map_err(|cause| failed(path, cause.error))?;
    }
    Ok(())
}
