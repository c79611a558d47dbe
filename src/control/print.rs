//! A controller in words: tokens and times, and nothing of how it was found.

use std::fmt;

use flextga_base::budget::Budget;

use super::Controller;
use super::cases::MOST_CASES;
use super::clauses::{Clause, clauses};
use crate::decide::policy::{Condition, Moment};
use crate::error::Result;
use crate::plan::network::{EventId, ORIGIN};
use crate::time::Time;

/// For each controllable token, when to end it.
impl fmt::Display for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            &self
                .in_words(&Budget::unlimited())
                .map_err(|_| fmt::Error)?,
        )
    }
}

impl Controller {
    /// Fails only if the budget runs out.
    pub(crate) fn in_words(&self, budget: &Budget) -> Result<String> {
        let writer = Writer { controller: self };
        let clauses = clauses(self, budget)?;
        if clauses.is_empty() {
            return Ok("nothing to do: the world ends every token".to_owned());
        }
        let lines: Vec<String> = clauses.iter().map(|it| writer.clause(it)).collect();
        Ok(lines.join("\n"))
    }
}

struct Writer<'a> {
    controller: &'a Controller,
}

impl Writer<'_> {
    /// One line for each thing that the token's end waits for, and one for each proviso.
    fn clause(&self, clause: &Clause) -> String {
        let plain = clause.moments.iter().map(|&moment| (moment, None));
        let waits = clause
            .waits
            .iter()
            .map(|wait| (wait.until, Some(wait.unless)));
        let mut text = format!("end {}", self.label(clause.event));
        if clause.is_elided {
            return text + &format!(" as the saved table says, in over {MOST_CASES} cases");
        }
        if clause.moments.is_empty() && clause.waits.is_empty() && clause.first_of.is_empty() {
            text += " at 0";
        }
        for (position, (moment, unless)) in plain.chain(waits).enumerate() {
            text += &match position {
                0 => format!(" {}", self.at(moment)),
                _ => format!("\n    but no sooner than {}", self.instant(moment)),
            };
            if let Some(unless) = unless {
                let seen = self.controller.when_known(unless);
                text += &format!(", or {} if that is sooner", self.at(seen));
            }
        }
        for (position, list) in clause.first_of.iter().enumerate() {
            let is_first = position + clause.moments.len() + clause.waits.len() == 0;
            text += if is_first {
                " at"
            } else {
                "\n    but no sooner than"
            };
            text += &format!(" the first of: {}", self.alternatives(list));
        }
        let conditions = clause
            .only_if
            .iter()
            .map(|it| self.condition(it, clause.event));
        for proviso in conditions.chain(clause.unless_known.iter().map(|&it| self.unseen(it))) {
            text += &format!("\n    only if {proviso}");
        }
        text
    }

    fn alternatives(&self, list: &[Moment]) -> String {
        let once_known = |moment: &Moment| {
            let offset = moment
                .offset
                .max(self.controller.when_known(moment.event).offset);
            self.instant(Moment { offset, ..*moment })
        };
        list.iter().map(once_known).collect::<Vec<_>>().join("; ")
    }

    fn unseen(&self, event: EventId) -> String {
        let label = self.label(event);
        match self.controller.when_known(event).offset {
            Time::ZERO => format!("{label} has not ended by then"),
            lag => format!("{label} has not ended {lag} or more before then"),
        }
    }

    fn condition(&self, condition: &Condition, subject: EventId) -> String {
        let Condition { event, by, strict } = *condition;
        let sooner = if strict {
            "sooner than"
        } else {
            "no later than"
        };
        let later = if strict {
            "later than"
        } else {
            "no sooner than"
        };
        let converse = Moment {
            event,
            offset: -by.offset,
        };
        if event == subject {
            format!("that is {sooner} {}", self.instant(by))
        } else if by.event == subject {
            format!("that is {later} {}", self.instant(converse))
        } else if event == ORIGIN {
            format!(
                "{} ends {later} {}",
                self.label(by.event),
                self.instant(converse)
            )
        } else {
            format!("{} ends {sooner} {}", self.label(event), self.instant(by))
        }
    }

    fn at(&self, Moment { event, offset }: Moment) -> String {
        let label = self.label(event);
        match offset {
            _ if event == ORIGIN => format!("at {offset}"),
            Time::ZERO => format!("when {label} ends"),
            _ if offset < Time::ZERO => format!("{} before {label} ends", -offset),
            _ => format!("{offset} after {label} ends"),
        }
    }

    /// `at`, as a noun.
    fn instant(&self, moment: Moment) -> String {
        match moment.offset {
            offset if moment.event == ORIGIN => format!("time {offset}"),
            Time::ZERO => format!("the end of {}", self.label(moment.event)),
            _ => self.at(moment),
        }
    }

    fn label(&self, event: EventId) -> String {
        self.controller.network.events[event].label()
    }
}
