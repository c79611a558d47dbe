//! Output that is whole or absent, and never replaces an input.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::{is_standard_stream, plain_cause};
use crate::error::{Error, Result};

/// An output that is ready to be committed.
enum Staged {
    /// Written beside the file that it will become.
    File(NamedTempFile, PathBuf),
    /// A device or a pipe, which cannot be replaced and is written in place.
    Stream(Box<dyn Write>),
}

/// Writes all the files or none of them, and never over one of `inputs`. `-` is standard output.
pub fn write_whole(outputs: &[(&Path, &str)], inputs: &[&Path]) -> Result<()> {
    let outputs: Vec<_> = outputs
        .iter()
        .map(|&(path, text)| (path, text.as_bytes()))
        .collect();
    write_bytes(&outputs, inputs)
}

/// [`write_whole`], for text in any encoding.
pub fn write_bytes(outputs: &[(&Path, &[u8])], inputs: &[&Path]) -> Result<()> {
    let mut staged: Vec<(Staged, &Path, &[u8])> = Vec::new();
    for &(path, text) in outputs {
        if inputs.iter().any(|input| is_same_file(input, path)) {
            return Err(refusal(path, "this is an input, and is not overwritten"));
        }
        let output = stage(path, text).map_err(|cause| failure(path, &cause))?;
        if let Some(target) = output.target()
            && staged
                .iter()
                .any(|(other, ..)| other.target() == Some(target))
        {
            return Err(refusal(path, "two outputs would go to this one file"));
        }
        staged.push((output, path, text));
    }
    // A stream may still fail, so files wait for the streams.
    staged.sort_by_key(|(output, ..)| output.target().is_some());
    for (output, path, text) in staged {
        output.commit(text).map_err(|cause| failure(path, &cause))?;
    }
    Ok(())
}

/// Writes a file under the first of `paths` that nothing has yet, and gives that path.
pub fn write_new(paths: impl IntoIterator<Item = PathBuf>, text: &str) -> Result<PathBuf> {
    for path in paths {
        let written = write_beside(&path, text.as_bytes())
            .and_then(|file| Ok(file.persist_noclobber(&path)?));
        match written {
            Ok(_) => return Ok(path),
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
            Err(cause) => return Err(failure(&path, &cause)),
        }
    }
    Err(Error::input("cannot write: every name is taken"))
}

fn refusal(path: &Path, cause: &str) -> Error {
    let name = if is_standard_stream(path) {
        "<stdout>".to_owned()
    } else {
        path.display().to_string()
    };
    Error::input(cause).in_file(&name)
}

fn failure(path: &Path, cause: &io::Error) -> Error {
    refusal(path, &format!("cannot write: {}", plain_cause(cause)))
}

/// Sees through links of both kinds, and through a redirected standard input.
fn is_same_file(input: &Path, output: &Path) -> bool {
    use same_file::Handle;
    // Opening anything but a regular file may block.
    let open = |path: &Path| {
        path.is_file()
            .then(|| Handle::from_path(path).ok())
            .flatten()
    };
    let input = if is_standard_stream(input) {
        Handle::stdin().ok()
    } else {
        open(input)
    };
    !is_standard_stream(output) && input.is_some() && input == open(output)
}

pub fn is_standard_output(path: &Path) -> bool {
    is_standard_stream(path) || path == Path::new("/dev/stdout")
}

/// Whether the path is a device, a pipe or a descriptor, beside which no other file belongs.
pub fn is_stream(path: &Path) -> bool {
    is_standard_output(path)
        || path == Path::new("/dev/stderr")
        || path.starts_with("/dev/fd")
        || path.exists() && !path.is_file() && !path.is_dir()
}

fn stage(path: &Path, text: &[u8]) -> io::Result<Staged> {
    if is_standard_output(path) {
        return Ok(Staged::Stream(Box::new(io::stdout())));
    }
    if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::Error::other("this is a folder, not a file"));
    }
    if is_stream(path) {
        // A file that the shell has open is added to, as it would be through the descriptor.
        return Ok(Staged::Stream(Box::new(
            OpenOptions::new().append(true).open(path)?,
        )));
    }
    let target = resolve(path)?;
    let file = write_beside(&target, text)?;
    if let Ok(existing) = fs::metadata(&target) {
        // Renaming would get round a write protection that opening respects.
        File::options().write(true).open(&target)?;
        file.as_file().set_permissions(existing.permissions())?;
    }
    Ok(Staged::File(file, target))
}

/// Where a write to `path` lands, so that a symbolic link stays a link.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let name = path
            .file_name()
            .ok_or_else(|| io::Error::other("this is not a file's name"))?;
        let folder = folder_of(&path).canonicalize()?;
        match fs::read_link(&path) {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok(folder.join(name)),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// The file gets the permissions of any new file, not the private ones of a temporary file.
fn write_beside(target: &Path, text: &[u8]) -> io::Result<NamedTempFile> {
    let mut file = tempfile::Builder::new()
        .prefix(".flextga-")
        .make_in(folder_of(target), |path| File::create_new(path))?;
    file.as_file_mut().write_all(text)?;
    Ok(file)
}

impl Staged {
    fn target(&self) -> Option<&Path> {
        match self {
            Staged::File(_, target) => Some(target),
            Staged::Stream(_) => None,
        }
    }

    fn commit(self, text: &[u8]) -> io::Result<()> {
        match self {
            Staged::File(file, target) => Ok(file.persist(target).map(drop)?),
            Staged::Stream(mut stream) => {
                match stream.write_all(text).and_then(|()| stream.flush()) {
                    Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
                    written => written,
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_bad_target_stops_every_output() {
        let folder = tempfile::tempdir().unwrap();
        let (model, query) = (folder.path().join("m.xml"), folder.path().join("m.q"));
        fs::write(&model, "old").unwrap();
        fs::create_dir(&query).unwrap();
        for second in [
            &query,
            &folder.path().join("absent/m.q"),
            &query.join("../m.xml"),
        ] {
            assert!(write_whole(&[(&model, "new"), (second, "new")], &[]).is_err());
            assert_eq!(fs::read_to_string(&model).unwrap(), "old");
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
        }
    }

    #[test]
    fn a_new_file_takes_the_first_free_name() {
        let folder = tempfile::tempdir().unwrap();
        let paths = ["a", "b"].map(|name| folder.path().join(name));
        assert_eq!(write_new(paths.clone(), "first").unwrap(), paths[0]);
        assert_eq!(write_new(paths.clone(), "second").unwrap(), paths[1]);
        assert!(write_new(paths.clone(), "third").is_err());
        assert_eq!(fs::read_to_string(&paths[0]).unwrap(), "first");
    }
}
