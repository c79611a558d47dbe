//! The saved form of a controller. docs/controllers.md describes it.

use std::borrow::Cow;
use std::path::Path;

use flextga_base::budget::Budget;
use flextga_base::files;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::fingerprint::{digest, fingerprint};
use super::soundness::{self, require};
use super::{Controller, layout};
use crate::decide::Engine;
use crate::decide::policy::Policy;
use crate::error::{Error, Result};
use crate::limits;
use crate::plan::formats::json::Json;
use crate::plan::network::{Constraint, Control, Event, EventId, Network, Source};
use crate::time::Time;

const FORMAT: &str = "flextga-controller";
/// Version 2 adds `first_of` to rules. A controller that has none is still saved as version 1.
const VERSION: u64 = 2;

#[derive(Deserialize)]
struct Header {
    format: Option<Value>,
    version: Option<Value>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    format: String,
    version: u64,
    /// Of the compact form of this structure, with this field empty.
    checksum: String,
    plan: String,
    engine: String,
    reaction: String,
    events: Vec<SavedEvent>,
    assumptions: Vec<SavedBound>,
    requirements: Vec<SavedBound>,
    policy: Cow<'a, Policy>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedEvent {
    name: String,
    role: Role,
    #[serde(skip_serializing_if = "Option::is_none")]
    timeline: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Role {
    Origin,
    Controllable,
    Uncontrollable,
    External,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedBound {
    from: EventId,
    to: EventId,
    min: Option<Time>,
    max: Option<Time>,
    text: String,
    line: usize,
}

impl Controller {
    /// Reads a saved controller; `-` is standard input.
    pub fn read(path: impl AsRef<Path>) -> Result<Controller> {
        Controller::read_within(path.as_ref(), &Budget::unlimited())
    }

    pub(crate) fn read_within(path: &Path, budget: &Budget) -> Result<Controller> {
        Controller::parse_within(&files::display_name(path), &files::read_text(path)?, budget)
    }

    /// Reads the text of a saved controller. `name` stands for it in messages. A text that is
    /// damaged, or of a newer format, is refused.
    pub fn parse(name: &str, text: &str) -> Result<Controller> {
        Controller::parse_within(name, text, &Budget::unlimited())
    }

    pub(crate) fn parse_within(name: &str, text: &str, budget: &Budget) -> Result<Controller> {
        let text = files::normalise(text);
        let placed = |error: Error| error.in_file(name);
        check_header(&text).map_err(placed)?;
        let (mut saved, _): (Saved, _) = parse_json(&text).map_err(placed)?;
        if std::mem::take(&mut saved.checksum) != saved.checksum() {
            return Err(placed(damaged("its checksum does not match its content")));
        }
        let restored = saved.restore(budget);
        // A spent budget is no damage.
        (budget.check("reading the controller", 0)).map_err(|error| placed(error.into()))?;
        restored.map_err(|cause| placed(damaged(&cause)))
    }

    /// The text that [`Controller::parse`] reads. Fails if the strategy needs a time beyond 10^12,
    /// which could not be read back.
    pub fn to_json(&self) -> Result<String> {
        let bounds = self.network.constraints().flat_map(|it| [it.min, it.max]);
        let times = bounds.flatten().chain(self.policy.offsets());
        let largest = times.map(|time| time.max(-time)).max().unwrap_or_default();
        (largest.to_string().parse::<Time>())
            .map_err(|cause| Error::input(format!("the controller cannot be saved: {cause}")))?;
        let mut saved = self.saved();
        saved.checksum = saved.checksum();
        Ok(layout::to_string(&saved))
    }

    /// Differs between any two controllers whose files differ.
    pub(super) fn checksum(&self) -> String {
        self.saved().checksum()
    }

    fn saved(&self) -> Saved<'_> {
        let network = &self.network;
        let mut bounds = network
            .constraints()
            .zip(&self.wording)
            .map(|(it, text)| SavedBound {
                from: it.from,
                to: it.to,
                min: it.min,
                max: it.max,
                text: text.clone(),
                line: it.line,
            });
        Saved {
            format: FORMAT.to_owned(),
            version: if self
                .policy
                .rules
                .iter()
                .all(|rule| rule.first_of.is_empty())
            {
                1
            } else {
                VERSION
            },
            checksum: String::new(),
            plan: fingerprint(network),
            engine: self.engine.to_string(),
            reaction: self.reaction.to_string(),
            events: network.events.iter().map(SavedEvent::of).collect(),
            assumptions: bounds.by_ref().take(network.assumptions.len()).collect(),
            requirements: bounds.collect(),
            policy: Cow::Borrowed(&self.policy),
        }
    }
}

fn damaged(cause: &str) -> Error {
    Error::input(format!("the controller is damaged: {cause}"))
}

fn parse_json<'a, T: Deserialize<'a>>(text: &'a str) -> Result<(T, usize)> {
    let parsed = Json::new(text).parse(text);
    parsed.map_err(|error| damaged(error.message()).at_line(error.line().unwrap_or(0)))
}

fn check_header(text: &str) -> Result<()> {
    let other = |what: &str| {
        let cause = format!(
            "this is {what}, not a controller; `flextga synthesize PLAN -o FILE` makes one"
        );
        Err(Error::input(cause))
    };
    match text.trim_start().chars().next() {
        None => return other("an empty file"),
        Some('{') => {}
        Some(_) => return other("something other than a JSON object"),
    }
    let (header, _): (Header, _) = parse_json(text)?;
    match header.format.as_ref().and_then(Value::as_str) {
        Some(FORMAT) => {}
        Some(format) => return other(&format!("a {format:?} file")),
        None => return other("JSON without a `format`"),
    }
    match header.version.as_ref().and_then(Value::as_u64) {
        Some(1..=VERSION) => Ok(()),
        Some(newer) if newer > VERSION => Err(Error::input(format!(
            "the controller has the newer format version {newer}, and this flextga reads up to version {VERSION}"
        ))),
        _ => Err(damaged("it has no valid format version")),
    }
}

impl Saved<'_> {
    fn checksum(&self) -> String {
        digest(&serde_json::to_vec(self).expect("every key is a string"))
    }

    /// Anyone can recompute a checksum, so nothing in the file is trusted.
    fn restore(self, budget: &Budget) -> Result<Controller, String> {
        let network = self.network()?;
        require(
            fingerprint(&network) == self.plan,
            "its tokens and bounds are not those of the plan that it was made for",
        )?;
        let reaction = self
            .reaction
            .parse()
            .map_err(|cause: Error| cause.to_string())?;
        let engine = Engine::named(&self.engine)
            .ok_or_else(|| format!("there is no engine {:?}", self.engine))?;
        soundness::check_policy(&network, reaction, &self.policy)?;
        let bounds = self.assumptions.into_iter().chain(self.requirements);
        let wording = bounds.map(|bound| bound.text).collect();
        Controller::assemble(
            network,
            wording,
            reaction,
            engine,
            self.policy.into_owned(),
            budget,
        )
        .map_err(|cause| cause.message().to_owned())
    }

    fn network(&self) -> Result<Network, String> {
        // Idle tokens may double the events of a plan.
        require(
            self.events.len() <= 2 * limits::EVENTS + 1,
            "it has too many events",
        )?;
        let mut links = vec![None; self.events.len()];
        for (link, bound) in self.assumptions.iter().enumerate() {
            if let Some(slot) = links.get_mut(bound.to) {
                *slot = Some(link);
            }
        }
        let events = self
            .events
            .iter()
            .zip(links)
            .map(|(event, link)| event.restore(link));
        let network = Network {
            events: events.collect::<Result<_, _>>()?,
            assumptions: self.assumptions.iter().map(SavedBound::restore).collect(),
            requirements: self.requirements.iter().map(SavedBound::restore).collect(),
        };
        soundness::check_network(&network).map(|()| network)
    }
}

impl SavedEvent {
    fn of(event: &Event) -> SavedEvent {
        SavedEvent {
            name: event.name(),
            role: match event.control {
                Control::Origin => Role::Origin,
                Control::Controllable => Role::Controllable,
                Control::Contingent { .. } => Role::Uncontrollable,
                Control::External => Role::External,
            },
            timeline: event.id.as_ref().map(|_| event.timeline.clone()),
            value: event.value.clone(),
        }
    }

    fn restore(&self, link: Option<usize>) -> Result<Event, String> {
        let name = &self.name;
        require(
            !name.contains(char::is_control),
            "a name has a control character",
        )?;
        let control = match self.role {
            Role::Origin => Control::Origin,
            Role::Controllable => Control::Controllable,
            Role::External => Control::External,
            Role::Uncontrollable => Control::Contingent {
                link: link.ok_or_else(|| format!("{name} has no duration"))?,
            },
        };
        let id = self.timeline.as_ref().map(|timeline| {
            let id = name
                .strip_prefix(timeline)
                .and_then(|id| id.strip_prefix('.'));
            id.map(str::to_owned)
                .ok_or_else(|| format!("{name} is not named after its timeline"))
        });
        Ok(Event {
            timeline: self.timeline.as_ref().unwrap_or(name).clone(),
            id: id.transpose()?,
            value: self.value.clone(),
            control,
        })
    }
}

impl SavedBound {
    fn restore(&self) -> Constraint {
        Constraint {
            from: self.from,
            to: self.to,
            min: self.min,
            max: self.max,
            source: Source::Edge,
            line: self.line,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use proptest::prelude::*;

    use super::*;
    use crate::Reaction;
    use crate::control::situation::{Pace, Sampler};
    use crate::control::tests::{PLAN, controllers, parse};
    use crate::control::{CodegenOptions, simulator};

    fn refusal(text: &str) -> String {
        Controller::parse("c", text).unwrap_err().to_string()
    }

    #[test]
    fn a_saved_controller_comes_back_the_same() {
        for controller in controllers(Reaction::Delay("1.5".parse().unwrap())) {
            let text = controller.to_json().unwrap();
            let value: Value = serde_json::from_str(&text).unwrap();
            for text in [&text, &format!("\u{feff}{value:#}").replace('\n', "\r\n")] {
                let loaded = Controller::parse("c", text).unwrap();
                assert_eq!(loaded.to_json().unwrap(), controller.to_json().unwrap());
                loaded.assert_wins(&parse(PLAN), 20);
            }
        }
    }

    #[test]
    fn each_refusal_gives_its_reason() {
        let text = controllers(Reaction::Strict)[1].to_json().unwrap();
        for (changed, reason) in [
            (text.replace("\"offset\":10", "\"offset\":11"), "checksum"),
            (
                text.replace("\"version\": 1", "\"version\": 3, \"new\": 0"),
                "newer format version 3",
            ),
            (text[..text.len() / 2].to_owned(), "damaged: the file ends"),
            (text.replace(FORMAT, "flextga-plan"), "not a controller"),
            (PLAN.to_owned(), "not a controller"),
            (String::new(), "empty"),
        ] {
            assert!(refusal(&changed).contains(reason), "{}", refusal(&changed));
        }
    }

    #[test]
    fn only_the_meaning_of_the_plan_counts() {
        let [controller, _] = controllers(Reaction::Strict);
        let rewritten = PLAN.replace(
            "y 1 end_before_end [0,50] x 3",
            "\nx 3 END_AFTER_END [0,50.0] y 1",
        );
        controller.check_plan(&parse(&rewritten)).unwrap();
        let other = controller.check_plan(&parse(&PLAN.replace("[0,4]", "[0,5]")));
        assert!(
            other
                .unwrap_err()
                .message()
                .contains("the plan has `x 2 lasts [0,5]`")
        );
    }

    fn mutate(value: &mut Value, random: &mut fastrand::Rng) {
        match value {
            Value::Array(items) if !items.is_empty() => {
                let (one, other) = (random.usize(..items.len()), random.usize(..items.len()));
                match random.u8(..12) {
                    0 => drop(items.remove(one)),
                    1 => items.push(items[one].clone()),
                    2 => items.swap(one, other),
                    _ => mutate(&mut items[one], random),
                }
            }
            Value::Object(fields) => {
                let field = random.usize(..fields.len());
                mutate(fields.values_mut().nth(field).unwrap(), random);
            }
            Value::Number(_) if random.u8(..10) == 0 => *value = Value::Null,
            Value::Number(_) if random.u8(..10) == 0 => *value = (-1_000_000_000_000_i64).into(),
            Value::Number(_) => *value = random.i32(-1..8).into(),
            Value::String(_) => {
                *value = ["origin", "controllable", "uncontrollable", "external"][random.usize(..4)]
                    .into()
            }
            _ => {}
        }
    }

    #[test]
    fn no_file_with_a_valid_checksum_upsets_the_runtime() {
        let originals = controllers(Reaction::Instant).map(|it| it.to_json().unwrap());
        let (played, refused) = (Cell::new(0), Cell::new(0));
        let parts = &["events", "assumptions", "requirements", "policy", "policy"][..];
        let changes = prop::collection::vec((prop::sample::select(parts), any::<u64>()), 1..4);
        proptest!(flextga_base::testing::seeded(1000), |(original in 0..2_usize, changes in changes)| {
            let mut value: Value = serde_json::from_str(&originals[original]).unwrap();
            for (part, seed) in changes {
                mutate(&mut value[part], &mut fastrand::Rng::with_seed(seed));
            }
            let Ok(mut saved) = serde_json::from_str::<Saved>(&value.to_string()) else {
                return Ok(());
            };
            saved.plan = saved.network().map(|it| fingerprint(&it)).unwrap_or_default();
            let Ok(controller) = saved.restore(&Budget::unlimited()) else {
                refused.set(refused.get() + 1);
                return Ok(());
            };
            let situation = Sampler::new(&controller).draw(Pace::Random, &mut fastrand::Rng::with_seed(1));
            let ended = simulator::play(&controller, &situation, true).is_ok();
            played.set(played.get() + usize::from(ended));
            prop_assert!(!controller.to_string().is_empty());
            drop(controller.to_c(&CodegenOptions::default()));
        });
        assert!(played.get() > 100 && refused.get() > 100);
    }
}
