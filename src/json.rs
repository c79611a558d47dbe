//! JSON output that keeps the order of its fields and every digit of its times.
//!
//! `serde_json::Value` does both only with features that would also change the JSON of any program
//! that depends on this crate.

use std::fmt;
use std::ops::{Index, IndexMut};

use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

pub(crate) type Map = indexmap::IndexMap<String, Value>;

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum Value {
    Written(Box<RawValue>),
    Array(Vec<Value>),
    Object(Map),
}

/// As `serde_json::json!`, with literal keys. An array's items are plain expressions.
macro_rules! json {
    (@fields $map:ident) => {};
    (@fields $map:ident $key:literal : null $(, $($rest:tt)*)?) => {
        $crate::json::json!(@fields $map $key: () $(, $($rest)*)?)
    };
    (@fields $map:ident $key:literal : { $($inner:tt)* } $(, $($rest:tt)*)?) => {
        $map.insert($key.to_owned(), $crate::json::json!({ $($inner)* }));
        $crate::json::json!(@fields $map $($($rest)*)?);
    };
    (@fields $map:ident $key:literal : $value:expr $(, $($rest:tt)*)?) => {
        $map.insert($key.to_owned(), $crate::json::Value::of(&$value));
        $crate::json::json!(@fields $map $($($rest)*)?);
    };
    (null) => { $crate::json::Value::of(&()) };
    ([ $($item:expr),* $(,)? ]) => {
        $crate::json::Value::Array(vec![$($crate::json::Value::of(&$item)),*])
    };
    ({ $($fields:tt)+ }) => {{
        let mut map = $crate::json::Map::new();
        $crate::json::json!(@fields map $($fields)+);
        $crate::json::Value::Object(map)
    }};
    ($value:expr) => { $crate::json::Value::of(&$value) };
}
pub(crate) use json;

impl Value {
    pub fn of(value: &(impl Serialize + ?Sized)) -> Value {
        Value::Written(to_raw_value(value).expect("every key is a string"))
    }

    /// An object with a field for each name.
    pub fn times(named: &[(String, crate::time::Time)]) -> Value {
        let field = |(name, time): &(String, _)| (name.clone(), Value::of(time));
        Value::Object(named.iter().map(field).collect())
    }

    /// JSON text of ours, on one line.
    pub fn compact(text: &str) -> Value {
        // No string holds a raw line break, so none is changed.
        let line = text.lines().map(str::trim).collect();
        Value::Written(RawValue::from_string(line).expect("we wrote it"))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}

impl Index<&str> for Value {
    type Output = Value;

    fn index(&self, key: &str) -> &Value {
        match self {
            Value::Object(fields) => &fields[key],
            _ => unreachable!("only an object has fields"),
        }
    }
}

/// Adds the field if it is new.
impl IndexMut<&str> for Value {
    fn index_mut(&mut self, key: &str) -> &mut Value {
        match self {
            Value::Object(fields) => fields.entry(key.to_owned()).or_insert_with(|| json!(null)),
            _ => unreachable!("only an object has fields"),
        }
    }
}

macro_rules! from_scalars {
    ($($scalar:ty),*) => {$(
        impl From<$scalar> for Value {
            fn from(scalar: $scalar) -> Value {
                Value::of(&scalar)
            }
        }
    )*};
}
from_scalars!(bool, usize, &str, String);

impl From<Map> for Value {
    fn from(fields: Map) -> Value {
        Value::Object(fields)
    }
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Value {
        Value::Array(items.into_iter().map(Into::into).collect())
    }
}

#[cfg(test)]
mod tests {
    use crate::Time;

    #[test]
    fn fields_keep_their_order_and_times_their_digits() {
        let time: Time = "999999999999.00000000000000000001".parse().unwrap();
        let mut value = json!({"z": time, "none": null, "inner": {"b": [time], "a": "\""}});
        value["last"] = json!([1, "two"]);
        assert_eq!(
            value.to_string(),
            format!(
                r#"{{"z":{time},"none":null,"inner":{{"b":[{time}],"a":"\""}},"last":[1,"two"]}}"#
            )
        );
    }

    #[test]
    fn the_json_of_a_dependent_is_left_alone() {
        let value: serde_json::Value = serde_json::from_str(r#"{"b": 1.50, "a": 0}"#).unwrap();
        assert_eq!(value.to_string(), r#"{"a":0,"b":1.5}"#);
    }
}
