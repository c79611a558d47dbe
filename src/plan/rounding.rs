//! Numbers with more than 20 decimal places, as floats print them.
//!
//! A reader holds such a bound rounded outwards, and records it. Once it is known whose each bound
//! is, assumptions stay rounded outwards and requirements are rounded inwards. The world can then
//! do no less, and the controller owes no less, so a controller of the rounded plan is one of the
//! written plan. That holds under strict reaction too, whatever becomes of the finest decimal:
//! any positive delay is a strict reaction.
//!
//! An equality has no inside. See `alike` for when it can be kept all the same.

use super::flexible::{FlexiblePlan, RelationKind, Target, TokenRef};
use super::network::Network;
use super::warning::{Warning, WarningKind, list};
use crate::error::{Error, Result};
use crate::time::{Interval, Rounding, Time};

/// A number as written.
#[derive(Clone, Debug)]
pub(crate) struct Decimal {
    down: Time,
    /// Its text without a sign, if it lies strictly between `down` and the next time.
    inexact: Option<Box<str>>,
}

impl Decimal {
    pub fn parse(text: &str) -> Result<Decimal> {
        if let Ok(exact) = text.parse::<Time>() {
            return Ok(exact.into());
        }
        Ok(Decimal {
            down: Time::rounded(text, Rounding::Down)?,
            inexact: Some(text.trim_start_matches(['-', '+']).into()),
        })
    }

    pub fn down(&self) -> Time {
        self.down
    }

    pub fn up(&self) -> Time {
        self.down + Time::from_atoms(self.inexact.is_some().into())
    }
}

impl From<Time> for Decimal {
    fn from(down: Time) -> Decimal {
        let inexact = None;
        Decimal { down, inexact }
    }
}

impl std::ops::Neg for Decimal {
    type Output = Decimal;

    fn neg(self) -> Decimal {
        let down = -self.up();
        Decimal { down, ..self }
    }
}

/// An interval as written.
#[derive(Clone, Debug)]
pub(crate) struct WrittenInterval {
    pub min: Decimal,
    pub max: Option<Decimal>,
}

impl WrittenInterval {
    pub fn outwards(&self) -> Interval {
        Interval {
            min: self.min.down(),
            max: self.max.as_ref().map(Decimal::up),
        }
    }
}

impl From<Interval> for WrittenInterval {
    fn from(exact: Interval) -> WrittenInterval {
        WrittenInterval {
            min: exact.min.into(),
            max: exact.max.map(Decimal::from),
        }
    }
}

/// Where a plan holds a number, before any idle token is inserted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum InPlan {
    Horizon,
    End(TokenRef),
    Duration(TokenRef),
    Relation {
        index: usize,
        slot: usize,
    },
    /// The time that this relation compares its token with.
    Time(usize),
}

/// Where a temporal network holds a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum InNetwork {
    Assumption(usize),
    Requirement(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    Min,
    Max,
}

#[derive(Clone, Debug)]
struct Entry<Place> {
    place: Place,
    side: Side,
    down: Time,
    text: Box<str>,
    line: usize,
}

/// The numbers of a file that no time equals.
#[derive(Clone, Debug)]
pub(crate) struct Inexact<Place>(Vec<Entry<Place>>);

impl<Place> Default for Inexact<Place> {
    fn default() -> Self {
        Inexact(Vec::new())
    }
}

/// A plan or a network, as a store of bounds.
pub(crate) trait Bounded {
    type Place: Copy + PartialEq;

    fn is_assumed(&self, place: Self::Place) -> bool;
    fn set(&mut self, place: Self::Place, side: Side, time: Time);
    /// Whether rounding each side by itself has left the place with a meaning.
    fn is_sound(&self, place: Self::Place) -> bool;
    fn resolution(&self) -> Time;
}

impl<Place: Copy + PartialEq> Inexact<Place> {
    /// Passes over an exact number.
    pub fn record(&mut self, place: Place, side: Side, number: &Decimal, line: usize) {
        self.0.extend(number.inexact.clone().map(|text| Entry {
            place,
            side,
            down: number.down,
            text,
            line,
        }));
    }

    pub fn record_interval(&mut self, place: Place, interval: &WrittenInterval, line: usize) {
        self.record(place, Side::Min, &interval.min, line);
        if let Some(max) = &interval.max {
            self.record(place, Side::Max, max, line);
        }
    }

    /// For a language that takes exact numbers only.
    pub fn refuse(&self) -> Result<()> {
        self.0.first().map_or(Ok(()), |entry| {
            let cause = format!("`{}` has more than 20 decimal places", entry.text);
            Err(Error::input(cause).at_line(entry.line))
        })
    }

    /// Gives each number its final value, and says so.
    pub fn round(&self, bounds: &mut impl Bounded<Place = Place>) -> Result<Option<Warning>> {
        let Some(first) = self.0.first() else {
            return Ok(None);
        };
        let safe: Vec<Time> = (self.0.iter())
            .map(|it| it.rounded((it.side == Side::Max) == bounds.is_assumed(it.place)))
            .collect();
        let alike = self.alike(&safe, bounds);
        let times = alike.as_ref().unwrap_or(&safe);
        for (entry, &time) in self.0.iter().zip(times) {
            bounds.set(entry.place, entry.side, time);
        }
        let unsound = |entry: &&Entry<Place>| alike.is_none() && !bounds.is_sound(entry.place);
        if let Some(entry) = self.0.iter().find(unsound) {
            let cause = format!(
                "`{}` has more than 20 decimal places, and is bounded on both sides so closely that \
                 rounding could change the verdict; write it with fewer",
                entry.text
            );
            return Err(Error::input(cause).at_line(entry.line));
        }
        let change = |(entry, time): (&Entry<Place>, &Time)| {
            format!("{} to {} on line {}", entry.text, time.abs(), entry.line)
        };
        let changes = list(self.0.iter().zip(times).map(change), times.len(), ", ");
        let effect = match alike {
            Some(_) => "which changes no verdict",
            None => "against the controller, so that a \"yes\" stays true",
        };
        let message = format!("numbers are rounded to 20 decimal places, {effect}: {changes}");
        Ok(Some(Warning::new(
            WarningKind::Rounded,
            first.line,
            message,
        )))
    }

    /// One value for all, if they are one number that `safe` rounds both ways, as it does in an
    /// equality, and if that value serves as well as the number itself.
    ///
    /// A verdict rests on the signs of sums of bounds. Each such sum is a multiple of the number
    /// plus a multiple of the other bounds' resolution, and `keeps_signs` compares those.
    fn alike(&self, safe: &[Time], bounds: &mut impl Bounded<Place = Place>) -> Option<Vec<Time>> {
        let low = safe.iter().map(|time| time.abs()).min()?;
        let is_one_number = self.0.iter().all(|entry| entry.text == self.0[0].text);
        if !is_one_number || safe.iter().all(|time| time.abs() == low) {
            return None;
        }
        for entry in &self.0 {
            bounds.set(entry.place, entry.side, Time::ZERO);
        }
        // A reaction time is one more bound, and may be finer than the plan's.
        let step = bounds
            .resolution()
            .min(Time::from_atoms(Time::ONE.atoms() / 1_000_000));
        let away = [false, true]
            .into_iter()
            .find(|&up| keeps_signs(low, up, step))?;
        let round = |entry: &Entry<Place>| entry.rounded(away == (entry.down >= Time::ZERO));
        Some(self.0.iter().map(round).collect())
    }
}

impl<Place> Entry<Place> {
    fn rounded(&self, up: bool) -> Time {
        self.down + Time::from_atoms(up.into())
    }
}

/// Whether every multiple of a number just above `low` compares with every multiple of `step` as
/// it does once the number is rounded, `up` or down.
fn keeps_signs(low: Time, up: bool, step: Time) -> bool {
    /// Far more often than one bound is counted in any conflict of a plan that can be decided.
    const MOST_USES: i128 = 1 << 16;
    let (step, low) = (step.atoms(), low.atoms() % step.atoms());
    (1..=MOST_USES).all(|uses| {
        // The multiple lies strictly between `past` and `past + uses` beyond a multiple of `step`.
        let past = uses * low % step;
        match up {
            true => past + uses < step,
            false => past > 0 && past + uses <= step,
        }
    })
}

impl Bounded for FlexiblePlan {
    type Place = InPlan;

    fn is_assumed(&self, place: InPlan) -> bool {
        match place {
            InPlan::Horizon => false,
            InPlan::End(at) => self.timelines[at.timeline].external,
            InPlan::Duration(at) => self.token(at).uncontrollable,
            InPlan::Relation { index, .. } | InPlan::Time(index) => self.relations[index].observed,
        }
    }

    fn set(&mut self, place: InPlan, side: Side, time: Time) {
        let interval = match place {
            InPlan::Horizon => return self.horizon = time,
            InPlan::Time(index) => return self.relations[index].target = Target::Time(time),
            InPlan::End(at) => &mut self.token_mut(at).end,
            InPlan::Duration(at) => &mut self.token_mut(at).duration,
            InPlan::Relation { index, slot } => &mut self.relations[index].bounds[slot],
        };
        match side {
            Side::Min => interval.min = time,
            Side::Max => interval.max = Some(time),
        }
    }

    fn is_sound(&self, place: InPlan) -> bool {
        let interval = match place {
            InPlan::Horizon => return true,
            InPlan::Time(index) => {
                let relation = &self.relations[index];
                return sides_of_time(relation.kind, &relation.bounds).len() == 1;
            }
            InPlan::End(at) => self.token(at).end,
            InPlan::Duration(at) => self.token(at).duration,
            InPlan::Relation { index, slot } => self.relations[index].bounds[slot],
        };
        interval.ordered().is_ok()
    }

    fn resolution(&self) -> Time {
        Network::from_plan(self).resolution()
    }
}

/// The sides from which the time of a point relation bounds its token.
pub(crate) fn sides_of_time(kind: RelationKind, bounds: &[Interval]) -> &'static [Side] {
    use RelationKind::{EndsAfter, EndsBefore, StartsAfter, StartsBefore};
    match (kind, bounds) {
        (StartsBefore | EndsBefore, [Interval { max: None, .. }]) => &[Side::Max],
        (StartsAfter | EndsAfter, [Interval { max: None, .. }]) => &[Side::Min],
        _ => &[Side::Min, Side::Max],
    }
}

impl Bounded for Network {
    type Place = InNetwork;

    fn is_assumed(&self, place: InNetwork) -> bool {
        matches!(place, InNetwork::Assumption(_))
    }

    fn set(&mut self, place: InNetwork, side: Side, time: Time) {
        let constraint = match place {
            InNetwork::Assumption(index) => &mut self.assumptions[index],
            InNetwork::Requirement(index) => &mut self.requirements[index],
        };
        match side {
            Side::Min => constraint.min = Some(time),
            Side::Max => constraint.max = Some(time),
        }
    }

    fn is_sound(&self, place: InNetwork) -> bool {
        let InNetwork::Requirement(index) = place else {
            return true;
        };
        let constraint = self.requirements[index];
        (constraint.min.zip(constraint.max)).is_none_or(|(min, max)| min <= max)
    }

    fn resolution(&self) -> Time {
        Network::resolution(self)
    }
}
