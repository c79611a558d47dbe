//! Verdicts and strategies in the words of `verifytga`.

use super::HEADINGS;
use crate::model::{Difference, EdgeId, Model, Player, State, Strategy, ZoneText};

const PLAY: &str = "$v_gameInfoPlay";
const COUNTER_PLAY: &str = "$v_gameInfoCounterPlay";

/// The line that gives a verdict.
pub fn verdict_line(satisfied: bool) -> &'static str {
    if satisfied {
        " -- Property is satisfied."
    } else {
        " -- Property is NOT satisfied."
    }
}

/// A strategy as it is being written, state by state.
pub(crate) struct StrategyText<'a> {
    clocks: &'a [String],
    text: String,
}

impl<'a> StrategyText<'a> {
    /// `weak` tells a game that is won by staying safe.
    pub fn new(clocks: &'a [String], winner: Player, weak: bool, initial: &str) -> Self {
        let marker = match winner {
            Player::Controller => PLAY,
            Player::Environment => COUNTER_PLAY,
        };
        let mut text = format!(
            "{marker}Initial state:\n{initial}\n{}\n\n",
            initial_zone(clocks)
        );
        let headings = HEADINGS.iter().filter(|it| (it.1, it.2) == (winner, weak));
        text.extend(headings.map(|&(heading, ..)| heading));
        StrategyText { clocks, text }
    }

    /// Each move is the lines of its edges, with where to take it.
    pub fn add(&mut self, state: &str, moves: &[(String, Vec<ZoneText>)], wait: &[ZoneText]) {
        if moves.is_empty() && wait.is_empty() {
            return;
        }
        self.text.extend(["\n\nState: ", state]);
        for (edges, zones) in moves {
            let zones = zones_text(self.clocks, zones);
            (self.text).extend(["\nWhen you are in ", &zones, ", take transition ", edges]);
        }
        if !wait.is_empty() {
            let zones = zones_text(self.clocks, wait);
            self.text
                .extend(["\nWhile you are in\t", &zones, ", wait."]);
        }
    }

    /// Without a final line end.
    pub fn finish(self) -> String {
        self.text
    }
}

/// What `saveStrategy` writes for a printed strategy, unless that is a counter-strategy.
pub fn saved_text(printed: &str) -> Option<String> {
    Some(format!("{}\n", printed.strip_prefix(PLAY)?))
}

/// A strategy in the reachability game of a flat model.
pub(crate) fn strategy_text(model: &Model, strategy: &Strategy) -> String {
    let initial = state_text(model, &model.initial_state());
    let mut text = StrategyText::new(&model.clocks, strategy.winner, false, &initial);
    for rules in &strategy.rules {
        let moves = rules.moves.iter().filter(|(_, zones)| !zones.is_empty());
        let moves = moves.map(|(edge, zones)| (edge_text(model, *edge), zones.clone()));
        text.add(
            &state_text(model, &rules.state),
            &moves.collect::<Vec<_>>(),
            &rules.wait,
        );
    }
    text.finish()
}

fn state_text(model: &Model, state: &State) -> String {
    let mut text = "( ".to_owned();
    for (process, &location) in model.processes.iter().zip(&state.locations) {
        text.extend([
            &process.name,
            ".",
            &process.locations[location as usize].name,
            " ",
        ]);
    }
    text.push_str(") ");
    for (variable, value) in model.variables.iter().zip(&state.values) {
        text.extend([&variable.name, "=", &value.to_string(), " "]);
    }
    text
}

fn initial_zone(clocks: &[String]) -> String {
    let sides: Vec<&str> = clocks
        .iter()
        .skip(1)
        .map(String::as_str)
        .chain(["0"])
        .collect();
    let equalities: Vec<String> = sides.windows(2).map(|pair| pair.join("==")).collect();
    if equalities.is_empty() {
        "true".to_owned()
    } else {
        format!("({})", equalities.join(" && "))
    }
}

fn zones_text(clocks: &[String], zones: &[ZoneText]) -> String {
    if zones.iter().any(Vec::is_empty) {
        return "true".to_owned();
    }
    let zone_text = |zone: &ZoneText| {
        let atoms: Vec<String> = zone
            .iter()
            .filter_map(|bound| atom_text(clocks, *bound, zone))
            .collect();
        format!("({})", atoms.join(" && "))
    };
    zones.iter().map(zone_text).collect::<Vec<_>>().join(" || ")
}

/// Two bounds that make an equality are printed once, and `None` stands for the other.
fn atom_text(clocks: &[String], bound: Difference, zone: &ZoneText) -> Option<String> {
    let opposite = Difference {
        left: bound.right,
        right: bound.left,
        limit: -bound.limit,
        strict: false,
    };
    let operator = match (bound.strict, zone.contains(&opposite)) {
        (true, _) => "<",
        (false, false) => "<=",
        (false, true) if bound.left == 0 || (bound.right != 0 && bound.right < bound.left) => {
            return None;
        }
        (false, true) => "==",
    };
    let (left, right) = (&clocks[bound.left], &clocks[bound.right]);
    Some(match (bound.left, bound.right, bound.limit) {
        (0, ..) => format!("{}{operator}{right}", opposite.limit),
        (_, 0, limit) => format!("{left}{operator}{limit}"),
        (.., 0) => format!("{left}{operator}{right}"),
        (.., limit) => format!("{left}-{right}{operator}{limit}"),
    })
}

fn edge_text(model: &Model, id: EdgeId) -> String {
    let (process, edge) = (&model.processes[id.process], model.edge(id));
    let prefix = format!("{}.", process.name);
    let label = |text: String| {
        if text.is_empty() {
            "1".to_owned()
        } else {
            text.replace(&prefix, "")
        }
    };
    let (source, target) = (
        &process.locations[edge.source].name,
        &process.locations[edge.target].name,
    );
    let (guard, update) = (
        label(model.guard_text(edge)),
        label(model.update_text(edge)),
    );
    format!("{prefix}{source}->{prefix}{target} {{ {guard}, tau, {update} }}")
}
