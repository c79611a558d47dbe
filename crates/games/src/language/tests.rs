use flextga_base::error::ErrorKind;
use flextga_base::testing::{mutate, mutations};

use super::*;

const OVEN: &str = include_str!("../../../../examples/games/oven.xta");
const CROSSING: &str = include_str!("../../../../examples/games/crossing.xml");

const INSTANCES: &str = "
const int N = 2; typedef int[1,N] id_t;
clock g; bool flag = true; int[-3,3] shared := -1;
process P(const id_t id) { clock x; state a { x <= id * 10 }, b; urgent b; init a;
  trans a -> b { guard x >= id; }, -u-> a { assign x = id; }; }
process Q(int[-3,3] &n, clock &c, int own) { state a; init a;
  trans a -> a { guard c > own && flag; assign n += 1, own--, flag = n; }; }
Partial(const int k) = Q(shared, g, k + 1);
R := Partial(N);
system P, R;";

fn one_edge(labels: &str) -> String {
    format!(
        "clock x, y; int n; bool b; const int K = 4;\nprocess P() {{ state a; init a; trans\na -> a {{ {labels} }}; }}\nsystem P;"
    )
}

fn guard(text: &str) -> String {
    let model = ModelFile::parse(&one_edge(&format!("guard {text};")))
        .unwrap()
        .model;
    model.guard_text(&model.processes[0].edges[0])
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, words: &str, line: usize) {
    let error = result.expect_err(words);
    assert!(error.message().contains(words), "{words}: {error}");
    assert_eq!(error.line(), Some(line), "{error}");
}

#[test]
fn templates_are_instantiated() {
    let model = ModelFile::parse(INSTANCES).unwrap().model;
    let names: Vec<&str> = model
        .processes
        .iter()
        .map(|process| process.name.as_str())
        .collect();
    assert_eq!(names, ["P(1)", "P(2)", "R"]);
    assert_eq!(model.clocks[1..], ["g", "P(1).x", "P(2).x"]);
    let variables: Vec<_> = model
        .variables
        .iter()
        .map(|v| (v.name.as_str(), v.min, v.max, v.initial))
        .collect();
    assert_eq!(
        variables,
        [
            ("flag", 0, 1, 1),
            ("shared", -3, 3, -1),
            ("R.own", -32768, 32767, 3)
        ]
    );

    let second = &model.processes[1];
    assert_eq!(
        model.bound_text(&second.locations[0].invariant[0]),
        "P(2).x <= 20"
    );
    assert!(second.locations[1].urgent && !second.locations[0].urgent);
    let edges: Vec<_> = second
        .edges
        .iter()
        .map(|edge| (edge.source, edge.target, edge.controllable))
        .collect();
    assert_eq!(edges, [(0, 1, true), (0, 0, false)]);
    assert_eq!(second.edges[1].resets, [(3, 2)]);

    let edge = crate::model::EdgeId {
        process: 2,
        edge: 0,
    };
    let mut state = model.initial_state();
    assert_eq!(
        model.edge(edge).guard[0].limit.evaluate(&state).unwrap(),
        -3
    );
    state.values[1] = 1;
    assert_eq!(model.successor(&state, edge).unwrap().values, [1, 2, 2]);
}

#[test]
fn clock_constraints_are_read_in_every_spelling() {
    for (written, meant) in [
        ("3 < x", "x > 3"),
        ("x == K + 1", "x <= 5 && x >= 5"),
        ("x - y >= -K", "y - x <= 4"),
        ("x + 2 <= y - 1", "x - y <= -3"),
        ("1 - x < 0 and (b && y<n)", "b && x > 1 && y < n"),
        ("x <= 2 + 3 * K - 7 / 2 % 2", "x <= 13"),
        ("x - x < 1 && K - 1 - 1 == 2", ""),
        ("(n == 1 or not b) and x < 1", "(n == 1 || !b) && x < 1"),
        ("b imply n > 0", "(!b || n > 0)"),
        ("true xor 5", "0"),
    ] {
        assert_eq!(guard(written), meant, "{written}");
    }
}

#[test]
fn the_last_reset_of_a_clock_stands() {
    let model = ModelFile::parse(&one_edge("assign x = 1, y := K, x = 2;"))
        .unwrap()
        .model;
    assert_eq!(model.processes[0].edges[0].resets, [(1, 2), (2, 4)]);
}

#[test]
fn unsupported_labels_are_refused_by_name() {
    for (labels, words) in [
        ("select i : int[0,1];", "selections"),
        ("guard b; sync c!;", "channels"),
        ("guard x < 1 || b;", "disjunctions"),
        ("guard x != 1;", "`!=`"),
        ("guard x + y < 1;", "sums and multiples"),
        ("guard 2 * x < 1;", "sums and multiples"),
        ("guard (x < 1) == b;", "used as values"),
        ("guard x;", "used as a number"),
        ("guard f(1);", "functions"),
        ("guard n[0];", "arrays"),
        ("guard b ? 1 : 0;", "conditional"),
        ("guard n & 1;", "bitwise"),
        ("guard x < 1.5;", "floating-point"),
        ("guard forall (i : int[0,1]) b;", "quantifiers"),
        ("guard P.a;", "outside queries"),
        ("guard x < 200000000;", "the limit is"),
        ("guard n < 99999999999;", "below 2^31"),
        ("guard not b && b;", "add parentheses"),
        ("guard b || b and b;", "add parentheses"),
        ("guard b imply b || b;", "add parentheses"),
        ("guard nn;", "did you mean `n`"),
        ("assign x = n;", "constant to a clock"),
        ("assign x = -1;", "outside 0 to"),
        ("assign K = 1;", "not a variable"),
        ("assign n = n++;", "inside expressions"),
        ("assign f();", "functions"),
    ] {
        assert_refused(ModelFile::parse(&one_edge(labels)), words, 3);
    }
}

#[test]
fn faulty_xta_is_refused_with_its_line() {
    for (from, to, words, line) in [
        ("clock now;", "chan c;", "channels", 4),
        ("clock now;", "urgent chan c;", "channels", 4),
        ("clock now;", "int a[2];", "arrays", 4),
        ("clock now;", "int f() { return 1; }", "functions", 4),
        ("clock now;", "typedef struct { int a; } s;", "records", 4),
        ("clock now;", "meta int m;", "meta", 4),
        ("clock now;", "int[1,5] n;", "outside its range", 4),
        ("clock now;", "int[5,1] n;", "is empty", 4),
        (
            "clock now;",
            "const int n = 2147483647 + 1;",
            "overflows",
            4,
        ),
        ("clock now;", "clock now, now;", "declared twice", 4),
        ("clock now;", "/* open", "never closed", 4),
        ("t <= LONGEST", "t < LONGEST", "strict invariants", 9),
        ("t <= LONGEST", "t >= 1", "lower bounds", 9),
        ("t <= LONGEST", "t <= 1 ; 2", "exponential rates", 9),
        ("t <= LONGEST", "t' == 0", "stopwatches", 9),
        (
            "served, burnt;",
            "served, burnt, done;",
            "declared twice",
            9,
        ),
        ("init dough;", "commit done; init dough;", "committed", 10),
        ("init dough;", "init duogh;", "did you mean `dough`", 10),
        (
            "system Loaf;",
            "L = Loaf(); system Loaf < L;",
            "priorities",
            18,
        ),
        ("system Loaf;", "system Loaf, Loaf;", "listed twice", 18),
        (
            "system Loaf;",
            "L = Loaf(1); system L;",
            "takes 0 arguments",
            18,
        ),
        ("system Loaf;", "L = L(); system L;", "not a template", 18),
        (
            "system Loaf;",
            "system Loaf; progress { 1; }",
            "progress measures",
            18,
        ),
        ("Loaf()", "Loaf(int n)", "needs an argument", 18),
        (
            "Loaf()",
            "Loaf(int[0,999] a, int[0,999] b)",
            "over 100000 processes",
            18,
        ),
        (
            "Loaf()",
            "Loaf(int[0,99] a, int[0,999] b)",
            "grow by over",
            7,
        ),
    ] {
        assert_refused(ModelFile::parse(&OVEN.replace(from, to)), words, line);
    }
}

#[test]
fn xml_is_read_with_its_queries() {
    let file = ModelFile::parse(
        &CROSSING
            .replace("<name>far</name>", "")
            .replace("\"false\"", "\"no\""),
    )
    .unwrap();
    let (model, express) = (&file.model, &file.model.processes[1]);
    assert_eq!(express.locations[0].name, "_id0");
    assert_eq!(model.guard_text(&express.edges[1]), "Express.t >= 3");
    assert!(!express.edges[1].controllable && model.processes[2].edges[0].controllable);
    let queries = file.embedded_queries().unwrap();
    assert_eq!(
        queries.iter().map(|listed| listed.line).collect::<Vec<_>>(),
        [53, 57]
    );
    assert_eq!(
        model.query_text(&queries[0].query),
        "control: A[] !Local.crossing || Gate.down"
    );
}

#[test]
fn faulty_xml_is_refused_with_its_line() {
    let label = "<label kind=\"assignment\">near--</label>";
    for (from, to, words, line) in [
        (
            "<location id=\"id0\"",
            "<location urgent=\"true\" id=\"id0\"",
            "unknown attribute `urgent`",
            10,
        ),
        (
            "controllable=",
            "controlable=",
            "did you mean `controllable`?",
            14,
        ),
        (
            "<name>far</name>",
            "<committed/>",
            "committed locations",
            10,
        ),
        (
            "<name>far</name>",
            "<label kind=\"exponentialrate\">1</label>",
            "exponentialrate",
            10,
        ),
        (
            "<init ref=\"id0\"/>",
            "<branchpoint id=\"b\"/>",
            "probabilistic",
            13,
        ),
        (
            "<init ref=\"id0\"/>",
            "<init ref=\"id3\"/>",
            "no location of its template",
            13,
        ),
        ("<init ref=\"id0\"/>", "", "has no <init>", 6),
        ("id=\"id1\"", "id=\"id0\"", "repeats the id", 11),
        (
            label,
            "<label kind=\"synchronisation\">c!</label>",
            "channels",
            24,
        ),
        (
            label,
            "<label kind=\"select\">i : int[0,1]</label>",
            "selections",
            24,
        ),
        (label, &label.repeat(2), "is repeated", 24),
        ("near--", "near--,\n\nfar--", "not declared", 26),
        ("near--", "&other;", "is not expanded", 24),
        ("near--", "near<b/>--", "<b> elements", 24),
        ("near = 0;", "near[2];", "arrays", 5),
        ("</nta>", "", "ends before", 62),
    ] {
        assert_refused(ModelFile::parse(&CROSSING.replace(from, to)), words, line);
    }
}

#[test]
fn queries_are_one_a_line() {
    let file = ModelFile::parse(INSTANCES).unwrap();
    let text = "// first\ncontrol: A<>P(1).b\n/* two\nlines */\ncontrol:A[] g != N or \\\n R.own > 0\n\
        control: A[ flag U P(N).x > 1 ]\ncontrol: A[not R.a W false ] // last";
    let queries = file.queries(text).unwrap();
    let read: Vec<_> = queries
        .iter()
        .map(|listed| format!("{} {}", listed.line, file.model.query_text(&listed.query)))
        .collect();
    assert_eq!(
        read,
        [
            "2 control: A<> P(1).b",
            "5 control: A[] g < 2 || g > 2 || R.own > 0",
            "7 control: A[ (flag) U (P(2).x > 1) ]",
            "8 control: A[] !R.a",
        ]
    );
}

#[test]
fn other_queries_are_refused_by_name() {
    let file = ModelFile::parse(OVEN).unwrap();
    for (query, words) in [
        ("A[] not Loaf.burnt", "plain `A[]`"),
        ("E<> Loaf.served", "plain `E<>`"),
        ("E<> control: A<> Loaf.served", "cooperative"),
        ("control_t*(9,1): A<> Loaf.served", "time-optimal"),
        (
            "{ Loaf.done } control: A<> Loaf.served",
            "partially observable",
        ),
        ("strategy s = control: A<> Loaf.served", "`strategy`"),
        ("Loaf.done --> Loaf.served", "leads-to"),
        ("control: E<> Loaf.served", "`control: E<>`"),
        ("control: A[] A<> Loaf.served", "Büchi"),
        ("control: A[] not deadlock", "deadlock"),
        ("control: A<> Loaf.served under s", "under a strategy"),
        ("control: A<> Loaf.serve", "did you mean `served`"),
        ("control: A<>", "expected an expression"),
    ] {
        assert_refused(file.queries(&format!("\n{query}\n")), words, 2);
    }
}

#[test]
fn depth_is_bounded_and_length_is_not() {
    let many = |text: &str| text.repeat(20_000);
    for deep in [
        many("("),
        many("!"),
        many("- "),
        many("P("),
        many("n + "),
        many("b imply "),
        many("1 < 1 + ("),
    ] {
        assert_refused(
            ModelFile::parse(&one_edge(&format!("guard {deep} n;"))),
            "nested over",
            3,
        );
    }
    assert_refused(ModelFile::parse(&many("<nta>")), "nested elements", 1);
    assert_eq!(
        guard(&(many("x < 1 && ") + "b")).matches("x < 1").count(),
        20_000
    );
}

#[test]
fn damaged_models_and_queries_are_read_or_refused() {
    const QUERIES: &str =
        "control: A[ (g - P(1).x <= N && !flag) U P(2).b ]\ncontrol: A<> R.own % 2 == 1\n";
    let instances = ModelFile::parse(INSTANCES).unwrap();
    let mut random = fastrand::Rng::with_seed(3);
    for sample in [OVEN, CROSSING, INSTANCES, QUERIES] {
        let mut accepted = 0;
        for _ in 0..mutations() {
            let text =
                String::from_utf8_lossy(&mutate(sample.as_bytes(), &mut random)).into_owned();
            let result = match sample {
                QUERIES => instances.queries(&text),
                _ => ModelFile::parse(&text).and_then(|file| file.embedded_queries()),
            };
            match result {
                Ok(_) => accepted += 1,
                Err(error) => {
                    assert_eq!(error.in_source("damaged", &text).kind(), ErrorKind::Input)
                }
            }
        }
        assert!(
            0 < accepted && accepted < mutations(),
            "{accepted} accepted"
        );
    }
}
