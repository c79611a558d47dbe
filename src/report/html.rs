//! Fills the page's template. The verdicts are plain HTML, so they show without the script.

use quick_xml::escape::escape;

use super::Answer;
use super::picture::Picture;
use crate::decide::Property;
use crate::error::{Error, Result};
use crate::explain::Question;
use crate::explain::verdict::Verdict;
use crate::plan::Plan;
use crate::plan::network::Reaction;

const PAGE: &str = include_str!("../../templates/report/page.html");
const STYLE: &str = include_str!("../../templates/report/style.css");
const SCRIPT: &str = include_str!("../../templates/report/script.js");

pub(super) fn page(
    plan: &Plan,
    verdict: &Result<Verdict>,
    asked: Question,
    answers: &[Answer],
    picture: &Picture,
    warnings: &[Error],
) -> String {
    let (headline, method) = match verdict {
        Ok(verdict) => (
            verdict.headline(),
            verdict.method().trim_matches(['(', ')']).to_owned(),
        ),
        Err(error) => ("undecided".to_owned(), error.message().to_owned()),
    };
    let summary = format!("{} · {method}", size(plan));
    let verdicts: String = answers
        .iter()
        .map(|answer| card(answer, answer.question == asked))
        .collect();
    let warnings: String = warnings
        .iter()
        .map(|warning| format!(r#"<p class="warning">{}</p>"#, escape(warning.to_string())))
        .collect();
    // Inside a script element, only `<` can end the data or change how it is parsed.
    let data = serde_json::to_string(picture)
        .expect("a picture is plain data")
        .replace('<', "\\u003c");
    fill(&[
        ("name", &escape(&plan.name)),
        (
            "outcome",
            outcome(verdict.as_ref().ok().map(Verdict::holds)),
        ),
        ("headline", &escape(&headline)),
        ("summary", &escape(&summary)),
        ("verdicts", &verdicts),
        ("warnings", &warnings),
        ("version", env!("CARGO_PKG_VERSION")),
        ("style", STYLE),
        ("script", SCRIPT),
        ("data", &data),
    ])
}

/// In one pass, so that a value which looks like a `{{field}}` stays as it is.
fn fill(fields: &[(&str, &str)]) -> String {
    let mut pieces = PAGE.split("{{");
    let mut page = pieces.next().unwrap_or_default().to_owned();
    for (name, rest) in pieces.filter_map(|piece| piece.split_once("}}")) {
        page.extend(
            fields
                .iter()
                .find(|field| field.0 == name)
                .map(|field| field.1),
        );
        page.push_str(rest);
    }
    page
}

fn size(plan: &Plan) -> String {
    let counted =
        |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let events = plan.network.events.len();
    let Some(flexible) = &plan.flexible else {
        return format!(
            "{}, {}",
            counted(events, "node"),
            counted(plan.network.assumptions.len(), "contingent link")
        );
    };
    let gaps = if plan.has_gaps { " with the gaps" } else { "" };
    let (timelines, relations) = (
        counted(flexible.timelines.len(), "timeline"),
        counted(flexible.relations.len(), "relation"),
    );
    format!(
        "{timelines}, {}{gaps}, {relations}",
        counted(events - 1, "token")
    )
}

fn outcome(holds: Option<bool>) -> &'static str {
    match holds {
        Some(true) => "yes",
        Some(false) => "no",
        None => "undecided",
    }
}

fn card(answer: &Answer, asked: bool) -> String {
    let (name, meaning) = match (answer.question.property, answer.question.reaction) {
        (Property::Consistent, _) => ("Consistent", "With the world's help".to_owned()),
        (Property::Weak, _) => ("Weak", "Knowing the future".to_owned()),
        (Property::Dynamic, Reaction::Instant) => {
            ("Dynamic, instant", "Reacting in no time".to_owned())
        }
        (Property::Dynamic, Reaction::Strict) => {
            ("Dynamic, strict", "Seeing only the past".to_owned())
        }
        (Property::Dynamic, Reaction::Delay(delay)) => {
            ("Dynamic, delayed", format!("Reacting after {delay}"))
        }
        (Property::Strong, _) => ("Strong", "With fixed times".to_owned()),
    };
    let note = answer
        .holds
        .as_ref()
        .map_or_else(|error| error.message().to_owned(), |_| meaning);
    let outcome = outcome(answer.holds.as_ref().ok().copied());
    let asked = if asked { " asked" } else { "" };
    format!(
        r#"<li class="{outcome}{asked}"><b>{name}</b> <span>{outcome}</span><small>{}</small></li>"#,
        escape(note)
    )
}
