//! A program that uses every public item of that release, with its types spelt out.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::time::Duration;

use flextga::{
    Controller, Decision, Domain, Engine, Error, ErrorKind, Execution, Fault, FaultKind, Finding,
    FindingKind, Format, Note, Options, Plan, Property, Reaction, ReadOptions, Result, Support,
    Time, Tolerance, Translation, UppaalFamily, ValidateOptions, Validation, Verdict, check,
    convert, longest_reaction, synthesize, translate, validate, validate_schedule,
};

fn file(name: &str) -> String {
    let root = env!("CARGO_MANIFEST_DIR");
    format!("{root}/tests/compatibility/ca8e4fa/{name}")
}

fn text(name: &str) -> String {
    std::fs::read_to_string(file(name)).unwrap()
}

fn plain<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
fn comparable<T: Copy + Eq + Debug + Send + Sync>() {}
fn printable<T: Display>() {}
fn failure<T: std::error::Error + Clone + Send + Sync + 'static>() {}
fn saved<T: serde::Serialize + Eq + Clone>() {}
fn number<T: Ord + Hash + Default + serde::de::DeserializeOwned + std::ops::AddAssign>() {}
#[cfg(feature = "cli")]
fn argument<T: clap::ValueEnum>() {}

const _: &[fn()] = &[
    plain::<(Plan, ReadOptions, Options, Verdict, Translation, Error)>,
    plain::<(Controller, Execution, Decision, Fault)>,
    plain::<(Domain, ValidateOptions, Validation)>,
    comparable::<(Engine, Property, Reaction, Format, UppaalFamily, Tolerance)>,
    comparable::<(Time, ErrorKind, FaultKind, FindingKind)>,
    printable::<Verdict>,
    printable::<Controller>,
    printable::<Engine>,
    printable::<Property>,
    printable::<Reaction>,
    printable::<FindingKind>,
    failure::<Error>,
    failure::<Fault>,
    saved::<(Time, Note, Finding, FindingKind, Support)>,
    number::<Time>,
    #[cfg(feature = "cli")]
    argument::<Engine>,
    #[cfg(feature = "cli")]
    argument::<Property>,
    #[cfg(feature = "cli")]
    argument::<Format>,
    #[cfg(feature = "cli")]
    argument::<UppaalFamily>,
];

fn rover() -> Result<Plan> {
    let mut read = ReadOptions::default();
    (read.gaps, read.external, read.domain) = (false, Vec::<String>::new(), None::<Domain>);
    Plan::read(file("rover.plan"), &read)
}

#[test]
fn it_decides_and_translates() -> Result<()> {
    let plan = rover()?;
    let _: &[String] = plan.domain_notes();
    let mut options = Options::default();
    (options.engine, options.reaction) = (Engine::Game, "strict".parse::<Reaction>()?);
    (options.timeout, options.memory_mib) = (Some(Duration::from_secs(600)), None::<u64>);
    (options.uppaal, options.keep) = (None::<PathBuf>, None::<PathBuf>);
    options.uppaal_family = Some(UppaalFamily::Verifyta);

    let verdict: Verdict = check(&plan, Property::Dynamic, &options)?;
    let said = (verdict.holds(), verdict.property(), verdict.engine());
    assert_eq!(said, (true, Property::Dynamic, Engine::Game));
    assert!(!check(&plan, Property::Strong, &options)?.holds());
    let (longest, _): (Tolerance, Engine) = longest_reaction(&plan, &options)?;
    assert!(matches!(longest, Tolerance::UpTo(time) if time > Time::ZERO));

    let Translation {
        model,
        query,
        clocks,
        automata,
        ..
    } = translate(&plan, &options)?;
    assert!(model.contains("<nta>") && query.starts_with("control:") && clocks * automata > 0);
    let json: String = convert(&plan, Format::Json)?;
    Plan::parse("json", &json, &ReadOptions::default())?;

    let error: Error = Plan::parse("bad", "horizon = x", &ReadOptions::default()).unwrap_err();
    assert_eq!((error.kind(), error.line()), (ErrorKind::Input, Some(1)));
    assert!(error.to_string().contains(error.message()));
    Ok(())
}

#[test]
fn it_executes() -> Result<(), Box<dyn std::error::Error>> {
    let plan = rover()?;
    let made: Option<Controller> = synthesize(&plan, &Options::default())?;
    let controller = Controller::parse("saved", &made.unwrap().to_json()?)?;
    controller.check_plan(&plan)?;
    assert_eq!(
        (controller.reaction(), controller.engine()),
        (Reaction::Strict, Engine::Native)
    );

    let mut execution: Execution<'_> = controller.start();
    let (at, tokens): (Time, Vec<&str>) = match execution.decision()? {
        Decision::End { at, tokens } => (at, tokens),
        Decision::Wait | Decision::Done => unreachable!(),
    };
    assert_eq!(execution.report(at, &tokens)?, Decision::Wait);
    assert_eq!(
        Vec::from_iter(execution.schedule()),
        [("rover.1", execution.now())]
    );
    let fault: Fault = execution.report(Time::from(36), &[]).unwrap_err();
    assert!(fault.is_fatal() && fault.kind() == FaultKind::World);
    Ok(())
}

#[test]
fn it_validates() -> Result<()> {
    let domain = Domain::read(file("satellite.domain"))?.read_problem(file("satellite.problem"))?;
    Domain::parse("d", &text("satellite.domain"))?
        .parse_problem("p", &text("satellite.problem"))?;
    let mut options = ValidateOptions::default();
    (options.literal, options.supports) = (false, true);
    (options.timeout, options.memory_mib) = (None::<Duration>, None::<u64>);
    let plan = Plan::read(file("satellite.plan"), &ReadOptions::default())?;
    let validation: Validation = validate(&plan, &domain, &options)?;
    let _: &Vec<Note> = &validation.not_checked;
    let Support {
        rule,
        file,
        line,
        trigger,
        tokens,
        ..
    } = validation.supports[0].clone();
    let _: (String, String, usize, Option<String>, Vec<(String, String)>) =
        (rule, file, line, trigger, tokens);
    assert!(validation.is_valid());

    let names = (1..=5)
        .map(|id| format!("rover.{id}"))
        .chain((1..=3).map(|id| format!("orbiter.{id}")));
    let at_once: BTreeMap<String, Time> = names.map(|name| (name, Time::ZERO)).collect();
    let Finding { kind, note, .. } = validate_schedule(&rover()?, &at_once, None, &options)?
        .findings
        .remove(0);
    let _: (String, Option<usize>, String) = (note.file, note.line, note.message);
    assert_eq!(kind, FindingKind::NotAnInstance);
    Ok(())
}

#[test]
fn it_counts_in_exact_decimals() {
    let digits = "0.30000000000000000004";
    let time: Time = digits
        .parse::<Time>()
        .map_err(|error: Error| error)
        .unwrap();
    assert_eq!(serde_json::to_string(&time).unwrap(), digits);
    assert_eq!(serde_json::from_str::<Time>(digits).unwrap(), time);
    assert_eq!(
        serde_json::from_value::<Time>(serde_json::json!(2.5))
            .unwrap()
            .to_f64(),
        2.5
    );
    assert_eq!(-(time + time) - -time, -time);
}
