//! Verdicts and strategies in the words of `verifytga`.

use super::HEADINGS;
use crate::model::{Difference, EdgeId, Model, Player, Query, State, Strategy, ZoneText};

pub fn verdict_line(satisfied: bool) -> &'static str {
    if satisfied {
        " -- Property is satisfied."
    } else {
        " -- Property is NOT satisfied."
    }
}

/// Without a final line end.
pub fn strategy_text(model: &Model, query: &Query, strategy: &Strategy) -> String {
    let marker = match strategy.winner {
        Player::Controller => "$v_gameInfoPlay",
        Player::Environment => "$v_gameInfoCounterPlay",
    };
    let mut lines = vec![
        format!("{marker}Initial state:"),
        state_text(model, &model.initial_state()),
        initial_zone(model),
        String::new(),
    ];
    let headings = HEADINGS
        .iter()
        .filter(|&&(_, owner, weak)| (owner, weak) == (strategy.winner, query.weak));
    lines.extend(headings.map(|&(heading, ..)| heading.to_owned()));
    for rules in &strategy.rules {
        let moves = rules.moves.iter().filter(|(_, zones)| !zones.is_empty());
        if rules.wait.is_empty() && moves.clone().next().is_none() {
            continue;
        }
        lines.push(format!("\nState: {}", state_text(model, &rules.state)));
        lines.extend(moves.map(|(edge, zones)| {
            format!(
                "When you are in {}, take transition {}",
                zones_text(model, zones),
                edge_text(model, *edge)
            )
        }));
        if !rules.wait.is_empty() {
            lines.push(format!(
                "While you are in\t{}, wait.",
                zones_text(model, &rules.wait)
            ));
        }
    }
    lines.join("\n")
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

fn initial_zone(model: &Model) -> String {
    let sides: Vec<&str> = model
        .clocks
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

fn zones_text(model: &Model, zones: &[ZoneText]) -> String {
    if zones.iter().any(Vec::is_empty) {
        return "true".to_owned();
    }
    let zone_text = |zone: &ZoneText| {
        let atoms: Vec<String> = zone
            .iter()
            .filter_map(|bound| atom_text(model, *bound, zone))
            .collect();
        format!("({})", atoms.join(" && "))
    };
    zones.iter().map(zone_text).collect::<Vec<_>>().join(" || ")
}

/// Two bounds that make an equality are printed once, and `None` stands for the other.
fn atom_text(model: &Model, bound: Difference, zone: &ZoneText) -> Option<String> {
    let opposite = Difference {
        left: bound.right,
        right: bound.left,
        limit: bound.limit.saturating_neg(),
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
    let (left, right) = (&model.clocks[bound.left], &model.clocks[bound.right]);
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
