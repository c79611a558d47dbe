mod clock;
mod examples;
mod random;

use super::*;
use crate::{Options, Plan, ReadOptions, Time};

const CART: &str = include_str!("../../../../tests/cases/faults/jitter.plan");

fn time(text: &str) -> Time {
    text.parse().unwrap()
}

fn parse(text: &str) -> Plan {
    Plan::parse("test", text, &ReadOptions::default()).unwrap()
}

fn start(plan: &Plan, options: &Options, tolerance: Time) -> Executive {
    let settings = ExecuteOptions {
        tolerance: Some(tolerance),
        log: None,
    };
    Executive::new(plan, options, &settings).unwrap()
}
