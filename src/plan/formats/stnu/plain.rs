//! The plain format: counts, names, edges `X w Y` and links `A l u C` under `#` headings.

use flextga_base::budget::Budget;
use flextga_base::lines::Lines;

use super::upper_bound;
use crate::error::{Error, Result};
use crate::plan::formats::{Content, STAGE};
use crate::plan::network::{NetworkBuilder, ORIGIN_NAME};
use crate::plan::rounding::{Decimal, WrittenInterval};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum List {
    Nodes,
    Edges,
    Links,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Section {
    Kind,
    CountOf(List),
    Items(List),
}

const HEADINGS: [(&str, Section); 7] = [
    ("Kind of Network", Section::Kind),
    ("Num Time-Points", Section::CountOf(List::Nodes)),
    ("Num Ordinary Edges", Section::CountOf(List::Edges)),
    ("Num Contingent Links", Section::CountOf(List::Links)),
    ("Time-Point Names", Section::Items(List::Nodes)),
    ("Ordinary Edges", Section::Items(List::Edges)),
    ("Contingent Links", Section::Items(List::Links)),
];

/// Any other line that starts with `#` is a comment.
pub(crate) fn heading(line: &str) -> Option<Section> {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        text.chars()
            .filter(|c| c.is_alphanumeric())
            .map(|c| c.to_ascii_lowercase())
    }
    let title = line.strip_prefix('#')?;
    let found = HEADINGS
        .iter()
        .find(|(name, _)| letters(name).eq(letters(title)));
    found.map(|&(_, section)| section)
}

pub(crate) fn is_first_line(line: &str) -> bool {
    matches!(
        heading(line),
        Some(Section::Kind | Section::CountOf(List::Nodes))
    )
}

struct Reader {
    builder: NetworkBuilder,
    /// For each list, the length that the file announces and the line where it does.
    announced: [Option<(usize, usize)>; 3],
    listed: [usize; 3],
}

pub(crate) fn parse(text: &str, start: usize, budget: &Budget) -> Result<Content> {
    let mut reader = Reader {
        builder: NetworkBuilder::with_origin(ORIGIN_NAME),
        announced: [None; 3],
        listed: [0; 3],
    };
    let mut section = Section::Kind;
    for (row, line) in text[start..].lines().zip(Lines::new(text).at(start)..) {
        budget.check(STAGE, line)?;
        let row = row.trim();
        if row.starts_with('#') {
            section = heading(row).unwrap_or(section);
        } else if !row.is_empty() {
            reader
                .row(section, row, line)
                .map_err(|error| error.at_line(line))?;
        }
    }
    reader.check_counts()?;
    reader.builder.finish().map(Content::from)
}

impl Reader {
    fn row(&mut self, section: Section, row: &str, line: usize) -> Result<()> {
        match section {
            Section::Kind
                if ["STNU", "STN"]
                    .iter()
                    .any(|kind| row.eq_ignore_ascii_case(kind)) => {}
            Section::Kind => {
                return Err(Error::input("the kind of network must be `STNU` or `STN`"));
            }
            Section::CountOf(list) => {
                let count = row.parse().map_err(|_| Error::input("expected a count"))?;
                if self.announced[list as usize]
                    .replace((count, line))
                    .is_some()
                {
                    return Err(Error::input("this count is given twice"));
                }
            }
            Section::Items(List::Nodes) => {
                for name in words(row) {
                    self.builder.declare(name)?;
                    self.listed[List::Nodes as usize] += 1;
                }
            }
            Section::Items(list) => {
                self.constraint(list, row, line)?;
                self.listed[list as usize] += 1;
            }
        }
        Ok(())
    }

    fn constraint(&mut self, list: List, row: &str, line: usize) -> Result<()> {
        let builder = &mut self.builder;
        let fields = words(row).take_while(|word| !word.starts_with('#'));
        match (list, &fields.take(5).collect::<Vec<_>>()[..]) {
            (List::Edges, &[from, weight, to]) => builder.add_edge(
                builder.find(from)?,
                builder.find(to)?,
                None,
                upper_bound(weight)?,
                line,
            ),
            (List::Links, &[from, min, max, to]) => {
                let bounds = WrittenInterval {
                    min: Decimal::parse(min)?,
                    max: upper_bound(max)?,
                };
                builder.add_link(builder.find(from)?, builder.find(to)?, &bounds, line)
            }
            (List::Edges, _) => Err(Error::input("expected an edge: `FROM WEIGHT TO`")),
            _ => Err(Error::input(
                "expected a contingent link: `FROM LOWER UPPER TO`",
            )),
        }
    }

    /// The format has no closing mark, so only the counts tell that a file is whole.
    fn check_counts(&self) -> Result<()> {
        for (list, what) in [
            (List::Nodes, "time-points"),
            (List::Edges, "ordinary edges"),
            (List::Links, "contingent links"),
        ] {
            let listed = self.listed[list as usize];
            match self.announced[list as usize] {
                Some((count, line)) if count != listed => {
                    let cause = format!("the file announces {count} {what} and lists {listed}");
                    return Err(Error::input(cause).at_line(line));
                }
                None if list != List::Links || listed > 0 => {
                    return Err(Error::input(format!("the number of {what} is missing")));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// Words, of which one in quotes may hold spaces.
pub(crate) fn words(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let quoted = ['\'', '"']
            .into_iter()
            .find_map(|quote| rest.strip_prefix(quote)?.split_once(quote));
        let word;
        (word, rest) = match quoted {
            Some(split) => split,
            None if rest.is_empty() => return None,
            None => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
        };
        Some(word)
    })
}
