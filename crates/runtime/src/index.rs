//! Who ends each event, and which parts of a policy concern it.

use alloc::vec;
use alloc::vec::Vec;

use crate::policy::{Policy, stage_order};
use crate::{EventId, Time};

/// Who decides when an event happens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Time 0. It is event 0, and no other.
    Origin,
    Controllable,
    /// The world, some time after `start`.
    Contingent {
        start: EventId,
    },
    /// The world, at the same instant as `same_as`, which is usually the event itself.
    External {
        same_as: EventId,
    },
}

impl Role {
    pub fn is_uncontrollable(self) -> bool {
        matches!(self, Role::Contingent { .. } | Role::External { .. })
    }
}

/// A policy, indexed by event.
#[derive(Clone, Debug)]
pub struct Index<T> {
    pub roles: Vec<Role>,
    /// For each event, how many contingent durations start at it.
    pub links: Vec<usize>,
    pub rule_of: Vec<Option<usize>>,
    /// The events whose rules cannot fire before this one, once for each mention.
    pub needed_by: Vec<Vec<EventId>>,
    /// The events whose rules have a wait that this one ends.
    pub releases: Vec<Vec<EventId>>,
    /// How long after it happens the event is known.
    pub lag: Vec<T>,
    /// The table that moves or observes the event.
    pub table_of: Vec<Option<usize>>,
    pub tables: Vec<Table>,
}

/// The stages that one first stage leads to.
#[derive(Clone, Copy, Debug)]
pub struct Table {
    pub start: usize,
    /// How many events it decides.
    pub moves: usize,
}

impl<T: Time> Index<T> {
    /// The policy must name only these events, and its stages must form no cycle.
    pub fn new(roles: Vec<Role>, policy: &Policy<T>) -> Index<T> {
        let count = roles.len();
        let mut links = vec![0; count];
        for role in &roles {
            if let Role::Contingent { start } = *role {
                links[start] += 1;
            }
        }
        let lag = |role: &Role| {
            if role.is_uncontrollable() {
                policy.delay
            } else {
                T::default()
            }
        };
        let mut index = Index {
            links,
            rule_of: vec![None; count],
            needed_by: vec![Vec::new(); count],
            releases: vec![Vec::new(); count],
            lag: roles.iter().map(lag).collect(),
            table_of: vec![None; count],
            tables: Vec::new(),
            roles,
        };
        for (position, rule) in policy.rules.iter().enumerate() {
            index.rule_of[rule.event] = Some(position);
            for moment in rule.moments() {
                index.needed_by[moment.event].push(rule.event);
            }
            for event in rule.releases() {
                index.releases[event].push(rule.event);
            }
        }
        let mut owners = vec![None; policy.stages.len()];
        for stage in stage_order(&policy.stages) {
            let table = *owners[stage].get_or_insert_with(|| {
                index.tables.push(Table {
                    start: stage,
                    moves: 0,
                });
                index.tables.len() - 1
            });
            for (event, next) in policy.stages[stage].steps() {
                owners[next] = Some(table);
                let is_new = index.table_of[event].replace(table).is_none();
                index.tables[table].moves +=
                    usize::from(is_new && !index.roles[event].is_uncontrollable());
            }
        }
        index
    }
}
