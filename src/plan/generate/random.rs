//! Random plans whose bounds lie close around one hidden schedule, so that all verdicts occur.

use fastrand::Rng;

use super::Draft;

/// How large a random plan may be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub planned_timelines: usize,
    pub external_timelines: usize,
    pub tokens_each: usize,
    /// Whether tokens may lack upper bounds.
    pub unbounded: bool,
}

/// A token with its start and end in the hidden schedule.
struct Placed {
    label: String,
    times: [i64; 2],
}

/// The observation is always possible, since the hidden schedule satisfies it.
pub(crate) fn random_plan(random: &mut Rng, shape: Shape) -> String {
    let mut draft = Draft::default();
    let mut placed = Vec::new();
    for index in 0..random.usize(0..=shape.external_timelines) {
        draft.external.push(timeline(
            random,
            shape,
            format!("w{index}"),
            true,
            &mut placed,
        ));
    }
    if placed.len() > 1 {
        draft.observed = (0..random.usize(0..=draft.external.len()))
            .map(|_| relation(random, &placed))
            .collect();
    }
    for index in 0..random.usize(1..=shape.planned_timelines) {
        draft.planned.push(timeline(
            random,
            shape,
            format!("p{index}"),
            false,
            &mut placed,
        ));
    }
    draft.relations = (0..random.usize(1..=1 + placed.len() / 2))
        .map(|_| relation(random, &placed))
        .collect();
    draft.text("A random plan.", 100)
}

/// An interval that holds `value`; no wider on either side than `spread`, if it is bounded.
fn around(random: &mut Rng, value: i64, spread: i64, unbounded: bool) -> String {
    let min = (value - random.i64(0..=spread)).max(0);
    if unbounded {
        format!("[{min},infty]")
    } else {
        format!("[{min},{}]", value + random.i64(0..=spread))
    }
}

fn timeline(
    random: &mut Rng,
    shape: Shape,
    name: String,
    external: bool,
    placed: &mut Vec<Placed>,
) -> (String, Vec<String>) {
    let (mut tokens, mut start) = (Vec::new(), 0);
    let open_ended = shape.unbounded && random.bool();
    for id in 1..=random.usize(1..=shape.tokens_each) {
        let length = random.i64(0..4);
        let uncontrollable = external || random.u8(..5) < 2;
        let window_spread = if external { 2 } else { 3 + 2 * id as i64 };
        let window = if external || random.u8(..4) == 0 {
            around(random, start + length, window_spread, open_ended)
        } else if open_ended {
            "[0,infty]".to_owned()
        } else {
            format!("[0,{}]", start + length + window_spread)
        };
        let endless = shape.unbounded && random.u8(..4) == 0;
        let duration = around(
            random,
            length,
            if uncontrollable {
                1 + i64::from(external)
            } else {
                4
            },
            endless,
        );
        let tag = if uncontrollable && !external {
            "uncontrollable "
        } else {
            ""
        };
        tokens.push(format!("{tag}{{ v{id} {window} {duration} }}"));
        placed.push(Placed {
            label: format!("{name} {id}"),
            times: [start, start + length],
        });
        start += length;
    }
    (name, tokens)
}

fn relation(random: &mut Rng, placed: &[Placed]) -> String {
    let mut pick = || {
        (
            &placed[random.usize(..placed.len())],
            usize::from(random.u8(..3) > 0),
        )
    };
    let mut ends = [pick(), pick()];
    ends.sort_by_key(|(token, end)| token.times[*end]);
    let [(first, first_end), (second, second_end)] = ends;
    let (spread, unbounded) = (random.i64(0..5), random.u8(..3) == 0);
    let bounds = around(
        random,
        second.times[second_end] - first.times[first_end],
        spread,
        unbounded,
    );
    let word = ["start", "end"];
    format!(
        "{} {}_before_{} {bounds} {}",
        first.label, word[first_end], word[second_end], second.label
    )
}
