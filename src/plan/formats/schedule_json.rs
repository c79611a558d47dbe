//! A schedule: the time at which each token ends, by name.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::json::{Json, Text};
use crate::error::{Error, Result};
use crate::time::Time;

/// Reads `{"pm.1": 30, ...}`, or an object that has this as its `schedule`, or lines of JSON of
/// which the last is such an object, as `run` prints them. The times are measurements, so
/// digits beyond 20 decimal places are rounded to the nearest.
pub(crate) fn parse(text: &str) -> Result<BTreeMap<String, Time>> {
    let mut json = Json::new(text);
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    let last = values.try_fold(text, |_, value| value.map(RawValue::get));
    let mut piece = last.unwrap_or_else(|_| text[values.byte_offset()..].trim_start());
    let (fields, line): (BTreeMap<String, &RawValue>, _) = json.parse(piece)?;
    if let Some(inner) = fields
        .get("schedule")
        .filter(|inner| inner.get().starts_with('{'))
    {
        piece = inner.get();
    } else if fields
        .values()
        .any(|value| value.get().parse::<f64>().is_err())
        && ["at", "wait", "error", "holds"]
            .iter()
            .any(|key| fields.contains_key(*key))
    {
        return Err(Error::input("the last object has no `schedule`").at_line(line));
    }
    json.parse(piece).map(|(Ends(ends), _)| ends)
}

/// Unlike a plain map, refuses a name that is given twice.
struct Ends(BTreeMap<String, Time>);

impl<'de> Deserialize<'de> for Ends {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Ends, D::Error> {
        deserializer.deserialize_map(Ends(BTreeMap::new()))
    }
}

impl<'de> Visitor<'de> for Ends {
    type Value = Ends;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of tokens and their end times")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut entries: A) -> Result<Ends, A::Error> {
        while let Some((Text(name), end)) = entries.next_entry::<_, &RawValue>()? {
            let end = Time::nearest(end.get()).map_err(de::Error::custom)?;
            if self.0.insert(name.clone(), end).is_some() {
                return Err(de::Error::custom(format!("`{name}` is given twice")));
            }
        }
        Ok(self)
    }
}
