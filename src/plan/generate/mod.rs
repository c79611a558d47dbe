//! Families of plans of any size, in the plan language.

mod random;

pub(crate) use random::{Shape, random_plan};

/// The parts of a plan file.
#[derive(Default)]
struct Draft {
    planned: Vec<(String, Vec<String>)>,
    relations: Vec<String>,
    external: Vec<(String, Vec<String>)>,
    observed: Vec<String>,
}

impl Draft {
    fn text(&self, title: &str, horizon: u64) -> String {
        let mut text = format!("# {title}\nhorizon = {horizon}\n");
        for (block, timelines, relations) in [
            ("plan", &self.planned, &self.relations),
            ("observation", &self.external, &self.observed),
        ] {
            text += &format!("{block} {{\n  timelines {{\n");
            for (name, tokens) in timelines {
                text += &format!("    {name} {{\n");
                text.extend(
                    (1..)
                        .zip(tokens)
                        .map(|(id, token)| format!("      token {id} {token}\n")),
                );
                text += "    }\n";
            }
            text += "  }\n  relations {\n";
            text.extend(relations.iter().map(|relation| format!("    {relation}\n")));
            text += "  }\n}\n";
        }
        text
    }
}

/// A satellite that transmits once an orbit, at five tokens an orbit.
///
/// The station's rising and setting are each bounded both in time and relative to the other, so
/// the observation is correlated. A transmission must start 2 to 6 after the rising and end by
/// the setting, which may come 40 later. When `lost`, the last one may take 39.
pub(crate) fn orbits(count: u64, lost: bool) -> String {
    let (mut satellite, mut station, mut draft) = (Vec::new(), Vec::new(), Draft::default());
    for orbit in 0..count {
        let window = |from: u64, to: u64| format!("[{},{}]", 100 * orbit + from, 100 * orbit + to);
        let longest = if lost && orbit + 1 == count { 39 } else { 36 };
        satellite.push(format!("{{ Science {} [10,60] }}", window(10, 45)));
        satellite.push(format!("{{ Slewing {} [5,50] }}", window(15, 60)));
        satellite.push(format!(
            "uncontrollable {{ Comm {} [20,{longest}] }}",
            window(35, 100)
        ));
        station.push(format!("{{ NotVisible {} [40,62] }}", window(40, 52)));
        station.push(format!("{{ Visible {} [40,55] }}", window(85, 100)));
        draft.relations.push(format!(
            "pm {} during [2,6] [0,infty] gv {}",
            3 * orbit + 3,
            2 * orbit + 2
        ));
    }
    draft.planned.push(("pm".to_owned(), satellite));
    draft.external.push(("gv".to_owned(), station));
    draft.text(&format!("A satellite over {count} orbits."), 100 * count)
}

/// Tasks of 2 to 5 that start when the controller likes, all inside a token of at most 5, or of
/// at most 4 when `lost`.
pub(crate) fn parallel(count: u64, lost: bool) -> String {
    let mut draft = Draft::default();
    let shift = format!("{{ Shift [0,20] [0,{}] }}", if lost { 4 } else { 5 });
    let idle = "{ Idle [0,10] [0,10] }";
    draft
        .planned
        .push(("cell".to_owned(), vec![idle.to_owned(), shift]));
    for worker in 1..=count {
        let task = "uncontrollable { Task [0,20] [2,5] }";
        draft
            .planned
            .push((format!("w{worker}"), vec![idle.to_owned(), task.to_owned()]));
        draft
            .relations
            .push(format!("cell 2 contains [0,infty] [0,infty] w{worker} 2"));
    }
    draft.text(&format!("{count} tasks in parallel."), 20)
}
