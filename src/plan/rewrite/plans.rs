//! Where the numbers stand in the plan language and in a JSON plan.

use std::ops::Range;

use indexmap::IndexMap;
use serde_json::value::RawValue;

use super::{Patch, not_found, number, span};
use crate::error::Result;
use crate::plan::flexible::{FlexiblePlan, Target, TokenRef};
use crate::plan::formats::lexer::Lexer;
use crate::time::Interval;

/// The numbers of a token or a relation.
struct Item {
    /// The minimum and the maximum of each interval that is spelt out.
    intervals: Vec<[Range<usize>; 2]>,
    time: Option<Range<usize>>,
    /// Where omitted intervals would go, and the text before and after them.
    omitted: (Range<usize>, &'static str, &'static str),
}

/// All in the order of the file.
pub(super) struct Items {
    horizon: Range<usize>,
    tokens: Vec<Item>,
    relations: Vec<Item>,
    infinity: &'static str,
    between_intervals: &'static str,
}

impl Items {
    /// `written` are the plans' tokens that stand in the file.
    pub fn patches(
        &self,
        written: &[TokenRef],
        old: &FlexiblePlan,
        new: &FlexiblePlan,
    ) -> Result<Vec<Patch>> {
        if (written.len(), old.relations.len()) != (self.tokens.len(), self.relations.len()) {
            return Err(not_found());
        }
        let mut patches = Vec::new();
        if old.horizon != new.horizon {
            patches.push((self.horizon.clone(), new.horizon.to_string()));
        }
        for (item, &at) in self.tokens.iter().zip(written) {
            let [old, new] = [old, new].map(|plan| [plan.token(at).end, plan.token(at).duration]);
            self.intervals(item, &old, &new, &mut patches);
        }
        for (item, (old, new)) in self
            .relations
            .iter()
            .zip(old.relations.iter().zip(&new.relations))
        {
            self.intervals(item, &old.bounds, &new.bounds, &mut patches);
            if let (Target::Time(time), true) = (new.target, new.target != old.target) {
                patches.push((item.time.clone().ok_or_else(not_found)?, time.to_string()));
            }
        }
        Ok(patches)
    }

    fn intervals(&self, item: &Item, old: &[Interval], new: &[Interval], patches: &mut Vec<Patch>) {
        for ([min, max], (old, new)) in item.intervals.iter().zip(old.iter().zip(new)) {
            if old.min != new.min {
                patches.push((min.clone(), new.min.to_string()));
            }
            if old.max != new.max {
                patches.push((max.clone(), number(new.max, self.infinity)));
            }
        }
        let spelt = item.intervals.len();
        if let Some(last) = (spelt..new.len()).rfind(|&slot| old[slot] != new[slot]) {
            let text = |it: &Interval| format!("[{},{}]", it.min, number(it.max, self.infinity));
            let added: Vec<String> = new[spelt..=last].iter().map(text).collect();
            let (place, before, after) = item.omitted.clone();
            let added = added.join(self.between_intervals);
            patches.push((place, format!("{before}{added}{after}")));
        }
    }
}

pub(super) fn in_text(text: &str, start: usize, plan: &FlexiblePlan) -> Result<Items> {
    let mut lexer = Lexer::new(&text[start..]);
    lexer.expect_keyword("horizon")?;
    lexer.expect('=')?;
    let mut items = Items {
        horizon: span(text, lexer.word("a number")?),
        tokens: Vec::new(),
        relations: Vec::new(),
        infinity: "infty",
        between_intervals: " ",
    };
    for block in ["plan", "observation"] {
        if !lexer.eat_keyword(block) || !lexer.eat('{') {
            break;
        }
        if lexer.eat_keyword("timelines") && lexer.eat('{') {
            while !lexer.eat('}') {
                lexer.word("a timeline")?;
                lexer.expect('{')?;
                while !lexer.eat('}') {
                    items.tokens.push(token(text, &mut lexer)?);
                }
            }
        }
        if lexer.eat_keyword("relations") && lexer.eat('{') {
            while !lexer.eat('}') {
                let relation = plan
                    .relations
                    .get(items.relations.len())
                    .ok_or_else(not_found)?;
                let to_time = matches!(relation.target, Target::Time(_));
                items
                    .relations
                    .push(self::relation(text, &mut lexer, to_time)?);
            }
        }
        lexer.expect('}')?;
    }
    Ok(items)
}

fn token(text: &str, lexer: &mut Lexer) -> Result<Item> {
    let has_value = lexer.eat_keyword("token");
    while !lexer.eat('{') {
        lexer.word("a token's id")?;
    }
    if has_value {
        lexer.value()?;
    }
    let item = intervals(text, lexer, 0)?;
    lexer.expect('}')?;
    Ok(item)
}

fn relation(text: &str, lexer: &mut Lexer, to_time: bool) -> Result<Item> {
    lexer.word("a timeline")?;
    lexer.word("a token's id")?;
    let name = span(text, lexer.word("a relation")?);
    let mut item = intervals(text, lexer, name.end)?;
    let target = lexer.word("a timeline or a time")?;
    if to_time {
        item.time = Some(span(text, target));
    } else {
        lexer.word("a token's id")?;
    }
    Ok(item)
}

/// If there is none, one would go at `end`.
fn intervals(text: &str, lexer: &mut Lexer, mut end: usize) -> Result<Item> {
    let mut intervals = Vec::new();
    while lexer.eat('[') {
        let min = span(text, lexer.word("a number")?);
        lexer.expect(',')?;
        intervals.push([min, span(text, lexer.word("a number")?)]);
        end = span(text, lexer.rest()).start + 1;
        lexer.expect(']')?;
    }
    Ok(Item {
        intervals,
        time: None,
        omitted: (end..end, " ", ""),
    })
}

/// JSON text whose values are read only as far as their spans.
pub(super) struct Json(String);

pub(super) type Object<'a> = IndexMap<String, &'a RawValue>;

impl Json {
    pub fn new(text: &str) -> Json {
        // Python's word for infinity is no JSON. Digits are, in a string and outside.
        Json(text.replace("Infinity", "99999999"))
    }

    pub fn root(&self, start: usize) -> Result<Object<'_>> {
        serde_json::from_str(&self.0[start..]).map_err(|_| not_found())
    }

    pub fn span(&self, value: &RawValue) -> Range<usize> {
        span(&self.0, value.get())
    }

    /// The items of an object's array, if it has one by that name.
    pub fn array<'a, T: serde::Deserialize<'a>>(object: &Object<'a>, name: &str) -> Result<Vec<T>> {
        let items = object
            .get(name)
            .map(|array| serde_json::from_str(array.get()));
        items.unwrap_or(Ok(Vec::new())).map_err(|_| not_found())
    }

    fn field(&self, object: &Object, name: &str) -> Result<Range<usize>> {
        object
            .get(name)
            .map(|value| self.span(value))
            .ok_or_else(not_found)
    }

    fn token(&self, token: &Object) -> Result<Item> {
        let pair = |name| {
            let pair: [&RawValue; 2] = serde_json::from_str(token.get(name)?.get()).ok()?;
            Some(pair.map(|number| self.span(number)))
        };
        let end = self.field(token, "end")?.end;
        Ok(Item {
            intervals: ["end", "duration"].into_iter().filter_map(pair).collect(),
            time: None,
            omitted: match self.field(token, "duration") {
                Ok(null) => (null, "", ""),
                Err(_) => (end..end, r#", "duration": "#, ""),
            },
        })
    }

    fn relation(&self, relation: &Object) -> Result<Item> {
        let pairs: Vec<[&RawValue; 2]> = Json::array(relation, "bounds")?;
        let end = self.field(relation, "relation")?.end;
        Ok(Item {
            intervals: pairs
                .iter()
                .map(|pair| pair.map(|number| self.span(number)))
                .collect(),
            time: self.field(relation, "time").ok(),
            omitted: match self.field(relation, "bounds") {
                Ok(array) => (
                    array.end - 1..array.end,
                    if pairs.is_empty() { "" } else { "," },
                    "]",
                ),
                Err(_) => (end..end, r#", "bounds": ["#, "]"),
            },
        })
    }
}

pub(super) fn in_json(text: &str, start: usize) -> Result<Items> {
    let json = Json::new(text);
    let root = json.root(start)?;
    let mut items = Items {
        horizon: json.field(&root, "horizon")?,
        tokens: Vec::new(),
        relations: Vec::new(),
        infinity: "null",
        between_intervals: ",",
    };
    for timeline in Json::array::<Object>(&root, "timelines")? {
        for token in Json::array(&timeline, "tokens")? {
            items.tokens.push(json.token(&token)?);
        }
    }
    for relation in Json::array(&root, "relations")? {
        items.relations.push(json.relation(&relation)?);
    }
    Ok(items)
}
