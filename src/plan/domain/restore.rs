//! Gives back to the world what an export handed to the controller.

use super::Model;
use crate::plan::flexible::{FlexiblePlan, Timeline};
use crate::time::{Interval, Time};

/// What reading a plan with its domain did.
#[derive(Clone, Debug, Default)]
pub(crate) struct Restored {
    /// Each change, and each doubt that remains, for the user.
    pub notes: Vec<String>,
    /// The planned tokens that lacked their `uncontrollable` tag, by timeline and id.
    pub tagged: Vec<(usize, String)>,
}

impl Model {
    /// Marks external timelines and uncontrollable tokens as such. Bounds stay as they are.
    pub fn restore(&self, plan: &mut FlexiblePlan) -> Restored {
        let mut restored = Restored::default();
        for (index, timeline) in plan.timelines.iter_mut().enumerate() {
            let name = timeline.name.clone();
            let Some(&variable) = self.names.get(&name) else {
                if !self.resources.contains(&name) {
                    let note =
                        format!("timeline `{name}` is not in the domain, and is left as it is");
                    restored.notes.push(note);
                }
                continue;
            };
            match (self.variables[variable].external, timeline.external) {
                (true, false) => {
                    timeline.make_external();
                    let note = format!("timeline `{name}` is now external, as the domain declares");
                    restored.notes.push(note);
                }
                (false, false) => {
                    let tagged = self.tag(variable, timeline, plan.horizon, &mut restored.notes);
                    restored
                        .tagged
                        .extend(tagged.into_iter().map(|id| (index, id)));
                }
                (_, true) => {}
            }
        }
        restored
    }

    /// Tags the tokens whose values are uncontrollable, and returns the ids of those that changed.
    fn tag(
        &self,
        variable: usize,
        timeline: &mut Timeline,
        horizon: Time,
        notes: &mut Vec<String>,
    ) -> Vec<String> {
        let variable = &self.variables[variable];
        let (mut tagged, mut narrowed, mut unknown) = (Vec::new(), Vec::new(), Vec::new());
        for token in &mut timeline.tokens {
            let Some(written) = &token.value else {
                continue;
            };
            let Some(value) = variable.find(written) else {
                unknown.push(token.id.clone());
                continue;
            };
            let value = &variable.values[value];
            if value.uncontrollable && !std::mem::replace(&mut token.uncontrollable, true) {
                tagged.push(token.id.clone());
            }
            if value.uncontrollable && narrows(token.duration, value.duration, horizon) {
                narrowed.push(token.id.clone());
            }
        }
        for (ids, what) in [
            (&tagged, "now uncontrollable, as the domain declares"),
            (
                &narrowed,
                "left with a narrower duration than the domain lets the world choose, and a \"yes\" counts on that",
            ),
            (&unknown, "left with a value that the domain does not have"),
        ] {
            if !ids.is_empty() {
                notes.push(format!("{} {what}", tokens_are(&timeline.name, ids)));
            }
        }
        tagged
    }
}

/// Whether `bounds` leave out part of `full`. Exports write the horizon for any later bound.
pub(crate) fn narrows(bounds: Interval, full: Interval, horizon: Time) -> bool {
    let needed = full.max.map_or(horizon, |max| max.min(horizon));
    bounds.min > full.min || bounds.max.is_some_and(|max| max < needed)
}

fn tokens_are(timeline: &str, ids: &[String]) -> String {
    const NAMED: usize = 8;
    let named = ids[..ids.len().min(NAMED)].join(", ");
    match ids.len() {
        1 => format!("token `{timeline} {named}` is"),
        ..=NAMED => format!("tokens {named} of `{timeline}` are"),
        count => format!(
            "tokens {named} and {} more of `{timeline}` are",
            count - NAMED
        ),
    }
}
