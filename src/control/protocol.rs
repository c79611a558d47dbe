//! The lines of `flextga run`.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, de};
use serde_json::Value;
use serde_json::value::RawValue;

use super::execution::{Decision, Execution, Fault, FaultKind};
use crate::time::Time;

#[derive(Deserialize)]
struct Report<'a> {
    #[serde(deserialize_with = "as_floats_print")]
    time: Time,
    #[serde(borrow)]
    ended: Vec<Cow<'a, str>>,
}

/// A measured time may have any number of digits.
fn as_floats_print<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Time, D::Error> {
    Time::nearest(<&RawValue>::deserialize(deserializer)?.get()).map_err(de::Error::custom)
}

impl Execution<'_> {
    /// Takes in one line from the executive.
    pub(crate) fn hear(&mut self, line: &[u8]) -> Result<(), Fault> {
        self.command()?;
        let report = parse_report(line).map_err(|cause| {
            let expected = r#"expected {"time": NUMBER, "ended": [NAMES]}"#;
            Fault::new(FaultKind::Report, format!("{cause}; {expected}"))
        })?;
        let names: Vec<&str> = report.ended.iter().map(AsRef::as_ref).collect();
        self.report(report.time, &names).map(drop)
    }

    /// The controller's line for the present state.
    pub(crate) fn speak(&self) -> String {
        match self.decision() {
            Ok(Decision::End { at, tokens }) => {
                let names: Vec<String> = tokens.into_iter().map(quote).collect();
                format!(r#"{{"at": {at}, "end": [{}]}}"#, names.join(", "))
            }
            Ok(Decision::Wait) => r#"{"wait": true}"#.to_owned(),
            Ok(Decision::Done) => {
                let entry = |(name, time)| format!("{}: {time}", quote(name));
                let entries: Vec<String> = self.schedule().map(entry).collect();
                format!(
                    r#"{{"done": true, "schedule": {{{}}}}}"#,
                    entries.join(", ")
                )
            }
            Err(fault) => fault.to_line(),
        }
    }
}

impl Fault {
    pub(crate) fn to_line(&self) -> String {
        let cause = quote(&self.to_string());
        format!(r#"{{"error": {cause}, "fatal": {}}}"#, self.is_fatal())
    }
}

fn quote(text: &str) -> String {
    Value::from(text).to_string()
}

fn parse_report(line: &[u8]) -> Result<Report<'_>, String> {
    let line = str::from_utf8(line).map_err(|_| "the line is not UTF-8")?;
    let line = line.trim_start_matches('\u{feff}').trim();
    if !line.starts_with('{') {
        return Err("the line is not a JSON object".to_owned());
    }
    serde_json::from_str(line).map_err(|cause| cause.to_string().replace(" at line 1 ", " at "))
}
