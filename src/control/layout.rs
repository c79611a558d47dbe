//! JSON with a line for each event, bound, rule and stage, so that it can be read and compared.

use std::io::{self, Write};

use flextga_base::files;
use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

pub(super) fn to_string(value: &impl Serialize) -> String {
    let mut serializer = Serializer::with_formatter(Vec::new(), Layout::default());
    value
        .serialize(&mut serializer)
        .expect("every key is a string");
    let text = String::from_utf8(serializer.into_inner()).expect("JSON is text") + "\n";
    if files::normalise(&text) == text {
        return text;
    }
    // Reading would normalise a name, and so break the checksum.
    let escape = |unit: u16| match u8::try_from(unit) {
        Ok(byte) if byte.is_ascii() => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    text.encode_utf16().map(escape).collect()
}

/// Breaks lines everywhere but inside the items of an array.
#[derive(Default)]
struct Layout {
    depth: usize,
    arrays: usize,
    is_empty: bool,
}

impl Layout {
    fn open<W: Write + ?Sized>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        self.depth += 1;
        self.is_empty = true;
        out.write_all(bracket)
    }

    fn item<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        first: bool,
        breaks: bool,
    ) -> io::Result<()> {
        self.is_empty = false;
        out.write_all(if first { b"" } else { b"," })?;
        self.new_line(out, breaks)
    }

    fn close<W: Write + ?Sized>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        self.depth -= 1;
        let has_items = !std::mem::take(&mut self.is_empty);
        self.new_line(out, has_items && self.arrays == 0)?;
        out.write_all(bracket)
    }

    fn new_line<W: Write + ?Sized>(&self, out: &mut W, wanted: bool) -> io::Result<()> {
        if wanted {
            write!(out, "\n{:1$}", "", 2 * self.depth)?;
        }
        Ok(())
    }
}

impl Formatter for Layout {
    fn begin_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.arrays += 1;
        self.open(out, b"[")
    }

    fn begin_array_value<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.item(out, first, self.arrays == 1)
    }

    fn end_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.arrays -= 1;
        self.close(out, b"]")
    }

    fn begin_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"{")
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.item(out, first, self.arrays == 0)
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(if self.arrays == 0 { b": " } else { b":" })
    }

    fn end_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b"}")
    }
}
