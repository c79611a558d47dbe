//! The timekeeper, on an injected clock.

use std::path::Path;
use std::time::Duration;

use super::*;

const UNIT: Duration = Duration::from_millis(100);

fn keeper(log: Option<&Path>, calendar_ms: u64) -> Timekeeper {
    let settings = ExecuteOptions {
        tolerance: None,
        log: log.map(Path::to_owned),
    };
    let calendar = || Duration::from_millis(calendar_ms);
    Timekeeper::with_calendar(&parse(CART), &Options::default(), &settings, UNIT, calendar).unwrap()
}

/// Wakes a millisecond late each time, up to `until_ms`. Gives each notice without its reason.
fn sleep(keeper: &mut Timekeeper, until_ms: u64) -> Vec<String> {
    let mut lines = Vec::new();
    let until = Duration::from_millis(until_ms);
    while let Some(wake) = keeper.next_wake().filter(|&wake| wake <= until) {
        let note = |notice| {
            lines.push(
                Notice {
                    why: None,
                    ..notice
                }
                .to_string(),
            )
        };
        keeper
            .advance(wake + Duration::from_millis(1), note)
            .unwrap();
    }
    lines
}

fn hear(keeper: &mut Timekeeper, at_ms: u64, line: &str) -> Result<Vec<Status>, crate::Fault> {
    let mut statuses = Vec::new();
    let note = |notice: Notice| statuses.push(notice.status);
    keeper.hear(Duration::from_millis(at_ms), line.as_bytes(), note)?;
    Ok(statuses)
}

#[test]
fn commands_come_when_due_and_on_ideal_time() {
    let mut keeper = keeper(None, 0);
    assert_eq!(keeper.executive().tolerance(), time("0.5"));
    assert_eq!(
        sleep(&mut keeper, 900),
        [
            r#"{"time": 0.01, "status": "safe"}"#,
            r#"{"end": ["cart.1"], "time": 0.01, "status": "safe"}"#
        ]
    );
    assert!(hear(&mut keeper, 900, r#"{"ended": ["cart.9"]}"#).is_err());
    assert!(hear(&mut keeper, 900, r#"{"time": 10, "ended": ["cart.2"]}"#).is_err());
    assert_eq!(
        hear(&mut keeper, 901, r#"{"ended": ["cart.2"]}"#),
        Ok(vec![])
    );
    assert_eq!(
        sleep(&mut keeper, 9999),
        [
            r#"{"end": ["cart.3"], "time": 10.01, "status": "safe"}"#,
            r#"{"end": ["cart.4"], "time": 15.01, "status": "safe"}"#
        ]
    );
    assert!(keeper.is_done());
}

#[test]
fn an_overdue_token_is_noticed_and_then_its_deadline() {
    let mut keeper = keeper(None, 0);
    sleep(&mut keeper, 1000);
    assert_eq!(
        sleep(&mut keeper, 9000),
        [r#"{"time": 10.521, "status": "at-risk"}"#]
    );
    let estimate = r#"{"expect": {"cart.2": [90, 92]}}"#;
    assert_eq!(hear(&mut keeper, 9050, estimate), Ok(vec![Status::Safe]));
    let lines = sleep(&mut keeper, 9600);
    assert_eq!(lines[0], r#"{"time": 92.521, "status": "at-risk"}"#);
    assert_eq!(lines[1..], [r#"{"time": 94.561, "status": "lost"}"#]);
}

#[test]
fn a_resumed_clock_counts_the_time_away_and_repeats_a_command_in_doubt() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("log");
    sleep(&mut keeper(Some(&log), 5000), 500);
    let notices = |calendar_ms| {
        let mut notices = Vec::new();
        let mut keeper = keeper(Some(&log), calendar_ms);
        (keeper.advance(Duration::ZERO, |it| notices.push(it.to_string()))).unwrap();
        notices
    };
    assert_eq!(notices(5700), [r#"{"time": 7, "status": "safe"}"#]);
    // A calendar that was put back does not take the plan's time with it.
    assert_eq!(notices(0), [r#"{"time": 0.01, "status": "safe"}"#]);

    let text = std::fs::read_to_string(&log).unwrap();
    std::fs::write(&log, text.trim_end()).unwrap();
    let repeated = r#"{"end": ["cart.1"], "repeated": true, "time": 0.01, "status": "safe"}"#;
    assert_eq!(notices(5700)[1..], [repeated]);
    assert!(notices(6500)[0].starts_with(r#"{"time": 15, "status": "at-risk""#));
}
