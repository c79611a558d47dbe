//! Writes a controller as C: the runtime of templates/controller, and tables for this policy.

use std::fmt::Write;

use flextga_runtime::index::Role;

use super::Controller;
use super::fingerprint::fingerprint;
use super::runtime::Limits;
use crate::decide::policy::Moment;
use crate::error::{Error, Result};
use crate::plan::network::EventId;
use crate::time::Time;

/// The parts of the file, each of which mirrors a part of the runtime crate.
const TEMPLATE: &str = concat!(
    include_str!("../../templates/controller/interface.c"),
    "\n",
    include_str!("../../templates/controller/tables.c"),
    "\n",
    include_str!("../../templates/controller/player.c"),
    "\n",
    include_str!("../../templates/controller/ledger.c"),
    "\n",
    include_str!("../../templates/controller/exact.c"),
    "\n",
    include_str!("../../templates/controller/tolerant.c"),
    "\n",
    include_str!("../../templates/controller/run.c"),
);

/// The C adds at most three times or constants, which then fit in 64 bits.
const MOST_TICKS: i128 = 1 << 61;

/// Up to three tolerances are added to such a sum.
const MOST_TOLERANCE_TICKS: i128 = 1 << 56;

/// Settings for [`Controller::to_c`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CodegenOptions {
    /// Begins every public name in the C; `flextga` by default.
    pub prefix: String,
    /// The length of a tick. By default, up to a thousand times finer than the controller needs.
    pub resolution: Option<Time>,
    /// Execute as [`Controller::start_with_tolerance`] does.
    pub tolerance: Option<Time>,
}

impl Default for CodegenOptions {
    fn default() -> CodegenOptions {
        CodegenOptions {
            prefix: "flextga".to_owned(),
            resolution: None,
            tolerance: None,
        }
    }
}

impl Controller {
    /// The controller as one C99 file, with no heap and no dependencies. Fails if its times do not
    /// fit in 64 bits.
    pub fn to_c(&self, options: &CodegenOptions) -> Result<String> {
        generate(self, options)
    }
}

fn generate(controller: &Controller, settings: &CodegenOptions) -> Result<String> {
    let prefix = &settings.prefix;
    let is_word = prefix
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_word || !prefix.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return Err(Error::input(format!(
            "the prefix {prefix:?} must be a letter, then letters, digits or underscores"
        )));
    }
    let tolerance = settings.tolerance;
    tolerance.map_or(Ok(()), |it| super::check_span("tolerance", it))?;
    let tick = choose_tick(
        controller,
        settings.resolution,
        tolerance.unwrap_or_default(),
    )?;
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
        ("TOLERANT", u8::from(tolerance.is_some()).to_string()),
        (
            "TOLERANCE",
            tables.ticks(tolerance.unwrap_or_default()).to_string(),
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

fn choose_tick(controller: &Controller, asked: Option<Time>, tolerance: Time) -> Result<Time> {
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
    let holds = |tick: &Time, times: i128| {
        largest.atoms() / tick.atoms() <= MOST_TICKS / times
            && tolerance.atoms() / tick.atoms() <= MOST_TOLERANCE_TICKS
    };
    let fits = |tick: &Time| holds(tick, 1);
    // No token ends more than twice the largest constant after every earlier one.
    let fits_every_run = |tick: &Time| holds(tick, 2 * controller.names.len() as i128);
    let finer = [1000, 100, 10].map(|parts| Time::from_atoms((needed.atoms() / parts).max(1)));
    let needed = needed.min(tolerance.resolution());
    let default = finer
        .into_iter()
        .map(|tick| tick.min(needed))
        .find(fits_every_run);
    let tick = asked.or(default).unwrap_or(needed);
    if tick <= Time::ZERO {
        return Err(Error::input("the resolution must be positive"));
    }
    if let Some(odd) = constants
        .iter()
        .chain([&tolerance])
        .find(|it| it.atoms() % tick.atoms() != 0)
    {
        return Err(Error::input(format!(
            "the resolution {tick} does not divide {odd}, which the controller needs; {needed} would do"
        )));
    }
    if !fits(&tick) {
        return Err(Error::input(format!(
            "{} in ticks of {tick} would overflow the 64-bit times of the C",
            largest.max(tolerance)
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
        "{0, 0, 0, 0, 0, 0, {0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}, {{0, 0}, {0, 0}}}",
    ),
    ("uint32_t related", "0"),
    ("struct moment moments", "{0, 0}"),
    ("struct wait waits", "{{0, 0}, 0}"),
    ("struct range lists", "{0, 0}"),
    ("struct condition conditions", "{0, {0, 0}, 0}"),
    ("struct move moves", "{0, {0, 0}, {0, 0}, 0}"),
    ("struct observation observations", "{0, 0}"),
    ("struct stage stages", "{{0, 0}, {0, 0}}"),
    ("struct start starts", "{0, 0, 0}"),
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
        let mut followed = vec![0; controller.index.tables.len()];
        (controller.index.table_of.iter().flatten()).for_each(|&table| followed[table] += 1);
        let mut first_sighting = 0;
        for (table, count) in controller.index.tables.iter().zip(followed) {
            let row = format!("{{{}, {}, {first_sighting}}}", table.start, table.moves);
            self.add(Table::Starts, vec![row]);
            first_sighting += count;
        }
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
        let (role, anchor) = match index.roles[event] {
            Role::Origin => ("ROLE_ORIGIN", event),
            Role::Controllable => ("ROLE_CONTROLLABLE", event),
            Role::Contingent { start } => ("ROLE_UNCONTROLLABLE", start),
            Role::External { same_as } => ("ROLE_EXTERNAL", same_as),
        };
        let waits = rule.iter().flat_map(|rule| &rule.waits);
        let waits = waits.map(|wait| format!("{{{}, {}}}", self.moment(&wait.until), wait.unless));
        let waits = self.add(Table::Waits, waits.collect());
        let lists = rule.iter().flat_map(|rule| &rule.first_of);
        let lists = lists.map(|list| self.add_moments(list)).collect();
        let lists = self.add(Table::Lists, lists);
        format!(
            "{{{}, {role}, {}, {anchor}, {}, {}, {}, {waits}, {lists}, {}, {}, {{{}, {}}}}}",
            literal(&controller.names[event]),
            u8::from(rule.is_some()),
            index.table_of[event].map_or(0, |table| table + 1),
            index.links[event],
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
