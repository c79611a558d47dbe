//! Fills the page's template. The verdicts are plain HTML, so they show without the script.

use quick_xml::escape::escape;

use super::picture::Picture;
use super::{Answer, Page};
use crate::control::{ExecutionLog, Status};
use crate::decide::Property;
use crate::error::Result;
use crate::explain::verdict::Verdict;
use crate::plan::Plan;
use crate::plan::network::Reaction;

const PAGE: &str = include_str!("../../templates/report/page.html");
const STYLE: &str = include_str!("../../templates/report/style.css");
const SCRIPT: &str = include_str!("../../templates/report/script.js");

/// Of the warnings. The page counts the rest.
const MOST_WARNINGS: usize = 20;

/// Beyond this, a frame scrolls.
const TALLEST_FRAME: usize = 1200;

/// What the page says first.
pub(super) struct Heading {
    pub headline: String,
    outcome: &'static str,
    detail: String,
}

impl Heading {
    pub fn of(verdict: &Result<Verdict>, log: Option<&ExecutionLog>) -> Heading {
        let (holds, headline, detail) = match (log, verdict) {
            (Some(log), _) => {
                let (holds, headline) = executed(log);
                let reports = counted(log.entries.len().saturating_sub(1), "report");
                (
                    holds,
                    headline,
                    format!("{reports}, tolerance {}", log.tolerance),
                )
            }
            (None, Ok(verdict)) => {
                let method = verdict.method().trim_matches(['(', ')']).to_owned();
                (Some(verdict.holds()), verdict.headline(), method)
            }
            (None, Err(error)) => (None, "undecided".to_owned(), error.message().to_owned()),
        };
        Heading {
            headline,
            outcome: outcome(holds),
            detail,
        }
    }
}

/// Whether the execution succeeded, if that is settled, and the same in words.
fn executed(log: &ExecutionLog) -> (Option<bool>, String) {
    let status = log.entries.last().map(|entry| entry.status);
    match (log.is_done, log.missed.len(), status) {
        (true, 0, _) => (
            Some(true),
            "executed, with every requirement met".to_owned(),
        ),
        (true, missed, _) => {
            let missed = counted(missed, "requirement");
            (Some(false), format!("executed, with {missed} missed"))
        }
        (.., Some(Status::Safe)) => (None, "unfinished, and safe".to_owned()),
        (.., Some(Status::Lost)) => (Some(false), "unfinished, and lost".to_owned()),
        _ => (None, "unfinished, and at risk".to_owned()),
    }
}

pub(super) fn frame(page: &Page) -> String {
    let (title, html) = (escape(&page.title), escape(&page.html));
    let style = format!(
        "width:100%;height:{}px;border:0",
        page.height.min(TALLEST_FRAME)
    );
    // A notebook that is not trusted drops the frame, and keeps the line before it.
    format!(
        r#"<p>{title}</p><iframe title="{title}" sandbox="allow-scripts" style="{style}" srcdoc="{html}"></iframe>"#
    )
}

pub(super) fn page(
    plan: &Plan,
    heading: &Heading,
    answers: &[Answer],
    picture: &Picture,
    omissions: &[String],
) -> String {
    let summary = format!("{} · {}", size(plan), heading.detail);
    let verdicts: String = answers.iter().map(card).collect();
    // Inside a script element, only `<` can end the data or change how it is parsed.
    let data = serde_json::to_string(picture)
        .expect("a picture is plain data")
        .replace('<', "\\u003c");
    fill(&[
        ("name", &escape(&plan.name)),
        ("outcome", heading.outcome),
        ("headline", &escape(&heading.headline)),
        ("summary", &escape(&summary)),
        ("verdicts", &verdicts),
        ("warnings", &warnings(plan, omissions)),
        ("version", env!("CARGO_PKG_VERSION")),
        ("style", STYLE),
        ("script", SCRIPT),
        ("data", &data),
    ])
}

/// Doubts come before the changes that reading was asked to make.
fn warnings(plan: &Plan, omissions: &[String]) -> String {
    let paragraph = |class: &str, text: &str| format!(r#"<p class="{class}">{}</p>"#, escape(text));
    let mut warnings = Vec::from_iter(plan.warnings());
    warnings.sort_by_key(|warning| warning.kind.is_change());
    let mut html = String::new();
    for warning in warnings.iter().take(MOST_WARNINGS) {
        let class = if warning.kind.is_change() {
            "note"
        } else {
            "warning"
        };
        let line = warning.note.line.map(|line| format!("line {line}: "));
        html += &paragraph(class, &(line.unwrap_or_default() + &warning.note.message));
    }
    if warnings.len() > MOST_WARNINGS {
        let more = warnings.len() - MOST_WARNINGS;
        html += &paragraph("note", &format!("{more} more, which the command prints"));
    }
    html.extend(omissions.iter().map(|text| paragraph("warning", text)));
    html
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

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn size(plan: &Plan) -> String {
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

fn card(answer: &Answer) -> String {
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
    let asked = if answer.is_asked { " asked" } else { "" };
    format!(
        r#"<li class="{outcome}{asked}"><b>{name}</b> <span>{outcome}</span><small>{}</small></li>"#,
        escape(note)
    )
}
