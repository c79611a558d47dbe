//! Where the numbers stand in the plain format and in HEATlab's JSON.

use std::ops::Range;

use super::plans::{Json, Object};
use super::{Patch, not_found, number, span};
use crate::error::Result;
use crate::plan::formats::lexer::is_infinity;
use crate::plan::formats::stnu::plain::words;
use crate::plan::network::{Constraint, Network};

/// Of a minimum and a maximum, where they are written.
type Spans = [Option<Range<usize>>; 2];

/// `locate` is told whether a constraint is a link, and its index among its kind.
fn patches(
    old: &Network,
    new: &Network,
    infinity: &str,
    locate: impl Fn(bool, usize, &Constraint) -> Option<Spans>,
) -> Result<Vec<Patch>> {
    let mut patches = Vec::new();
    for (is_link, old, new) in [
        (true, &old.assumptions, &new.assumptions),
        (false, &old.requirements, &new.requirements),
    ] {
        for (index, (old, new)) in old
            .iter()
            .zip(new)
            .enumerate()
            .filter(|(_, it)| it.0 != it.1)
        {
            let [min, max] = locate(is_link, index, old).ok_or_else(not_found)?;
            for (place, old, new) in [(min, old.min, new.min), (max, old.max, new.max)] {
                if old != new {
                    patches.push((place.ok_or_else(not_found)?, number(new, infinity)));
                }
            }
        }
    }
    Ok(patches)
}

/// Each constraint has a line to itself.
pub(super) fn in_plain(text: &str, old: &Network, new: &Network) -> Result<Vec<Patch>> {
    let rows: Vec<&str> = text.lines().collect();
    patches(old, new, "inf", |is_link, _, constraint| {
        let row = rows.get(constraint.line.checked_sub(1)?)?;
        let mut numbers = words(row).skip(1).map(|word| span(text, word));
        let min = if is_link { numbers.next() } else { None };
        Some([min, numbers.next()])
    })
}

/// The network has the nodes' domains and then the constraints, in the order of the file. It leaves
/// out those that bound nothing.
pub(super) fn in_heatlab(
    text: &str,
    start: usize,
    old: &Network,
    new: &Network,
) -> Result<Vec<Patch>> {
    let json = Json::new(text);
    let root = json.root(start)?;
    let (mut links, mut requirements) = (Vec::new(), Vec::new());
    for (list, fields) in [
        ("nodes", ["min_domain", "max_domain"]),
        ("constraints", ["min_duration", "max_duration"]),
    ] {
        for item in Json::array::<Object>(&root, list)? {
            let spans = fields.map(|field| item.get(field).map(|value| json.span(value)));
            let is_finite = |place: &Range<usize>| {
                let word = text[place.clone()].trim_matches('"');
                word != "null" && !is_infinity(word.trim_start_matches('-'))
            };
            let kind = item.get("type").map(|kind| kind.get().to_ascii_lowercase());
            if list == "constraints" && kind.is_some_and(|kind| kind.contains("stcu")) {
                links.push(spans);
            } else if spans.iter().flatten().any(is_finite) {
                requirements.push(spans);
            }
        }
    }
    patches(old, new, r#""inf""#, |is_link, index, _| {
        (if is_link { &links } else { &requirements })
            .get(index)
            .cloned()
    })
}
