//! `--engine uppaal`, against stand-ins and scripted checkers.
#![cfg(unix)]

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::expect_exit;

const BINARY: &str = env!("CARGO_BIN_EXE_flextga");
const STAND_INS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/checkers");

/// The controller must start `log 2` within `slack` after `job 1` ends, at a time it cannot know.
fn plan(slack: u32) -> String {
    format!(
        "horizon = 20 plan {{ timelines {{
           job {{ token 1 uncontrollable {{ work [2,6] [2,6] }} }}
           log {{ token 1 {{ idle [0,20] [0,20] }} token 2 {{ write [0,20] [1,1] }} }}
         }} relations {{ job 1 before [0,{slack}] log 2 }} }}"
    )
}

/// A folder with two plans, scripted checkers, and the temporary folder of the command.
struct Bench(tempfile::TempDir);

impl Bench {
    fn new() -> Bench {
        let bench = Bench(
            tempfile::Builder::new()
                .prefix("a b;$x'")
                .tempdir()
                .unwrap(),
        );
        fs::create_dir(bench.path("tmp")).unwrap();
        fs::write(bench.path("won.plan"), plan(2)).unwrap();
        fs::write(bench.path("lost.plan"), plan(0)).unwrap();
        bench
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// In `body`, `$TIGA` and `$TA` are the stand-ins and `$BENCH` is this folder.
    fn script(&self, name: &str, body: &str) {
        fs::write(self.path(name), format!("#!/bin/sh\n{body}\n")).unwrap();
        fs::set_permissions(self.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command
            .current_dir(&self.0)
            .args(arguments.split(' '))
            .env_remove("FLEXTGA_UPPAAL");
        command
            .env("TMPDIR", self.path("tmp"))
            .env("BENCH", self.0.path())
            .env("FLEXTGA", BINARY);
        command
            .env("TIGA", format!("{STAND_INS}/verifytga"))
            .env("TA", format!("{STAND_INS}/verifyta"));
        command
    }

    #[track_caller]
    fn expect(&self, command: Command, code: i32) -> String {
        let (stdout, stderr) = expect_exit(
            assert_cmd::Command::from(command).timeout(Duration::from_secs(60)),
            code,
        );
        assert_eq!(
            fs::read_dir(self.path("tmp")).unwrap().count(),
            0,
            "a folder is left"
        );
        stdout + &stderr
    }

    #[track_caller]
    fn run(&self, arguments: &str, code: i32) -> String {
        self.expect(self.command(arguments), code)
    }

    /// Runs with a checker called `name` whose script is `body`.
    #[track_caller]
    fn run_with(&self, name: &str, body: &str, arguments: &str, code: i32) -> String {
        self.script(name, body);
        self.run(
            &format!("{arguments} --engine uppaal --uppaal ./{name}"),
            code,
        )
    }
}

const TIGA: &str = r#""$TIGA" "$@""#;
const TA: &str = r#""$TA" "$@""#;

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no `{part}` in:\n{text}");
}

fn eventually(what: &str, holds: impl Fn() -> bool) {
    let waited = (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        holds()
    });
    assert!(waited, "{what}");
}

#[test]
fn both_families_decide_and_synthesise() {
    let bench = Bench::new();
    for (name, body) in [("verifytga", TIGA), ("verifyta", TA)] {
        assert_has(
            &bench.run_with(name, body, "check won.plan --json", 0),
            r#""engine":"uppaal""#,
        );
        bench.run_with(name, body, "check lost.plan", 1);
        bench.run_with(name, body, "check lost.plan --reaction instant", 0);
        bench.run_with(name, body, "simulate won.plan", 0);
        bench.run_with(name, body, "synthesize won.plan -o controller.json", 0);
        bench.run("simulate won.plan --controller controller.json", 0);
    }
}

#[test]
fn keep_saves_each_familys_call_and_replaces_nothing() {
    let bench = Bench::new();
    bench.run_with(
        "verifytga",
        &format!("echo remark >&2; {TIGA}"),
        "check won.plan --keep kept",
        0,
    );
    bench.run_with("verifyta", TA, "check won.plan --keep kept", 0);
    assert_has(&bench.read("kept/command.txt"), "verifytga' -s -w0 '/");
    assert_has(&bench.read("kept/stdout.txt"), "Strategy to win:");
    assert_eq!(bench.read("kept/stderr.txt"), "remark\n");
    assert_has(&bench.read("kept/run-2/command.txt"), "verifyta' -s '/");
    assert_has(&bench.read("kept/run-2/strategy.txt"), "#time");
    let query = bench.read("kept/model.q");
    assert!(query.starts_with("control: A<> "), "{query}");
    assert_has(
        &bench.read("kept/run-2/model.q"),
        &format!("strategy s = {query}saveStrategy(\"/"),
    );
    assert_has(
        &bench.run("solve kept/model.xml kept/model.q", 0),
        "is satisfied",
    );
}

#[test]
fn the_folder_of_an_installation_names_its_checker() {
    let own = if cfg!(target_os = "macos") {
        "bin-Darwin"
    } else {
        "bin-Linux"
    };
    for folder in [
        "bin",
        own,
        "app/bin",
        "UPPAAL-5.0.app/Contents/Resources/uppaal/bin",
    ] {
        let bench = Bench::new();
        for (folder, body) in [(folder, TA), ("bin-Win32", "exit 9")] {
            fs::create_dir_all(bench.path(&format!("uppaal/{folder}"))).unwrap();
            bench.script(&format!("uppaal/{folder}/verifyta"), body);
        }
        bench.run("check won.plan --engine uppaal --uppaal uppaal", 0);
    }
}

#[test]
fn running_out_of_memory_is_reported_as_that() {
    let bench = Bench::new();
    for (name, body) in [
        (
            "verifytga",
            "echo Verifying property 1 at line 1; echo Out of memory. See a link. >&2",
        ),
        (
            "verifyta",
            "echo run >> \"$BENCH/runs\"; echo Out of memory.; exit 1",
        ),
        (
            "verifytga",
            "echo 'terminate called: std::bad_alloc' >&2; exit 134",
        ),
    ] {
        let said = bench.run_with(name, body, "check won.plan", 4);
        assert_has(&said, "ran out of memory");
        assert!(!said.contains("--uppaal-family"), "{said}");
    }
    assert_eq!(bench.read("runs"), "run\n");
}

#[test]
fn the_flag_comes_before_the_variable_and_the_variable_before_the_path() {
    let bench = Bench::new();
    fs::create_dir(bench.path("bin")).unwrap();
    for name in [
        "flag",
        "variable",
        "bin/flag",
        "bin/verifyta",
        "bin/verifytga",
    ] {
        bench.script(name, &format!("echo I am {name}."));
    }
    let said = |flags: &str, variable: &str| {
        let mut command = bench.command(&format!("check won.plan --engine uppaal{flags}"));
        command
            .env("PATH", bench.path("bin"))
            .env("FLEXTGA_UPPAAL", variable);
        bench.expect(command, 4)
    };
    assert_has(&said(" --uppaal flag", "./variable"), "I am flag.");
    assert_has(&said(" --uppaal bin", "./variable"), "I am bin/verifytga.");
    assert_has(&said("", "./variable"), "I am variable.");
    assert_has(&said("", "flag"), "I am bin/flag.");
    assert_has(
        &said("", "./absent"),
        "given by FLEXTGA_UPPAAL, does not exist",
    );
    assert_has(&said(" --uppaal won.plan", ""), "is not executable");
    assert_has(&said("", ""), "I am bin/verifytga.");
    assert_has(&said(" --uppaal-family verifyta", ""), "I am bin/verifyta.");
    fs::remove_file(bench.path("bin/verifytga")).unwrap();
    assert_has(&said("", ""), "I am bin/verifyta.");
    fs::remove_file(bench.path("bin/verifyta")).unwrap();
    assert_has(&said("", ""), "use --engine game");
}

#[test]
fn the_family_can_be_overridden_or_heard() {
    let bench = Bench::new();
    assert_has(
        &bench.run_with("verifytga", TA, "check won.plan", 4),
        "--uppaal-family verifyta",
    );
    bench.run_with(
        "verifytga",
        TA,
        "synthesize won.plan --uppaal-family verifyta",
        0,
    );
    bench.run_with(
        "verifyta",
        TIGA,
        "synthesize won.plan --uppaal-family verifytga",
        0,
    );
    bench.run_with("wrapper", TIGA, "synthesize won.plan", 0);
    let newer =
        format!(r#"if [ "$2" = -w0 ]; then echo " -- Formula is satisfied."; else {TA}; fi"#);
    bench.run_with("wrapper", &newer, "synthesize won.plan", 0);
}

#[test]
fn queries_are_embedded_for_a_checker_that_passes_over_their_file() {
    let body = r#"[ $# -eq 2 ] || exit 0
        sed -n 's/.*<formula>\(.*\)<\/formula>.*/\1/p' "$2" |
            sed "s/&lt;/</g; s/&gt;/>/g; s/&quot;/\"/g; s/&apos;/'/g; s/&amp;/\&/g" >embedded.q
        "$TA" "$@" embedded.q"#;
    Bench::new().run_with("verifyta", body, "synthesize won.plan", 0);
}

#[test]
fn no_failure_is_a_verdict() {
    let bench = Bench::new();
    for (body, words) in [
        (
            "echo 'License does not cover verifier.' >&2; exit 1",
            &["no valid licence", "| License does not cover"][..],
        ),
        (
            "echo 'The license key is not set'; seq 50",
            &["Register a licence", "| The license key"],
        ),
        (
            "echo ' -- Property is satisfied.'; kill -KILL $$",
            &["crashed", "SIGKILL"],
        ),
        (
            "echo ' -- Formula is NOT satisfied.'; exit 139",
            &["crashed"],
        ),
        (
            "echo ' -- Property is satisfied.'; echo 'disk is full' >&2; exit 1",
            &["after its verdict", "| disk is full"],
        ),
        ("", &["printed nothing"]),
        (
            r"printf '\377\033[2J\000noise is satisfied'",
            &["no verdict", "noise is satisfied"],
        ),
        (
            "echo ' -- Property MAY be satisfied.'",
            &["approximation", "MAY be satisfied"],
        ),
        (
            "echo ' -- Aborted.'; echo ' -- Formula is satisfied.' >&2",
            &["aborted"],
        ),
        (
            r"printf 'Verifying formula 1 at q:1\nVerifying formula 2 at q:2\n -- Formula is satisfied.\n'",
            &["the checker"],
        ),
        (
            "for _ in 1 2 3; do echo ' -- Property is satisfied.'; done",
            &["more answers"],
        ),
    ] {
        for name in ["verifytga", "verifyta"] {
            let said = bench.run_with(name, body, "check won.plan", 4);
            words
                .iter()
                .chain(&["--engine game"])
                .for_each(|part| assert_has(&said, part));
        }
    }
    assert_has(
        &bench.run_with("verifytga", "", "check won.plan --json", 4),
        r#""holds":null"#,
    );
}

#[test]
fn a_wrong_strategy_gives_neither_a_verdict_nor_a_controller() {
    let bench = Bench::new();
    for (plan, damage, words) in [
        ("won", "sed '/^Strategy to win/q'", "does not win"),
        (
            "won",
            "sed '/^When/s/.*/While you are in true, wait./'",
            "does not win",
        ),
        ("won", "sed '$s/......$//'", "cut off"),
        (
            "won",
            "sed 's/is satisfied/is NOT satisfied/'",
            "contradicts",
        ),
        (
            "lost",
            "sed 's/is NOT satisfied/is satisfied/'",
            "contradicts",
        ),
        (
            "lost",
            "sed 's/is NOT satisfied/is satisfied/; /^Counter/{s/.*/Strategy to win:/;q;}'",
            "does not win",
        ),
    ] {
        for command in ["check", "synthesize -o controller.json"] {
            let said = bench.run_with(
                "verifytga",
                &format!("{TIGA} | {damage}"),
                &format!("{command} {plan}.plan"),
                4,
            );
            assert_has(&said, words);
        }
    }
    assert!(!bench.path("controller.json").exists());
}

#[test]
fn a_bare_win_serves_check_alone_and_only_if_it_is_true() {
    let (bench, body) = (Bench::new(), "echo ' -- Property is satisfied.'");
    bench.run_with("verifytga", body, "check won.plan", 0);
    bench.run_with("verifytga", body, "check lost.plan", 4);
    assert_has(
        &bench.run_with("verifytga", body, "synthesize won.plan", 4),
        "gave no strategy",
    );
    let aborted = "echo ' -- Formula is satisfied.'; echo ' -- Aborted.'";
    assert_has(
        &bench.run_with("verifyta", aborted, "check won.plan", 4),
        "then aborted",
    );
}

#[test]
fn a_false_loss_is_no_verdict() {
    let body = "echo ' -- Property is NOT satisfied.'";
    let said = Bench::new().run_with("verifytga", body, "check won.plan --json", 4);
    assert_has(&said, r#""holds":null"#);
    assert_has(&said, "the native engine finds a controller");
}

#[test]
fn an_exit_code_does_not_cancel_a_verdict_that_is_borne_out() {
    let bench = Bench::new();
    bench.run_with("verifytga", &format!("{TIGA}; exit 1"), "check won.plan", 0);
    bench.run_with("verifyta", &format!("{TA}; exit 1"), "check lost.plan", 1);
}

#[test]
fn megabytes_on_both_pipes_do_not_block() {
    let noise = "yes 'Preparing: 1% of a rather long wait for the answer' | head -n 50000";
    Bench::new().run_with(
        "verifytga",
        &format!("{noise} >&2; {noise}; {TIGA}; {noise} >&2"),
        "synthesize won.plan",
        0,
    );
}

const LINGERING: &str = r#"sleep 300 & echo $$ $! >"$BENCH/pids"; echo begun"#;

fn assert_ended(bench: &Bench) {
    let pids = bench.read("pids");
    assert_eq!(pids.split_whitespace().count(), 2);
    for pid in pids.split_whitespace() {
        eventually("a process is left", || {
            let state = Command::new("ps")
                .args(["-o", "stat=", "-p", pid])
                .output()
                .unwrap()
                .stdout;
            matches!(state.trim_ascii().first(), None | Some(b'Z'))
        });
    }
}

#[test]
fn a_time_out_leaves_nothing_behind() {
    let bench = Bench::new();
    let said = bench.run_with(
        "verifytga",
        &format!("{LINGERING}; wait"),
        "check won.plan --timeout 2 --keep kept",
        3,
    );
    assert_has(&said, "time limit");
    assert_eq!(bench.read("kept/stdout.txt"), "begun\n");
    assert_ended(&bench);
}

#[test]
#[cfg(target_os = "linux")]
fn a_time_out_ends_a_process_in_a_group_of_its_own() {
    let (bench, body) = (Bench::new(), format!("timeout 300 {LINGERING}; wait"));
    bench.run_with("verifytga", &body, "check won.plan --timeout 2", 3);
    assert_ended(&bench);
}

#[test]
fn a_process_that_outlives_the_checker_is_ended() {
    let bench = Bench::new();
    bench.run_with(
        "verifytga",
        &format!("{LINGERING}; {TIGA}"),
        "check won.plan",
        0,
    );
    assert_ended(&bench);
}

#[test]
fn a_signal_leaves_nothing_behind() {
    for (name, number) in [("INT", 2), ("TERM", 15)] {
        let bench = Bench::new();
        bench.script("verifytga", &format!("{LINGERING}; wait"));
        let mut command = bench.command("check won.plan --engine uppaal --uppaal ./verifytga");
        let mut child = command.stdout(Stdio::null()).spawn().unwrap();
        eventually("the checker never starts", || {
            bench.read("pids").ends_with('\n')
        });
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {}", child.id())])
            .status()
            .unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_ended(&bench);
        assert_eq!(fs::read_dir(bench.path("tmp")).unwrap().count(), 0);
    }
}

#[test]
fn a_saved_strategy_is_verified_and_mapped_back() {
    let bench = Bench::new();
    for plan in ["won", "lost"] {
        bench.run(&format!("translate {plan}.plan -o {plan}.xml"), 0);
        let output = bench.run(&format!("solve -w0 {plan}.xml"), 0);
        fs::write(
            bench.path(&format!("{plan}.txt")),
            output.replace('\n', "\r\n"),
        )
        .unwrap();
    }
    bench.run(
        "synthesize won.plan --strategy won.txt -o controller.json",
        0,
    );
    bench.run("simulate won.plan --controller controller.json", 0);
    bench.run("synthesize lost.plan --strategy lost.txt", 1);
    assert_has(
        &bench.run("synthesize lost.plan --strategy won.txt", 4),
        "won.txt",
    );
    assert_has(
        &bench.run("synthesize won.plan --strategy lost.txt", 4),
        "lost.txt",
    );
    assert_has(
        &bench.run("synthesize won.plan --strategy won.xml", 4),
        "there is no strategy",
    );
    assert_has(
        &bench.run("synthesize won.plan --strategy won.txt -o won.txt", 2),
        "is an input",
    );
    bench.run("synthesize won.plan --strategy absent.txt", 2);
    bench.run("synthesize won.plan --strategy won.txt --engine native", 2);
}

#[test]
fn the_comparison_script_tells_agreement_from_difference() {
    let bench = Bench::new();
    bench.script("verifytga", "echo ' -- Property is NOT satisfied.'");
    let compare = |checker: PathBuf, code| {
        let mut script = assert_cmd::Command::new(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/scripts/compare-with-uppaal"
        ));
        expect_exit(
            script
                .arg(checker)
                .env("FLEXTGA", BINARY)
                .env("TMPDIR", bench.path("tmp")),
            code,
        )
        .0
    };
    assert_has(
        &compare(format!("{STAND_INS}/verifytga").into(), 0),
        "agree",
    );
    assert_has(
        &compare(bench.path("verifytga"), 1),
        "DIFFER  embedded: yes      UPPAAL: exit 4",
    );
}
