//! Plays a table of stages on sets of times, and checks an invariant of it.
//!
//! A table *takes* one event at a time, in the order of their seen times: a move of its own, or an
//! uncontrollable event that it *follows*. All of its events that it has not taken are *pending*,
//! and come no sooner than the last one taken. After its last move it takes no more.
//!
//! The world is bound only by what is known, so every real play is among those considered here.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::bound::{Bound, Event, Limit, ORIGIN};
use crate::plan::{Plan, Role};
use crate::policy::{Moment, Policy, Stage};
use crate::win::Knowledge;
use crate::zone::Zone;
use crate::{Meter, Result, invalid, require, support};

/// Some of the ways in which a table may enter a stage.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Position {
    /// The stage.
    pub stage: usize,
    /// The event by which it is entered; the origin for the table's first stage.
    pub last: Event,
    /// Bounds on the seen times of the events taken.
    pub zone: Vec<Bound>,
}

/// What may come of a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The table takes an event.
    Takes {
        /// The event.
        event: Event,
        /// The stage that it enters.
        next: usize,
    },
    /// No move is on offer, and nothing more will be seen.
    Stuck,
    /// This event is seen, and the stage does not list it.
    Unlisted(Event),
    /// This claim is false.
    Breaks(Bound),
}

/// The stages of a policy in seen times, sorted into tables.
pub(crate) struct Stages {
    pub tables: Vec<Members>,
    stages: Vec<Stage>,
    delay: i128,
    /// For each event, its table and its place among that table's events.
    places: Vec<Option<(usize, usize)>>,
    /// For each stage, its table, and a bit for each place that has been taken on entry.
    taken: Vec<Option<(usize, Vec<u64>)>>,
    /// For each followed event, the moves without which it does not happen.
    needs: Vec<Vec<Event>>,
}

pub(crate) struct Members {
    start: usize,
    moved: Vec<Event>,
    followed: Vec<Event>,
}

impl Stages {
    /// `order` has every event after its `causes`.
    pub fn new(
        plan: &Plan,
        policy: &Policy,
        causes: &[Vec<Event>],
        order: &[Event],
        meter: &Meter,
    ) -> Result<Stages> {
        let mut all = Stages {
            tables: Vec::new(),
            stages: policy.stages.clone(),
            delay: policy.delay,
            places: vec![None; plan.roles.len()],
            taken: vec![None; policy.stages.len()],
            needs: vec![Vec::new(); plan.roles.len()],
        };
        let mut is_start = vec![true; policy.stages.len()];
        for (_, next) in policy.stages.iter().flat_map(Stage::exits) {
            *(is_start.get_mut(next)).ok_or_else(|| invalid("there is no such stage"))? = false;
        }
        for start in (0..is_start.len()).filter(|&stage| is_start[stage]) {
            all.add_table(start, plan, meter)?;
        }
        for stage in 0..all.stages.len() {
            all.shift(stage, plan, meter)?;
        }
        all.find_needs(plan, causes, order, meter)?;
        Ok(all)
    }

    pub fn table_of(&self, event: Event) -> Option<usize> {
        Some((*self.places.get(event)?)?.0)
    }

    /// The origin counts as taken.
    fn has_taken(&self, stage: usize, event: Event) -> bool {
        match (self.taken.get(stage), self.places.get(event)) {
            (Some(Some((owner, bits))), Some(&Some((table, place)))) if *owner == table => {
                (bits.get(place / 64)).is_some_and(|word| word >> (place % 64) & 1 == 1)
            }
            _ => event == ORIGIN,
        }
    }

    fn add_table(&mut self, start: usize, plan: &Plan, meter: &Meter) -> Result<()> {
        let (table, mut moved, mut followed) = (self.tables.len(), Vec::new(), Vec::new());
        self.taken[start] = Some((table, Vec::new()));
        let mut open = vec![(start, Vec::<u64>::new())];
        while let Some((stage, bits)) = open.pop() {
            for (exit, (event, next)) in self.stages[stage].exits().enumerate() {
                meter.spend(1 + bits.len())?;
                let is_move = exit < self.stages[stage].moves.len();
                let is_controllable = plan.roles.get(event) == Some(&Role::Controllable);
                require(
                    is_move && is_controllable || !is_move && plan.is_uncontrollable(event),
                    "a stage moves or observes an event of the other side",
                )?;
                let (owner, place) = *self.places[event].get_or_insert_with(|| {
                    if is_move { &mut moved } else { &mut followed }.push(event);
                    (table, moved.len() + followed.len() - 1)
                });
                support(owner == table, "two tables share an event")?;
                support(
                    !self.has_taken(stage, event),
                    "a table takes an event twice",
                )?;
                let mut bits = bits.clone();
                bits.resize(bits.len().max(place / 64 + 1), 0);
                bits[place / 64] |= 1 << (place % 64);
                let known = self.taken[next].get_or_insert_with(|| {
                    open.push((next, bits.clone()));
                    (table, bits.clone())
                });
                support(
                    *known == (table, bits),
                    "a stage stands for more than one set of events",
                )?;
            }
        }
        self.tables.push(Members {
            start,
            moved,
            followed,
        });
        Ok(())
    }

    /// Puts a stage in seen times. It may use only what has been seen, so it foresees nothing.
    fn shift(&mut self, stage: usize, plan: &Plan, meter: &Meter) -> Result<()> {
        require(self.taken[stage].is_some(), "the stages form a cycle")?;
        let mut moves = std::mem::take(&mut self.stages[stage].moves);
        for option in &mut moves {
            meter.spend(1 + option.after.len() + option.only_if.len())?;
            let waited = option.after.iter().map(|moment| moment.0);
            let compared = option.only_if.iter().flat_map(|it| [it.from, it.to]);
            let mut used = waited.chain(compared.filter(|&event| event != option.event));
            support(
                used.all(|event| self.has_taken(stage, event)),
                "a move depends on an event that its table has not taken",
            )?;
            for moment in &mut option.after {
                *moment = moment.seen(plan, self.delay)?;
            }
            for bound in &mut option.only_if {
                *bound = plan.shifted(*bound, self.delay)?;
            }
        }
        self.stages[stage].moves = moves;
        Ok(())
    }

    /// Moves of earlier tables are left out: those tables are proved first, and make them all.
    fn find_needs(
        &mut self,
        plan: &Plan,
        causes: &[Vec<Event>],
        order: &[Event],
        meter: &Meter,
    ) -> Result<()> {
        let mut matters: Vec<bool> = self.places.iter().map(Option::is_some).collect();
        for &event in order.iter().rev() {
            for &cause in &causes[event] {
                matters[cause] |= matters[event];
            }
        }
        for &event in order.iter().filter(|&&event| matters[event]) {
            let is_move = self.places[event].is_some() && !plan.is_uncontrollable(event);
            let mut needs = Vec::from_iter(is_move.then_some(event));
            for &cause in &causes[event] {
                meter.spend(1 + self.needs[cause].len())?;
                needs.extend(&self.needs[cause]);
            }
            needs.sort_unstable();
            needs.dedup();
            self.needs[event] = needs;
        }
        for (table, members) in self.tables.iter().enumerate() {
            for &event in &members.followed {
                let owner = |&it: &Event| self.places[it].map(|(owner, _)| owner);
                support(
                    self.needs[event].iter().all(|it| owner(it) <= Some(table)),
                    "a table follows an event that a later table starts",
                )?;
                self.needs[event].retain(|it| owner(it) == Some(table));
            }
        }
        Ok(())
    }
}

/// One table, with bounds that it is claimed to keep.
pub struct Table<'a> {
    known: &'a Knowledge,
    all: &'a Stages,
    index: usize,
    members: &'a Members,
    /// Under each of their two events.
    claims: FxHashMap<Event, Vec<Bound>>,
    meter: &'a Meter<'a>,
}

/// A move is on offer for the time `at` wherever `when` holds.
struct Offer {
    event: Event,
    next: usize,
    at: Moment,
    when: Vec<Bound>,
}

impl Offer {
    /// Where the move comes before `other`, or at the same time if it `wins_ties`.
    fn before(&self, other: Moment, wins_ties: bool) -> Vec<Bound> {
        [&[self.at.by(other).strict_if(!wins_ties)], &self.when[..]].concat()
    }
}

type Visit<'a> = dyn FnMut(Outcome, Zone) -> Result<()> + 'a;

impl<'a> Table<'a> {
    /// Tables are numbered in the order of their first stages.
    pub fn new(
        known: &'a Knowledge,
        index: usize,
        claims: &[Bound],
        meter: &'a Meter<'a>,
    ) -> Result<Table<'a>> {
        let all = &known.stages;
        let members = (all.tables.get(index)).ok_or_else(|| invalid("there is no such table"))?;
        let mut by_event: FxHashMap<Event, Vec<Bound>> = FxHashMap::default();
        for claim in claims {
            meter.spend(1)?;
            let Bound { from, to, .. } = claim.checked(all.places.len())?;
            for event in [from, to] {
                require(
                    from != to && (event == ORIGIN || all.table_of(event) == Some(index)),
                    "a claim is not about two events of the table",
                )?;
                by_event.entry(event).or_default().push(*claim);
            }
        }
        Ok(Table {
            known,
            all,
            index,
            members,
            claims: by_event,
            meter,
        })
    }

    /// Where every play begins.
    pub fn start(&self) -> Position {
        Position {
            stage: self.members.start,
            last: ORIGIN,
            zone: Vec::new(),
        }
    }

    /// Whether the event is the origin, or has been taken when the stage is entered.
    pub fn has_taken(&self, stage: usize, event: Event) -> bool {
        self.all.has_taken(stage, event)
    }

    pub(crate) fn check(&self, invariant: &[Position]) -> Result<()> {
        require(
            invariant.contains(&self.start()),
            "the invariant does not hold the start",
        )?;
        let mut zones: FxHashMap<(usize, Event), Vec<&[Bound]>> = FxHashMap::default();
        for position in invariant {
            self.check_form(position)?;
            let key = (position.stage, position.last);
            zones.entry(key).or_default().push(&position.zone);
        }
        let mut is_covered = |outcome, zone: Zone| match outcome {
            Outcome::Takes { event, next } => {
                for bounds in zones.get(&(next, event)).into_iter().flatten() {
                    self.meter.spend(1 + bounds.len() * zone.events().len())?;
                    if bounds.iter().all(|&bound| zone.implies(bound)) {
                        return Ok(());
                    }
                }
                Err(invalid("a step leaves the invariant"))
            }
            Outcome::Stuck => Err(invalid("the table may have no move")),
            Outcome::Unlisted(_) => Err(invalid("the table may see what it does not expect")),
            Outcome::Breaks(_) => Err(invalid("the table may break a claim")),
        };
        for (index, position) in invariant.iter().enumerate() {
            (self.outcomes(position, &mut is_covered))
                .map_err(|fault| fault.within("position", index))?;
        }
        Ok(())
    }

    fn check_form(&self, Position { stage, last, zone }: &Position) -> Result<()> {
        self.meter.spend(1 + zone.len())?;
        let owner = self.all.taken.get(*stage).and_then(Option::as_ref);
        let mut events = zone.iter().flat_map(|it| [it.from, it.to]).chain([*last]);
        require(
            owner.is_some_and(|(table, _)| *table == self.index)
                && events.all(|event| self.has_taken(*stage, event)),
            "a position names a stage or an event that does not belong",
        )?;
        (zone.iter()).try_for_each(|bound| bound.checked(self.all.places.len()).map(drop))
    }

    /// Gives `visit` all that may come of a position, each with the times at which it does.
    pub fn outcomes(&self, position: &Position, visit: &mut Visit) -> Result<()> {
        self.check_form(position)?;
        let &Position { stage, last, .. } = position;
        let bounds = [&[Bound::new(last, ORIGIN, 0)], &position.zone[..]].concat();
        let Some(zone) = Zone::of(&bounds, self.meter)? else {
            return Ok(());
        };
        let Members {
            moved, followed, ..
        } = self.members;
        self.meter.spend(moved.len() + followed.len())?;
        if moved.iter().all(|&event| self.has_taken(stage, event)) {
            return self.after_last_move(stage, last, &zone, visit);
        }
        let offers = self.offers(stage, last, &zone)?;
        let deadlines = self.deadlines(&zone, |event| self.is_awaited(stage, event))?;
        self.moves(stage, &zone, &offers, &deadlines, visit)?;
        let mut is_anything_coming = false;
        for &event in followed {
            self.meter.spend(self.all.needs[event].len())?;
            if self.is_coming(stage, event) {
                is_anything_coming = true;
                self.sightings(position, event, &zone, &offers, &deadlines, visit)?;
            }
        }
        if !is_anything_coming {
            let on_offer = offers.into_iter().map(|offer| offer.when);
            for piece in zone.avoiding(on_offer, self.meter)? {
                visit(Outcome::Stuck, piece)?;
            }
        }
        Ok(())
    }

    /// Whether the event is followed and pending.
    fn is_awaited(&self, stage: usize, event: Event) -> bool {
        self.all.table_of(event) == Some(self.index)
            && self.known.plan.is_uncontrollable(event)
            && !self.has_taken(stage, event)
    }

    /// Whether it is awaited, and happens even if the table makes no other move.
    fn is_coming(&self, stage: usize, event: Event) -> bool {
        self.is_awaited(stage, event)
            && (self.all.needs[event].iter()).all(|&it| self.has_taken(stage, it))
    }

    /// Moments by which one of the chosen events is known to be seen.
    fn deadlines(&self, zone: &Zone, is_chosen: impl Fn(Event) -> bool) -> Result<Vec<Moment>> {
        let mut deadlines = Vec::new();
        for &from in zone.events() {
            let mut soonest = None;
            for bound in self.known.bounds_from(from) {
                self.meter.spend(1)?;
                if is_chosen(bound.to) && soonest.is_none_or(|max| bound.max < max) {
                    soonest = Some(bound.max);
                }
            }
            deadlines.extend(soonest.map(|max| Moment(from, max)));
        }
        Ok(deadlines)
    }

    /// For each move in turn, an offer for each moment that may be the latest that it waits for.
    fn offers(&self, stage: usize, last: Event, zone: &Zone) -> Result<Vec<Offer>> {
        let mut offers = Vec::new();
        for option in &self.all.stages[stage].moves {
            let moments = [&[Moment(last, 0)], &option.after[..]].concat();
            for (place, &at) in moments.iter().enumerate() {
                let time = |event| {
                    if event == option.event {
                        at
                    } else {
                        Moment(event, 0)
                    }
                };
                let is_latest = (moments.iter().enumerate())
                    .map(|(other, moment)| moment.by(at).strict_if(other < place));
                let conditions = option.only_if.iter().map(|bound| {
                    let Moment(from, offset) = time(bound.from);
                    let limit = Moment(from, offset + bound.max);
                    time(bound.to).by(limit).strict_if(bound.strict)
                });
                let mut when: Vec<Bound> = is_latest.chain(conditions).collect();
                if zone.and(&when, self.meter)?.is_some() {
                    when.retain(|&bound| !zone.implies(bound));
                    let (event, next) = (option.event, option.next);
                    offers.push(Offer {
                        event,
                        next,
                        at,
                        when,
                    });
                }
            }
        }
        Ok(offers)
    }

    /// With a delay, whatever is seen at the time of a move has been reported, and goes first.
    /// Without one, the move and the sighting may come in either order.
    fn moves(
        &self,
        stage: usize,
        zone: &Zone,
        offers: &[Offer],
        deadlines: &[Moment],
        visit: &mut Visit,
    ) -> Result<()> {
        for (place, offer) in offers.iter().enumerate() {
            let own = Moment(offer.event, 0);
            let in_time = |&deadline| own.by(deadline).strict_if(self.all.delay > 0);
            let mut bounds = vec![own.by(offer.at), offer.at.by(own)];
            bounds.extend(deadlines.iter().map(in_time).chain(offer.when.clone()));
            let Some(made) = zone.and(&bounds, self.meter)? else {
                continue;
            };
            let rivals = offers.iter().enumerate().map(|(other, rival)| {
                let is_alike = (rival.event, rival.next) == (offer.event, offer.next);
                rival.before(own, other < place && !is_alike)
            });
            for piece in made.avoiding(rivals, self.meter)? {
                self.take(stage, offer.event, offer.next, piece, visit)?;
            }
        }
        Ok(())
    }

    /// The plays in which `event` is seen next. Of several at one instant, any that is listed may be
    /// taken first, and the table fails if none is.
    fn sightings(
        &self,
        &Position { stage, last, .. }: &Position,
        event: Event,
        zone: &Zone,
        offers: &[Offer],
        deadlines: &[Moment],
        visit: &mut Visit,
    ) -> Result<()> {
        let listed = &self.all.stages[stage].observations;
        let is_listed = |it| listed.iter().any(|&(other, _)| other == it);
        // If several are unlisted, the failure is found at the one with the lowest number.
        let goes_first = |it| !is_listed(event) && (is_listed(it) || it < event);
        if self.must_follow(stage, event, goes_first)? {
            return Ok(());
        }
        let own = Moment(event, 0);
        let follows_move = self.all.delay > 0 && !self.known.plan.is_uncontrollable(last);
        let mut bounds = vec![Moment(last, 0).by(own).strict_if(follows_move)];
        bounds.extend(deadlines.iter().map(|&deadline| own.by(deadline)));
        bounds.extend(self.known_between(event, zone.events()));
        if !is_listed(event) {
            let of_listed =
                self.deadlines(zone, |it| self.is_coming(stage, it) && is_listed(it))?;
            bounds.extend(of_listed.iter().map(|&it| own.by(it).strict_if(true)));
        }
        let Some(seen) = zone.and(&bounds, self.meter)? else {
            return Ok(());
        };
        let sooner = offers.iter().map(|offer| offer.before(own, false));
        for piece in seen.avoiding(sooner, self.meter)? {
            for &(_, next) in listed.iter().filter(|&&(other, _)| other == event) {
                self.take(stage, event, next, piece.clone(), visit)?;
            }
            if !is_listed(event) {
                visit(Outcome::Unlisted(event), piece)?;
            }
        }
        Ok(())
    }

    /// Whether an awaited event is known to be seen before `event`, or one that is coming and
    /// `goes_first` no later than it.
    fn must_follow(
        &self,
        stage: usize,
        event: Event,
        goes_first: impl Fn(Event) -> bool,
    ) -> Result<bool> {
        let (mut open, mut found) = (Vec::new(), FxHashSet::default());
        let mut current = Some(event);
        while let Some(from) = current {
            for bound in self.known.bounds_from(from) {
                self.meter
                    .spend(1 + self.all.stages[stage].observations.len())?;
                if bound.limit() > Limit::ZERO || !self.is_awaited(stage, bound.to) {
                    continue;
                }
                if bound.limit() < Limit::ZERO
                    || goes_first(bound.to) && self.is_coming(stage, bound.to)
                {
                    return Ok(true);
                }
                open.extend(found.insert(bound.to).then_some(bound.to));
            }
            current = open.pop();
        }
        Ok(false)
    }

    fn known_between(&self, event: Event, others: &[Event]) -> Vec<Bound> {
        let pairs = others.iter().flat_map(|&it| [(event, it), (it, event)]);
        let bound = |(from, to)| self.known.direct(from, to).between(from, to);
        pairs.filter_map(bound).collect()
    }

    /// A claim is checked when the second of its events is taken.
    fn take(
        &self,
        stage: usize,
        event: Event,
        next: usize,
        zone: Zone,
        visit: &mut Visit,
    ) -> Result<()> {
        let is_due = |it: &Bound| self.has_taken(stage, it.from) || self.has_taken(stage, it.to);
        self.check_claims(event, is_due, &zone, visit)?;
        visit(Outcome::Takes { event, next }, zone)
    }

    fn check_claims(
        &self,
        event: Event,
        is_due: impl Fn(&Bound) -> bool,
        zone: &Zone,
        visit: &mut Visit,
    ) -> Result<()> {
        for claim in self.claims.get(&event).into_iter().flatten() {
            self.meter.spend(zone.events().len())?;
            if is_due(claim)
                && let Some(broken) = zone.and(&[claim.negated()], self.meter)?
            {
                visit(Outcome::Breaks(*claim), broken)?;
            }
        }
        Ok(())
    }

    /// What is still pending may come at any times that the known bounds allow.
    fn after_last_move(
        &self,
        stage: usize,
        last: Event,
        zone: &Zone,
        visit: &mut Visit,
    ) -> Result<()> {
        let followed = self.members.followed.iter().copied();
        let pending: Vec<Event> = followed.filter(|&it| !self.has_taken(stage, it)).collect();
        if !pending.iter().any(|event| self.claims.contains_key(event)) {
            return Ok(());
        }
        let mut zone = zone.clone();
        for &event in &pending {
            let mut bounds = self.known_between(event, zone.events());
            bounds.push(Bound::new(event, last, 0));
            let Some(wider) = zone.and(&bounds, self.meter)? else {
                return Ok(());
            };
            zone = wider;
        }
        (pending.iter()).try_for_each(|&event| self.check_claims(event, |_| true, &zone, visit))
    }
}
