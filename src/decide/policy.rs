//! The decisions that any engine hands to a controller: the runtime's policy, in exact decimals.

use flextga_runtime::policy;
pub(crate) use flextga_runtime::policy::{Observation, stage_order};

use crate::time::Time;

pub(crate) type Condition = policy::Condition<Time>;
pub(crate) type Moment = policy::Moment<Time>;
pub(crate) type Move = policy::Move<Time>;
pub(crate) type Policy = policy::Policy<Time>;
pub(crate) type Rule = policy::Rule<Time>;
pub(crate) type Stage = policy::Stage<Time>;
pub(crate) type Wait = policy::Wait<Time>;
