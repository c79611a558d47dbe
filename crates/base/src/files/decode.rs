//! From bytes to text, whichever encoding an editor or a shell chose.

use std::borrow::Cow;
use std::sync::Arc;

use encoding_rs::{DecoderResult, Encoding, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::normalise;
use crate::error::{Error, Result};

pub struct Decoded {
    /// Normalised.
    pub text: String,
    /// Set when the encoding had to be guessed and the guess may be wrong.
    pub doubt: Option<Error>,
    /// The file as it was saved.
    pub bytes: Arc<[u8]>,
}

impl Decoded {
    pub fn of_bytes(bytes: Vec<u8>) -> Result<Decoded> {
        decode(bytes)
    }

    pub fn of_text(text: &str) -> Decoded {
        Decoded {
            text: normalise(text).into_owned(),
            doubt: None,
            bytes: text.as_bytes().into(),
        }
    }
}

const SAVE_AS_UTF8: &str = "save the file as UTF-8";

/// The no-break space of Mac OS Roman, which Option-Space types. It is `Ê` in Windows-1252.
const MAC_SPACE: u8 = 0xca;

pub(super) fn decode(bytes: Vec<u8>) -> Result<Decoded> {
    refuse_other_kinds(&bytes)?;
    let saved: Arc<[u8]> = bytes.as_slice().into();
    let (mut text, doubt) = match marked_encoding(&bytes) {
        Some(encoding) => (decode_as(encoding, &bytes)?, None),
        None => match String::from_utf8(bytes) {
            Ok(text) => (text, None),
            Err(_) => guess(&saved)?,
        },
    };
    if let Some(at) = text.trim_end_matches('\0').find('\0') {
        let line = line_after(&text.as_bytes()[..at]);
        return Err(Error::input("this is not a text file: it holds a NUL byte").at_line(line));
    }
    if let Cow::Owned(normal) = normalise(&text) {
        text = normal;
    }
    let bytes = saved;
    Ok(Decoded { text, doubt, bytes })
}

fn refuse_other_kinds(bytes: &[u8]) -> Result<()> {
    let cause = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            format!("UTF-32 is not supported; {SAVE_AS_UTF8}")
        }
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => {
            "this is a compressed file; unpack it first".to_owned()
        }
        _ => return Ok(()),
    };
    Err(Error::input(cause))
}

/// The encoding, other than UTF-8, that the file shows or declares.
fn marked_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, _, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, _, ..] => Some(UTF_16BE),
        // A declaration that can be read as ASCII is wrong if it says UTF-16.
        _ => declared_encoding(bytes)
            .filter(|&encoding| encoding != UTF_8 && encoding.is_ascii_compatible()),
    }
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    const LONGEST_DECLARATION: usize = 200;
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST_DECLARATION)]);
    let (declaration, _) = head.strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)?;
    Encoding::for_label(label.as_bytes())
}

fn decode_as(encoding: &'static Encoding, bytes: &[u8]) -> Result<String> {
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    match decoder
        .decode_to_string_without_replacement(bytes, &mut text, true)
        .0
    {
        DecoderResult::InputEmpty => Ok(text),
        _ => {
            let cause = format!("the text is cut off or is not valid {}", encoding.name());
            Err(Error::input(cause).at_line(line_after(text.as_bytes())))
        }
    }
}

/// A Western code page, or UTF-8 into which an editor has put a few bytes of one. The page is
/// Windows-1252 unless some byte makes no sense in it; then it is Mac OS Roman.
fn guess(bytes: &[u8]) -> Result<(String, Option<Error>)> {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let (mut sequences, mut strays, mut offset, mut mac) = (0, 0, 0, None);
    for chunk in bytes.utf8_chunks() {
        sequences += chunk.valid().bytes().filter(|&byte| byte >= 0xc0).count();
        strays += chunk.invalid().len();
        let start = offset + chunk.valid().len();
        offset = start + chunk.invalid().len();
        mac = mac.or_else(|| (start..offset).find(|&at| is_not_windows(bytes, at)));
    }
    let at = |offset: usize, cause: &str| {
        Error::input(format!("{cause}; {SAVE_AS_UTF8}")).at_line(line_after(&bytes[..offset]))
    };
    let page = mac.map_or(WINDOWS_1252, |_| MACINTOSH);
    let western = |bytes| page.decode_without_bom_handling(bytes).0;
    let doubt = mac.map(|offset| {
        let cause = match bytes[offset] {
            MAC_SPACE => "the stray byte 0xCA (`Ê`, U+00CA) is read as Mac OS Roman's space".into(),
            byte => format!("the byte 0x{byte:02X} is not UTF-8, and is read as Mac OS Roman"),
        };
        at(offset, &cause)
    });
    if sequences >= strays {
        let chunks = bytes
            .utf8_chunks()
            .flat_map(|chunk| [chunk.valid().into(), western(chunk.invalid())]);
        return Ok((chunks.collect(), doubt));
    }
    // Western words seldom have four accented letters in a row; other scripts have nothing else.
    let is_letter =
        |&byte: &u8| byte >= 0x80 && byte != 0xa0 && (mac.is_none() || byte != MAC_SPACE);
    let foreign = bytes.windows(4).position(|run| run.iter().all(is_letter));
    let doubt = match (foreign, bytes.iter().position(|&byte| is_unassigned(byte))) {
        (Some(_), Some(offset)) => {
            let cause = "the encoding is neither UTF-8, UTF-16 nor a Western code page";
            return Err(at(offset, cause));
        }
        (Some(offset), None) if doubt.is_none() => {
            let cause =
                "the encoding is not UTF-8 and may not be Windows-1252, as which it is read";
            Some(at(offset, cause))
        }
        _ => doubt,
    };
    Ok((western(bytes).into_owned(), doubt))
}

fn is_unassigned(byte: u8) -> bool {
    matches!(byte, 0x81 | 0x8d | 0x8f | 0x90 | 0x9d)
}

/// Whether Windows-1252 lacks the byte, or has `Ê` for it where no word would: a capital begins
/// a word or follows another capital.
fn is_not_windows(bytes: &[u8], at: usize) -> bool {
    let before = at.checked_sub(1).map_or(b' ', |before| bytes[before]);
    let after = bytes.get(at + 1).copied().unwrap_or(b' ');
    let is_letter = |byte: u8| byte.is_ascii_alphabetic() || (byte >= 0xc0 && byte != MAC_SPACE);
    let in_capitals = is_letter(before) && !before.is_ascii_lowercase();
    let begins_word = !before.is_ascii_alphanumeric() && is_letter(after);
    is_unassigned(bytes[at]) || (bytes[at] == MAC_SPACE && !in_capitals && !begins_word)
}

fn line_after(before: &[u8]) -> usize {
    let count = |end: u8| memchr::memchr_iter(end, before).count();
    1 + count(b'\n').max(count(b'\r'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(bytes: &[u8]) -> String {
        decode(bytes.to_vec()).unwrap().text
    }

    #[test]
    fn utf16_needs_no_mark() {
        for source in ["\u{feff}a é\r\n卫星", "a é\r\n卫星"] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = source.encode_utf16().flat_map(order).collect();
                assert_eq!(text(&bytes), "a é\n卫星");
            }
        }
    }

    #[test]
    fn a_stray_byte_leaves_the_utf8_around_it_alone() {
        assert_eq!(text(b"caf\xc3\xa9 caf\xe9"), "café café");
        assert_eq!(text(b"caf\xe9\xa0= \x80"), "café = €");
    }

    #[test]
    fn a_mac_file_is_told_from_a_windows_one() {
        for (bytes, read, doubted) in [
            (&b"[0,1]\xca[2,3]"[..], "[0,1] [2,3]", true),
            (b"token 1\xcauncontrollable", "token 1 uncontrollable", true),
            (b"\xca\xca\xca\xcaa // \x8f vero", "    a // è vero", true),
            (b"caf\xc3\xa9\xca{", "café {", true),
            (b"\xcatre T\xcaTE VOC\xca", "Être TÊTE VOCÊ", false),
        ] {
            let decoded = decode(bytes.to_vec()).unwrap();
            assert_eq!((&*decoded.text, decoded.doubt.is_some()), (read, doubted));
        }
    }

    #[test]
    fn xml_may_declare_its_encoding() {
        let declared = text(b"<?xml version='1.0' encoding='windows-1251'?><a>\xcc\xe8\xf0</a>");
        assert!(declared.ends_with("<a>Мир</a>"));
    }

    #[test]
    fn another_code_page_raises_a_doubt() {
        let doubt = |bytes: &[u8]| {
            decode(bytes.to_vec())
                .unwrap()
                .doubt
                .map(|doubt| doubt.line())
        };
        assert_eq!(doubt(b"a\n\xf1\xef\xf3\xf2\xed\xe8\xea"), Some(Some(2)));
        assert_eq!(doubt(b"opera\xe7\xe3o"), None);
    }

    #[test]
    fn what_is_not_text_is_refused() {
        for (bytes, cause) in [
            (&b"abc\n\0d"[..], "line 2: this is not a text file"),
            (b"\xff\xfea\0b", "not valid UTF-16LE"),
            (b"\xff\xfe\0\0a\0\0\0", "UTF-32"),
            (b"\x1f\x8b\x08", "compressed"),
            (b"a\x81\xa2\x82\xa4", "neither UTF-8"),
        ] {
            let error = decode(bytes.to_vec()).err().unwrap().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
