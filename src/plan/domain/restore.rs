//! Gives back to the world what an export handed to the controller.

use flextga_base::budget::Budget;

use super::{Model, Variable};
use crate::error::{Result, suggestion};
use crate::plan::flexible::{FlexiblePlan, Timeline, Token, TokenRef};
use crate::plan::warning::{Warning, WarningKind, list};
use crate::time::Interval;

const STAGE: &str = "applying the domain";

/// What the domain changed in a plan, so that validation can see the plan as it was exported.
#[derive(Clone, Debug, Default)]
pub(crate) struct Restored {
    /// The planned tokens that lacked their `uncontrollable` tag, in order.
    pub tagged: Vec<TokenRef>,
    /// The tokens whose durations were widened, in order, with the durations that they had.
    pub widened: Vec<(TokenRef, Interval)>,
    /// The tokens whose durations the domain dictates, in order, with those durations.
    pub allowed: Vec<(TokenRef, Interval)>,
}

impl Model {
    /// Marks external timelines and uncontrollable tokens as such, and changes no bound yet.
    /// `observed` tells which timelines the file lists as external; those are as they should be.
    pub fn restore(
        &self,
        plan: &mut FlexiblePlan,
        observed: &[bool],
        warnings: &mut Vec<Warning>,
        budget: &Budget,
    ) -> Result<Restored> {
        let mut restored = Restored::default();
        for (index, timeline) in plan.timelines.iter_mut().enumerate() {
            budget.check(STAGE, index)?;
            let Some(&variable) = self.names.get(&timeline.name) else {
                warnings.extend(self.unknown(timeline, warnings.len()));
                continue;
            };
            let variable = &self.variables[variable];
            if variable.external && !timeline.external {
                timeline.make_external();
                let message = format!(
                    "timeline `{}` is now external, as the domain declares",
                    timeline.name
                );
                warnings.push(Warning::new(
                    WarningKind::MadeExternal,
                    timeline.line,
                    message,
                ));
            }
            if !observed[index] {
                restored.tag(variable, index, timeline, warnings, budget)?;
            }
        }
        Ok(restored)
    }

    fn unknown(&self, timeline: &Timeline, earlier: usize) -> Option<Warning> {
        const MOST_SUGGESTIONS: usize = 100;
        let name = &timeline.name;
        let known = self.variables.iter().map(|it| it.name.as_str());
        (!self.resources.contains(name)).then(|| {
            let hint = suggestion(name, known.filter(|_| earlier < MOST_SUGGESTIONS));
            let message = format!(
                "timeline `{name}` is not in the domain, so only the plan says what is controllable on it{hint}"
            );
            Warning::new(WarningKind::UnknownTimeline, timeline.line, message)
        })
    }
}

impl Variable {
    /// The durations that the world may give to a value, if they are the world's.
    ///
    /// An external variable's value with no maximum and no tag says nothing of its durations:
    /// they are in the problem, and the export is the only record of that.
    fn world_durations(&self, value: usize) -> Option<Interval> {
        let value = &self.values[value];
        let is_stated = self.external && value.duration.max.is_some();
        (value.uncontrollable || is_stated).then_some(value.duration)
    }
}

impl Restored {
    /// A value that the variable does not have could be any that it has, so it gets the
    /// durations of all the uncontrollable ones. A controller that wins then wins in any case.
    fn tag(
        &mut self,
        variable: &Variable,
        index: usize,
        timeline: &mut Timeline,
        warnings: &mut Vec<Warning>,
        budget: &Budget,
    ) -> Result<()> {
        let any = (0..variable.values.len())
            .filter_map(|value| variable.world_durations(value))
            .reduce(Interval::hull);
        let (mut tagged, mut unknown) = (Vec::new(), Vec::new());
        for (position, token) in timeline.tokens.iter_mut().enumerate() {
            let Some(written) = &token.value else {
                continue;
            };
            budget.check(STAGE, position)?;
            let value = variable.find(written, token.uncontrollable);
            unknown.extend(value.is_none().then_some(position));
            let Some(allowed) = value.map_or(any, |value| variable.world_durations(value)) else {
                continue;
            };
            let at = TokenRef {
                timeline: index,
                index: position,
            };
            self.allowed.push((at, allowed));
            if !std::mem::replace(&mut token.uncontrollable, true) {
                self.tagged.push(at);
                tagged.extend(value.map(|_| position));
            }
        }
        let what = "now uncontrollable, as the domain declares";
        warnings.extend(Warning::about(
            WarningKind::MadeUncontrollable,
            timeline,
            &tagged,
            what,
        ));
        if let Some(&first) = unknown.first() {
            let what = unknown_value(variable, &timeline.tokens[first], any.is_some());
            warnings.extend(Warning::about(
                WarningKind::UnknownValue,
                timeline,
                &unknown,
                &what,
            ));
        }
        Ok(())
    }

    /// Lets each uncontrollable token last as long, and as short, as its value may. Its end
    /// window stays: on a planned timeline that is a requirement.
    pub fn widen(&mut self, plan: &mut FlexiblePlan, warnings: &mut Vec<Warning>) {
        for &(at, allowed) in &self.allowed {
            let duration = &mut plan.token_mut(at).duration;
            let written = std::mem::replace(duration, duration.hull(allowed));
            self.widened
                .extend((*duration != written).then_some((at, written)));
        }
        for widened in self.widened.chunk_by(|a, b| a.0.timeline == b.0.timeline) {
            let changes = (widened.iter())
                .map(|&(at, written)| format!("{written} to {}", plan.token(at).duration));
            let changes = list(changes, widened.len(), ", ");
            let what = format!("widened to last as the domain lets the world choose: {changes}");
            let indices: Vec<usize> = widened.iter().map(|(at, _)| at.index).collect();
            let timeline = &plan.timelines[widened[0].0.timeline];
            warnings.extend(Warning::about(
                WarningKind::Widened,
                timeline,
                &indices,
                &what,
            ));
        }
    }

    /// Follows the tokens past the idle ones that are put in `gaps`.
    pub fn renumber(&mut self, gaps: &[TokenRef]) {
        let durations = self.widened.iter_mut().chain(&mut self.allowed);
        for at in self.tagged.iter_mut().chain(durations.map(|(at, _)| at)) {
            *at = at.after_inserting(gaps);
        }
    }

    /// Puts back the tags and durations of the export. External timelines stay external.
    pub fn undo(&self, plan: &mut FlexiblePlan) {
        for &at in &self.tagged {
            plan.token_mut(at).uncontrollable = false;
        }
        for &(at, written) in &self.widened {
            plan.token_mut(at).duration = written;
        }
    }
}

fn unknown_value(variable: &Variable, first: &Token, may_be_the_worlds: bool) -> String {
    let value = first.value.as_deref().unwrap_or_default();
    let hint = suggestion(value, variable.values.keys().map(String::as_str));
    let fate = if may_be_the_worlds {
        "taken as uncontrollable, to be safe"
    } else {
        "left as written"
    };
    format!("{fate}: the domain does not have a value such as `{value}`{hint}")
}
