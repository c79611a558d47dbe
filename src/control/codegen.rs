//! Writes a controller as C: the runtime of templates/controller.c, and tables for this policy.

use std::fmt::Write;

use super::Controller;
use super::fingerprint::fingerprint;
use super::runtime::Limits;
use crate::decide::policy::Moment;
use crate::error::{Error, Result};
use crate::plan::network::{Control, EventId};
use crate::time::Time;

const TEMPLATE: &str = include_str!("../../templates/controller.c");

/// The C adds at most three times or constants, which then fit in 64 bits.
const MOST_TICKS: i128 = 1 << 61;

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// Begins every name in the C.
    pub prefix: String,
    /// The length of a tick. By default, up to a thousand times finer than the controller needs.
    pub resolution: Option<Time>,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            prefix: "flextga".to_owned(),
            resolution: None,
        }
    }
}

pub(crate) fn generate(controller: &Controller, settings: &Settings) -> Result<String> {
    let prefix = &settings.prefix;
    let is_word = prefix
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_word || !prefix.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return Err(Error::input(format!(
            "the prefix {prefix:?} must be a letter, then letters, digits or underscores"
        )));
    }
    let tick = choose_tick(controller, settings.resolution)?;
    let mut tables = Tables::new(tick);
    tables.fill(controller);
    let values = [
        ("PLAN", fingerprint(&controller.network)),
        ("REACTION", controller.reaction.to_string()),
        ("TICK", tick.to_string()),
        (
            "TICKS_PER_UNIT",
            (Time::ONE.atoms() / tick.atoms()).to_string(),
        ),
        ("TOKENS", (controller.names.len() - 1).to_string()),
        ("DELAY", tables.ticks(controller.policy.delay).to_string()),
        (
            "STAGE_TABLES",
            controller.index.tables.len().max(1).to_string(),
        ),
        ("TABLES", tables.render()),
        ("prefix", prefix.clone()),
        ("PREFIX", prefix.to_ascii_uppercase()),
    ];
    // One pass, so that nothing in a name is taken for a placeholder.
    let source = TEMPLATE
        .replace("flextga_", "@prefix@_")
        .replace("FLEXTGA_", "@PREFIX@_");
    let filled = source.split('@').enumerate().map(|(position, piece)| {
        let value = values
            .iter()
            .find(|(key, _)| position % 2 == 1 && *key == piece);
        value.map_or(piece, |(_, value)| value)
    });
    Ok(filled.collect())
}

fn choose_tick(controller: &Controller, asked: Option<Time>) -> Result<Time> {
    let limits = [&controller.world_limits, &controller.required_limits];
    let weights = limits
        .iter()
        .flat_map(|it| it.from.iter().flatten().map(|&(_, weight)| weight));
    let constants: Vec<Time> = weights
        .chain(controller.policy.offsets())
        .chain([Time::ONE])
        .collect();
    let largest = constants
        .iter()
        .map(|&it| it.max(-it))
        .max()
        .unwrap_or_default();
    let needed = constants
        .iter()
        .map(|it| it.resolution())
        .min()
        .unwrap_or(Time::ONE);
    let fits = |tick: &Time| largest.atoms() / tick.atoms() <= MOST_TICKS;
    let finer = [1000, 100, 10].map(|parts| Time::from_atoms((needed.atoms() / parts).max(1)));
    let tick = asked.or(finer.into_iter().find(fits)).unwrap_or(needed);
    if tick <= Time::ZERO {
        return Err(Error::input("the resolution must be positive"));
    }
    if let Some(odd) = constants.iter().find(|it| it.atoms() % tick.atoms() != 0) {
        return Err(Error::input(format!(
            "the resolution {tick} does not divide {odd}, which the controller needs; {needed} would do"
        )));
    }
    if !fits(&tick) {
        return Err(Error::input(format!(
            "{largest} in ticks of {tick} would overflow the 64-bit times of the C"
        )));
    }
    Ok(tick)
}

#[derive(Clone, Copy)]
enum Table {
    Tokens,
    Related,
    Moments,
    Waits,
    Lists,
    Conditions,
    Moves,
    Observations,
    Stages,
    Starts,
}

/// In the order of `Table`: its declaration, and a last row that keeps it from being empty.
const DECLARATIONS: [(&str, &str); 10] = [
    (
        "struct token tokens",
        "{0, 0, 0, 0, 0, {0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}, {{0, 0}, {0, 0}}}",
    ),
    ("uint32_t related", "0"),
    ("struct moment moments", "{0, 0}"),
    ("struct wait waits", "{{0, 0}, 0}"),
    ("struct range lists", "{0, 0}"),
    ("struct condition conditions", "{0, {0, 0}, 0}"),
    ("struct move moves", "{0, {0, 0}, {0, 0}, 0}"),
    ("struct observation observations", "{0, 0}"),
    ("struct stage stages", "{{0, 0}, {0, 0}}"),
    ("struct start starts", "{0, 0}"),
];

struct Tables {
    tick: Time,
    rows: [Vec<String>; DECLARATIONS.len()],
}

impl Tables {
    fn new(tick: Time) -> Tables {
        let rows = Default::default();
        Tables { tick, rows }
    }

    fn ticks(&self, time: Time) -> i128 {
        time.atoms() / self.tick.atoms()
    }

    fn moment(&self, moment: &Moment) -> String {
        format!("{{{}, {}}}", moment.event, self.ticks(moment.offset))
    }

    /// Appends rows, and gives their range.
    fn add(&mut self, table: Table, rows: Vec<String>) -> String {
        let table = &mut self.rows[table as usize];
        let first = table.len();
        table.extend(rows);
        format!("{{{first}, {}}}", table.len())
    }

    fn add_moments(&mut self, moments: &[Moment]) -> String {
        self.add(
            Table::Moments,
            moments.iter().map(|it| self.moment(it)).collect(),
        )
    }

    fn add_related(&mut self, events: &[EventId]) -> String {
        self.add(
            Table::Related,
            events.iter().map(ToString::to_string).collect(),
        )
    }

    fn add_limits(&mut self, limits: &Limits, event: EventId) -> String {
        let as_moment = |&(event, offset)| Moment { event, offset };
        self.add_moments(&limits.from[event].iter().map(as_moment).collect::<Vec<_>>())
    }

    fn fill(&mut self, controller: &Controller) {
        for event in 0..controller.names.len() {
            let row = self.token(controller, event);
            self.add(Table::Tokens, vec![row]);
        }
        let starts = controller
            .index
            .tables
            .iter()
            .map(|table| format!("{{{}, {}}}", table.start, table.moves));
        self.add(Table::Starts, starts.collect());
        for stage in &controller.policy.stages {
            let mut moves = Vec::new();
            for option in &stage.moves {
                let conditions = option.only_if.iter().map(|it| {
                    format!(
                        "{{{}, {}, {}}}",
                        it.event,
                        self.moment(&it.by),
                        u8::from(it.strict)
                    )
                });
                let only_if = self.add(Table::Conditions, conditions.collect());
                let after = self.add_moments(&option.after);
                moves.push(format!(
                    "{{{}, {after}, {only_if}, {}}}",
                    option.event, option.next
                ));
            }
            let moves = self.add(Table::Moves, moves);
            let seen = stage
                .observations
                .iter()
                .map(|it| format!("{{{}, {}}}", it.event, it.next));
            let seen = self.add(Table::Observations, seen.collect());
            self.add(Table::Stages, vec![format!("{{{moves}, {seen}}}")]);
        }
    }

    fn token(&mut self, controller: &Controller, event: EventId) -> String {
        let index = &controller.index;
        let rule = index.rule_of[event].map(|rule| &controller.policy.rules[rule]);
        let role = match controller.network.events[event].control {
            Control::Origin => "ROLE_ORIGIN",
            Control::Controllable => "ROLE_CONTROLLABLE",
            Control::Contingent { .. } => "ROLE_UNCONTROLLABLE",
            Control::External => "ROLE_EXTERNAL",
        };
        let waits = rule.iter().flat_map(|rule| &rule.waits);
        let waits = waits.map(|wait| format!("{{{}, {}}}", self.moment(&wait.until), wait.unless));
        let waits = self.add(Table::Waits, waits.collect());
        let lists = rule.iter().flat_map(|rule| &rule.first_of);
        let lists = lists.map(|list| self.add_moments(list)).collect();
        let lists = self.add(Table::Lists, lists);
        format!(
            "{{{}, {role}, {}, {}, {}, {}, {waits}, {lists}, {}, {}, {{{}, {}}}}}",
            literal(&controller.names[event]),
            u8::from(rule.is_some()),
            index.table_of[event].map_or(0, |table| table + 1),
            controller.links_from[event].len(),
            self.add_moments(rule.map_or(&[], |rule| &rule.after)),
            self.add_related(&index.needed_by[event]),
            self.add_related(&index.releases[event]),
            self.add_limits(&controller.world_limits, event),
            self.add_limits(&controller.required_limits, event),
        )
    }

    fn render(&self) -> String {
        let tables = DECLARATIONS
            .iter()
            .zip(&self.rows)
            .map(|((declaration, last), rows)| {
                let rows: String = rows.iter().flat_map(|row| ["    ", row, ",\n"]).collect();
                format!("static const {declaration}[] = {{\n{rows}    {last}\n}};")
            });
        tables.collect::<Vec<_>>().join("\n\n")
    }
}

/// A C string of exactly these bytes. Escaping all punctuation that C gives a meaning to leaves no
/// quote, comment marker or trigraph.
fn literal(text: &str) -> String {
    let mut literal = String::from('"');
    for byte in text.bytes() {
        if byte.is_ascii_alphanumeric() || b" ._-+,:()[]<>=".contains(&byte) {
            literal.push(byte.into());
        } else {
            let _ = write!(literal, "\\{byte:03o}");
        }
    }
    literal + "\""
}
