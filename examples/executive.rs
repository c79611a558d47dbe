//! Runs the rover's plan against the wall clock, with a pretend rover and orbiter.
//!
//!     cargo run --example executive

use std::error::Error;
use std::time::{Duration, Instant};

use flextga::{Decision, Options, Plan, ReadOptions, Time, synthesize};

/// Stands for the hardware. A real one would wait on its sensors, with a time-out.
struct Devices {
    began: Instant,
    unit: Duration,
    /// What is under way, and when it will end. The controller never sees this.
    running: Vec<(Time, &'static str)>,
}

impl Devices {
    fn switch_on(unit: Duration) -> Result<Devices, Box<dyn Error>> {
        let running = vec![
            ("47.25".parse()?, "orbiter.1"),
            (80.into(), "orbiter.2"),
            (120.into(), "orbiter.3"),
        ];
        let began = Instant::now();
        Ok(Devices {
            began,
            unit,
            running,
        })
    }

    /// Ending a token starts the next one on its timeline.
    fn end(&mut self, token: &str, now: Time) {
        match token {
            "rover.1" => self.running.push((now + 31.into(), "rover.2")),
            "rover.3" => self.running.push((now + 12.into(), "rover.4")),
            _ => {}
        }
    }

    /// Sleeps until something ends or the deadline comes. Gives the time, and what ended then.
    fn wait(&mut self, deadline: Option<Time>) -> Option<(Time, Vec<&'static str>)> {
        let now = self
            .running
            .iter()
            .map(|&(end, _)| end)
            .chain(deadline)
            .min()?;
        let wake = self.began + self.unit.mul_f64(now.to_f64());
        std::thread::sleep(wake.saturating_duration_since(Instant::now()));
        let ended = self.running.extract_if(.., |&mut (end, _)| end == now);
        Some((now, ended.map(|(_, token)| token).collect()))
    }
}

/// Gives the time at which each token ended. One unit of the plan's time lasts `unit`.
fn execute(unit: Duration) -> Result<Vec<(String, Time)>, Box<dyn Error>> {
    let plan = Plan::parse(
        "rover.plan",
        include_str!("plans/rover.plan"),
        &ReadOptions::default(),
    )?;
    let controller = synthesize(&plan, &Options::default())?.ok_or("not controllable")?;

    let mut execution = controller.start();
    let mut devices = Devices::switch_on(unit)?;
    loop {
        let (due, commanded) = match execution.decision()? {
            Decision::End { at, tokens } => (Some(at), tokens),
            Decision::Wait => (None, Vec::new()),
            Decision::Done => break,
        };
        let (now, observed) = devices.wait(due).ok_or("nothing is under way")?;
        let mut ended: Vec<&str> = observed;
        // Had something ended sooner, the command would be void.
        if due == Some(now) {
            commanded.iter().for_each(|token| devices.end(token, now));
            ended.extend(commanded);
        }
        println!("{now:>6}  {}", ended.join(", "));
        execution.report(now, &ended)?;
    }
    Ok(execution
        .schedule()
        .map(|(token, end)| (token.to_owned(), end))
        .collect())
}

fn main() -> Result<(), Box<dyn Error>> {
    let schedule = execute(Duration::from_millis(50))?;
    println!("all {} tokens have ended", schedule.len());
    Ok(())
}

#[test]
fn the_upload_starts_2_after_the_orbiter_rises() {
    let schedule = execute(Duration::from_micros(100)).unwrap();
    assert_eq!(schedule.len(), 8);
    assert_eq!(
        schedule[2],
        ("rover.3".to_owned(), "49.25".parse().unwrap())
    );
}
