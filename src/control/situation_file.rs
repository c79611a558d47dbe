//! A situation as JSON: the duration of each uncontrollable token, or a schedule that shows them.

use indexmap::IndexMap;
use serde_json::value::RawValue;

use super::Controller;
use super::blame::{cite, listed};
use super::situation::Situation;
use crate::error::{Error, Result};
use crate::json::{Value, json};
use crate::plan::formats::json::Json;
use crate::plan::network::{Control, EventId, ORIGIN};
use crate::time::Time;

const FORMAT: &str = "flextga-situation";
const VERSION: u64 = 1;

type Fields<'a> = IndexMap<String, &'a RawValue>;

impl Controller {
    fn start_of(&self, event: EventId) -> EventId {
        let events = &self.network.events;
        let follows = event > 1 && events[event - 1].timeline == events[event].timeline;
        let on_timeline = if follows { event - 1 } else { ORIGIN };
        self.network
            .link(event)
            .map_or(on_timeline, |link| link.from)
    }

    fn uncontrollable(&self) -> impl Iterator<Item = EventId> {
        (1..self.names.len()).filter(|&event| self.network.events[event].is_uncontrollable())
    }

    /// What a `Situation` counts the event's duration from.
    fn base(&self, values: &[Time], event: EventId) -> Time {
        match self.network.events[event].control {
            Control::External => values[self.start_of(event)],
            _ => Time::ZERO,
        }
    }
}

impl Situation {
    /// Refuses a situation that the plan's assumptions rule out.
    pub fn parse(controller: &Controller, text: &str) -> Result<Situation> {
        let (file, _): (Fields, _) = Json::new(text).parse(text)?;
        if let Some(version) = file
            .get("version")
            .filter(|it| it.get() != VERSION.to_string())
            && controller.event("version").is_err()
        {
            return Err(Error::input(format!(
                "the situation has format version {version}, and this flextga reads version {VERSION}"
            )));
        }
        let part = |key: &str| serde_json::from_str::<Fields>(file.get(key)?.get()).ok();
        let ends = part("ends").or_else(|| part("schedule"));
        let bare = || {
            if ends.is_none() {
                file.clone()
            } else {
                Fields::new()
            }
        };
        let durations = &part("durations").unwrap_or_else(bare);
        let ends = by_event(controller, &ends.unwrap_or_default())?;
        let situation = Situation::of(controller, &by_event(controller, durations)?, &ends)?;
        situation.check(controller).map(|()| situation)
    }

    pub fn from_durations(controller: &Controller, named: &[(String, Time)]) -> Result<Situation> {
        let ends = vec![None; controller.names.len()];
        let mut durations = ends.clone();
        for (name, duration) in named {
            durations[controller.event(name).map_err(Error::input)?] = Some(*duration);
        }
        let situation = Situation::of(controller, &durations, &ends)?;
        situation.check(controller).map(|()| situation)
    }

    pub fn durations(&self, controller: &Controller) -> Vec<(String, Time)> {
        let named = |event: EventId| {
            let duration = self.0[event] - controller.base(&self.0, event);
            (controller.names[event].clone(), duration)
        };
        controller.uncontrollable().map(named).collect()
    }

    pub fn file_of(durations: &[(String, Time)]) -> Value {
        json!({"format": FORMAT, "version": VERSION, "durations": Value::times(durations)})
    }

    /// Each uncontrollable token needs its duration, or end times that show it.
    fn of(
        controller: &Controller,
        durations: &[Option<Time>],
        ends: &[Option<Time>],
    ) -> Result<Situation> {
        let events = &controller.network.events;
        let is_ours =
            |&event: &EventId| durations[event].is_some() && !events[event].is_uncontrollable();
        if let Some(event) = (0..events.len()).find(is_ours) {
            let name = &controller.names[event];
            let cause =
                format!("{name} is controllable, so its duration is no part of a situation");
            return Err(Error::input(cause));
        }
        let mut values = vec![Time::ZERO; events.len()];
        let mut absent = Vec::new();
        for event in controller.uncontrollable() {
            let start = controller.start_of(event);
            let by_ends = match events[event].control {
                Control::Contingent { .. } if start != ORIGIN => {
                    ends[event].zip(ends[start]).map(|(end, start)| end - start)
                }
                _ => ends[event],
            };
            let by_duration = durations[event].map(|it| controller.base(&values, event) + it);
            match by_duration.or(by_ends) {
                Some(value) => values[event] = value,
                None => absent.push(controller.names[event].clone()),
            }
        }
        if absent.is_empty() {
            return Ok(Situation(values));
        }
        let names = listed(absent.into_iter());
        Err(Error::input(format!(
            "the situation gives no duration for {names}"
        )))
    }

    fn check(&self, controller: &Controller) -> Result<()> {
        let network = &controller.network;
        for (bound, wording) in network.assumptions.iter().zip(&controller.wording) {
            let actual = match network.link(bound.to) {
                Some(_) => self.0[bound.to],
                None => self.0[bound.to] - self.0[bound.from],
            };
            if bound.min.is_some_and(|min| actual < min)
                || bound.max.is_some_and(|max| actual > max)
            {
                return Err(Error::input(format!(
                    "the situation is not one of the plan's: it assumes {}, and {} makes that {actual}",
                    cite(bound, wording),
                    controller.names[bound.to.max(bound.from)],
                )));
            }
        }
        Ok(())
    }
}

fn by_event(controller: &Controller, entries: &Fields) -> Result<Vec<Option<Time>>> {
    let mut times = vec![None; controller.names.len()];
    for (name, value) in entries {
        let event = controller.event(name).map_err(Error::input)?;
        let time =
            Time::nearest(value.get()).map_err(|cause| Error::input(format!("{name}: {cause}")));
        times[event] = Some(time?);
    }
    Ok(times)
}
