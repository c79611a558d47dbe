//! The report, in headless Chromium: `chromium` on `PATH`, or the program in `FLEXTGA_CHROMIUM`.

#[path = "cli/support.rs"]
mod support;

use std::process::Command;

use serde_json::{Value, json};

use support::{expect_exit, flextga};

const ROVER: &str = include_str!("../examples/plans/rover.plan");

/// Opens the plan's report, runs the statements of `probe` in it, and gives what they return.
fn in_browser(plan: &str, options: &[&str], probe: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let (input, page) = (
        folder.path().join("<i>{{data}}.plan"),
        folder.path().join("report.html"),
    );
    std::fs::write(&input, plan).unwrap();
    let (html, _) = expect_exit(
        flextga()
            .arg("report")
            .arg(&input)
            .args(["-o", "-"])
            .args(options),
        0,
    );
    let watch = "<script>const errors = []; addEventListener('error', (event) => errors.push(event.message));</script>";
    let run = format!(
        "<script>
        const all = (selector) => [...document.querySelectorAll(selector)];
        const bar = (name) => all('.track .token').find((bar) => bar.ariaLabel === name);
        const found = (() => {{ {probe} }})();
        document.documentElement.textContent = JSON.stringify({{ errors, found }}).replace(/[<>&]/g, (c) => '\\\\u00' + c.charCodeAt(0).toString(16));
        </script></body>"
    );
    std::fs::write(
        &page,
        html.replacen("<body>", &format!("<body>{watch}"), 1)
            .replacen("</body>", &run, 1),
    )
    .unwrap();

    let mut chromium =
        Command::new(std::env::var_os("FLEXTGA_CHROMIUM").unwrap_or("chromium".into()));
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
    ]);
    chromium.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--window-size=1400,900",
        "--dump-dom",
    ]);
    chromium.arg(format!(
        "--user-data-dir={}",
        folder.path().join("profile").display()
    ));
    // Chromium does not start as root with its sandbox on.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&page.metadata().unwrap()) == 0 {
        chromium.arg("--no-sandbox");
    }
    let output = chromium
        .arg(format!("file://{}", page.display()))
        .output()
        .unwrap();
    let dom = String::from_utf8(output.stdout).unwrap();
    let text = dom
        .split_once("<html lang=\"en\">")
        .and_then(|(_, rest)| rest.rsplit_once("</html>"));
    let result: Value = text
        .and_then(|(text, _)| serde_json::from_str(text).ok())
        .unwrap_or_else(|| {
            panic!(
                "the probe did not finish: {}",
                String::from_utf8_lossy(&output.stderr)
            )
        });
    assert_eq!(result["errors"], json!([]));
    result["found"].clone()
}

#[test]
#[ignore = "needs Chromium"]
fn the_reader_picks_a_run_and_asks_for_relations() {
    let probe = "
        const width = (name) => bar(name).getBoundingClientRect().width;
        const drive = () => Math.round(120 * width('rover 2: Driving') / layout.width);
        const found = [all('.track .token').length, all('.track .uncontrollable.token').length, drive()];
        all('#views button')[1].click();
        found.push(drive(), all('.arrows path').length);
        bar('rover 4: Uploading').click();
        return [...found, all('.arrows path').length, all('#selection code')[0].textContent];";
    assert_eq!(
        in_browser(ROVER, &[], probe),
        json!([
            8,
            5,
            20,
            35,
            0,
            2,
            "rover 4 during [2,6] [0,infty] orbiter 2"
        ])
    );
}

#[test]
#[ignore = "needs Chromium"]
fn a_conflict_is_highlighted() {
    let probe = "return [
        all('h1')[0].textContent, all('#views [aria-pressed=true]')[0].textContent,
        bar('rover 4: Uploading').matches('.conflict'), bar('rover 5: Parked').matches('.conflict'),
        all('.arrows .conflict path').length > 0];";
    assert_eq!(
        in_browser(ROVER, &["--reaction", "7"], probe),
        json!([
            "not dynamically controllable",
            "Defeating situation",
            true,
            false,
            true
        ])
    );
}

#[test]
#[ignore = "needs Chromium"]
fn a_repair_leads_to_its_tokens() {
    let probe = "
        all('#remedies .bound').at(-1).click();
        return [all('#remedies h2').map((it) => it.textContent), all('.gauge').length,
            all('.token.selected').map((it) => it.ariaLabel)];";
    assert_eq!(
        in_browser(include_str!("../examples/plans/kiln.plan"), &[], probe),
        json!([
            [
                "Loosen the deadlines",
                "Narrow the durations",
                "Run it as it is"
            ],
            1,
            ["kiln 1: Firing", "potter 3: Glazing"]
        ])
    );
}

#[test]
#[ignore = "needs Chromium"]
fn an_execution_is_drawn_against_its_plan() {
    let probe = "
        const time = (pixels) => Math.round(120 * pixels / layout.width);
        const found = [
            all('.stretch').map((it) => [it.title.split(' from')[0], time(it.offsetLeft)]),
            all('.track .excess').map((it) => time(it.offsetWidth))];
        all('#views button')[1].click();
        return [...found, all('.stretch, .track .due').length];";
    assert_eq!(
        in_browser(ROVER, &["--log", "examples/rover-late-upload.jsonl"], probe),
        json!([
            [
                ["safe", 0],
                ["at risk", 36],
                ["safe", 39],
                ["at risk", 70],
                ["lost", 78]
            ],
            [4, 2, 9],
            0
        ])
    );
}

#[test]
#[ignore = "needs Chromium"]
fn names_stay_text_everywhere() {
    let name = "</script><u>\"'&amp;";
    let probe = "
        for (const details of all('details')) { details.open = true; details.ontoggle(); }
        all('.track .token').at(-2).click();
        return [all('u, .file i').length, all('.name').at(-1).textContent, all('.file')[0].textContent.endsWith('<i>{{data}}.plan')];";
    let plan = ROVER.replace("orbiter", name).replace("Overhead", name);
    assert_eq!(
        in_browser(&plan, &["--reaction", "7"], probe),
        json!([0, name, true])
    );
}

#[test]
#[ignore = "needs Chromium"]
fn short_tokens_under_a_distant_horizon_keep_their_labels() {
    let timeline = |line| {
        let tokens: String = (0..6)
            .map(|id| {
                format!(
                    "token {id} {{ Step [0,5000] [{},9] }} ",
                    1 + (line + id) % 4
                )
            })
            .collect();
        format!("line{line} {{ {tokens} token 6 {{ Rest [5000,5000] }} }} ")
    };
    let plan = format!(
        "horizon = 5000 plan {{ timelines {{ {} }} }}",
        (0..20).map(timeline).collect::<String>()
    );
    let probe = "
        const scroller = all('#scroller')[0];
        const labelled = all('.track .token').filter((bar) => /^(Step|Rest)/.test(bar.textContent) && bar.offsetWidth >= 30);
        return [labelled.length, scroller.scrollWidth <= scroller.clientWidth];";
    assert_eq!(in_browser(&plan, &[], probe), json!([140, true]));
}
