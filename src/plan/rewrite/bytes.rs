//! Carries patches of the normalised text over to the bytes that it came from.
//!
//! Decoding and normalising drop and change characters, but never reorder them, and add no ASCII
//! character other than white space and three lookalikes. So the text's other visible ASCII
//! characters are a subsequence of the file's, and matching them in order aligns the two.

use std::ops::Range;

use super::Patch;

const ESCAPE: u16 = 0x1b;
const INFINITY: char = '∞';

/// Each patch must begin and end with an aligned character, or be empty and follow one.
pub(super) fn patched(source: &[u8], text: &str, patches: &[Patch]) -> Option<Vec<u8>> {
    let mut file = Units::of(source);
    let mut result = Vec::with_capacity(source.len());
    let (mut passed, mut copied) = (0, 0);
    for (span, new) in patches {
        file.pass(text.get(passed..span.start)?)?;
        let old = file.pass(text.get(span.clone())?)?;
        result.extend(&source[copied..old.start]);
        for byte in new.bytes() {
            file.layout.push(byte, &mut result);
        }
        (passed, copied) = (span.end, old.end);
    }
    result.extend(&source[copied..]);
    Some(result)
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// UTF-8, or any other encoding that contains ASCII.
    Bytes,
    LittleEndian,
    BigEndian,
}

impl Layout {
    fn push(self, ascii: u8, bytes: &mut Vec<u8>) {
        match self {
            Layout::Bytes => bytes.push(ascii),
            Layout::LittleEndian => bytes.extend([ascii, 0]),
            Layout::BigEndian => bytes.extend([0, ascii]),
        }
    }
}

/// A file as bytes or as UTF-16 code units.
#[derive(Clone)]
struct Units<'a> {
    bytes: &'a [u8],
    layout: Layout,
    at: usize,
}

impl<'a> Units<'a> {
    fn of(bytes: &'a [u8]) -> Units<'a> {
        // Other text holds no NUL at its start.
        let layout = match bytes {
            [0xff, 0xfe, ..] | [_, 0, ..] => Layout::LittleEndian,
            [0xfe, 0xff, ..] | [0, ..] => Layout::BigEndian,
            _ => Layout::Bytes,
        };
        Units {
            bytes,
            layout,
            at: 0,
        }
    }

    fn next(&mut self) -> Option<u16> {
        let rest = &self.bytes[self.at..];
        let (unit, length) = match (self.layout, rest) {
            (Layout::Bytes, [0xe2, 0x88, 0x9e, ..]) => (INFINITY as u16, 3),
            (Layout::Bytes, &[byte, ..]) => (byte.into(), 1),
            (Layout::LittleEndian, &[low, high, ..]) | (Layout::BigEndian, &[high, low, ..]) => {
                (u16::from_le_bytes([low, high]), 2)
            }
            _ => return None,
        };
        self.at += length;
        Some(unit)
    }

    /// Goes past these characters, and gives the bytes from the first to the last.
    fn pass(&mut self, text: &str) -> Option<Range<usize>> {
        // Composition can make these three out of other characters.
        let aligned = |c: &char| *c == INFINITY || (c.is_ascii_graphic() && !"K;`".contains(*c));
        let mut first = None;
        for wanted in text.chars().filter(aligned) {
            loop {
                let start = self.at;
                match self.next()? {
                    ESCAPE => self.skip_colour_code(),
                    unit if u32::from(unit) == u32::from(wanted) => {
                        first.get_or_insert(start);
                        break;
                    }
                    _ => {}
                }
            }
        }
        Some(first.unwrap_or(self.at)..self.at)
    }

    fn skip_colour_code(&mut self) {
        let mut ahead = self.clone();
        let mut characters = std::iter::from_fn(|| char::from_u32(ahead.next()?.into()));
        if characters.next() == Some('[')
            && let Some('m' | 'K') = characters.find(|&c| !c.is_ascii_digit() && c != ';')
        {
            self.at = ahead.at;
        }
    }
}
