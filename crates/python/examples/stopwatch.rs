//! Rust's side of benches/python.py: for each path on standard input, the seconds that one reading
//! and one check take.

use std::error::Error;
use std::time::Instant;

use flextga::{Options, Plan, Property, Reaction, ReadOptions, check};

fn main() -> Result<(), Box<dyn Error>> {
    let mut options = Options::default();
    options.reaction = Reaction::Instant;
    for path in std::io::stdin().lines() {
        let began = Instant::now();
        let plan = Plan::read(path?, &ReadOptions::default())?;
        let (reading, began) = (began.elapsed().as_secs_f64(), Instant::now());
        let holds = check(&plan, Property::Dynamic, &options)?.holds();
        println!("{holds} {reading} {}", began.elapsed().as_secs_f64());
    }
    Ok(())
}
