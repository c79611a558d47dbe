use flextga_base::error::ErrorKind;
use flextga_base::testing::{mutate, mutations};

use super::*;
use crate::Answer;

const OVEN: &str = include_str!("../../../../examples/games/oven.xta");
const CROSSING: &str = include_str!("../../../../examples/games/crossing.xml");
const LIFT: &str = include_str!("../../../../examples/games/lift.xta");

fn parse(model: &str) -> Result<ModelFile> {
    ModelFile::parse(model, &Budget::unlimited())
}

fn answer(model: &str, query: &str) -> Result<Answer> {
    let (mut file, budget) = (parse(model)?, Budget::unlimited());
    match file.queries(query, &budget)?.remove(0).request? {
        Request::Decide { property, .. } => file.answer(&property, true, &budget),
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn assert_verdicts(model: &str, expected: &[(&str, bool)]) {
    for &(query, satisfied) in expected {
        let answer = answer(model, query).unwrap_or_else(|error| panic!("{query}: {error}"));
        assert_eq!(answer.satisfied, satisfied, "{query}\n{model}");
    }
}

/// The labels are on line 3.
fn one_edge(declarations: &str, labels: &str) -> String {
    format!(
        "clock x, y; int n; bool b; const int K = 4; {declarations}
        process P() {{ state a, z; init a; trans
        a -> z {{ {labels} }}; }} system P;"
    )
}

/// The update makes `after` true, and it was not so before.
#[track_caller]
fn assert_effect(declarations: &str, update: &str, after: &str) {
    let model = one_edge(declarations, &format!("assign {update};"));
    let expected = [
        (&*format!("E<> P.z && ({after})"), true),
        (&format!("E<> P.a && ({after})"), false),
    ];
    assert_verdicts(&model, &expected);
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, words: &str, line: usize) {
    let error = result.expect_err(words);
    assert!(error.message().contains(words), "{words}: {error}");
    assert_eq!(
        (error.kind(), error.line()),
        (ErrorKind::Input, Some(line)),
        "{error}"
    );
}

#[test]
fn operators_give_the_same_on_constants_and_on_variables() {
    for (expression, value) in [
        ("2 + 3 * s - s / 2 % 2", 22),
        ("-s / 2 + -s % 4 * 10", -33),
        ("s - 1 - 2", 4),
        ("(s & 5) + (s | 8) + (s ^ 2)", 25),
        ("1 | s & 2 ^ 6", 5),
        ("1 << s - 5 << 1", 8),
        ("-s >> 1", -4),
        ("s <? 3 + 1", 4),
        ("s >? 9 <? 8", 8),
        ("2 * s ** 2", 98),
        ("abs(3 - s)", 4),
        ("s < 8 == s >= 7", 1),
        ("(s != 7) + (s > 6) + (s <= 6)", 1),
        ("s == true ? 1 : s ? 2 : 3", 2),
        ("(s && 2) + (0 || s) + !s + !!s", 3),
        ("1 + (not s and 0 or 1)", 2),
        (
            "2 + (s imply 0) + 2 * (0 imply s) + (s xor 1) + 4 * (s xor 0)",
            8,
        ),
        ("s || 1 / 0", 1),
        ("sum (i : int[1,3]) i * s", 42),
        (
            "forall (i : int[0,6]) exists (j : int[0,7]) j > i && j <= s",
            1,
        ),
        ("1 + forall (i : int[0,7]) i < s", 1),
        (
            "INT16_MAX / s + UINT8_MAX + INT8_MIN + (INT32_MIN == -2147483648)",
            4809,
        ),
    ] {
        for seven in ["const int s = 7;", "int s = 7;"] {
            assert_effect(
                seven,
                &format!("n = {expression}"),
                &format!("n == {value}"),
            );
        }
    }
}

#[test]
fn assignments_are_expressions() {
    for (update, after) in [
        ("n = m := 3", "n == 3 && m == 3"),
        ("n = m++ + 1", "n == 6 && m == 6"),
        ("n = --m", "n == 4 && m == 4"),
        ("m += 2, m *= 3, m -= 1, m /= 2, m %= 7", "m == 3"),
        ("m <<= 2, m |= 3, m &= 14, m ^= 1, m >>= 1", "m == 3"),
        ("b = m", "b == 1"),
        ("(b ? n : m) = 9", "m == 9 && n == 0"),
        ("x = y = m, n = 1", "n == 1 && x == 5 && y == 5"),
        ("x = 1, x = 3, n = 1", "n == 1 && x - y == 3"),
        ("a$1#b = 1", "a$1#b"),
    ] {
        assert_effect("int m = 5; uint8_t a$1#b;", update, after);
    }
}

#[test]
fn arrays_records_and_scalars_hold_values() {
    let declarations =
        "typedef int[1,3] id_t; typedef scalar[2] side_t; side_t side; bool seen[side_t];
        typedef struct { int[0,9] at[2]; bool on; } cart_t; typedef int row_t[3];
        cart_t carts[id_t]; const cart_t FULL = { on: true, at: { 8, 9 } };
        row_t grid[2] = { { 1, 2, 3 }, { 4, 5, 6 } }; const int BIG[2] = { 70000, 80000 };
        int one = 1; struct { clock c; int k; } timers[2];";
    for (update, after) in [
        ("n = grid[one][one + 1]", "n == 6"),
        (
            "grid[0] = grid[one]",
            "grid[0] == grid[1] && grid[0][0] == 4",
        ),
        (
            "carts[one + 2] = FULL",
            "carts[3].at[1] == 9 && carts[3] != carts[2]",
        ),
        (
            "carts[one].at[one]++",
            "carts[1].at[1] == 1 && carts[2].at[1] == 0",
        ),
        ("n = BIG[one] / 1000", "n == 80"),
        ("seen[side] = true", "exists (s : side_t) seen[s]"),
        (
            "timers[one].c = 7, timers[one].k = 1",
            "timers[one].c - timers[0].c == 7 && timers[1].k",
        ),
    ] {
        assert_effect(declarations, update, after);
    }
}

#[test]
fn functions_run_their_statements() {
    let declarations = "typedef struct { int a; int b; } pair_t; pair_t p = { 1, 2 }; int v[4] = { 3, 1, 4, 2 };
        void swap(int &l, int &r) { int t = l; l = r; r = t; }
        void sort(int &a[4]) { int i, j; for (i = 0; i < 4; i++) for (j = 3; j > i; --j) if (a[j] < a[j - 1]) swap(a[j], a[j - 1]); }
        int spoil(int a[4]) { a[0] = 100; return a[0] + a[1]; }
        int odd() { int s; for (i : int[0,9]) { if (i % 2 == 0) continue; else if (i > 6) break; s += i; } return s; }
        int digits(int k) { int d = 0; do { d++; k /= 10; } while (k > 0); return d; }
        int fresh() { int s = 0, i = 0; while (i++ < 3) { int t; t++; s += t; } return s; }
        int fact(int k) { return k == 0 ? 1 : k * fact(k - 1); }
        pair_t flip(const pair_t &q) { pair_t r = { q.b, q.a }; return r; }
        int twice(const int &k) { const int two = 2; int cells[two]; cells[1] = k; return two * cells[1]; }
        void wind(clock &c, int to) { assert(to >= 0); c = to; }
        bool truth(int k) { return k; }
        const int SIZE = fact(3); int sized[SIZE];";
    for (update, after) in [
        ("sort(v)", "forall (i : int[0,3]) v[i] == i + 1"),
        ("n = spoil(v)", "n == 101 && v[0] == 3"),
        ("n = odd()", "n == 9"),
        ("n = 10 * digits(0) + digits(1234)", "n == 14"),
        ("n = fresh()", "n == 3"),
        ("n = fact(v[2] + 1)", "n == 120"),
        (
            "p = flip(p)",
            "p.a == 2 && flip(p).a == 1 && flip(flip(p)) != flip(p)",
        ),
        ("n = twice(twice(3)) + twice(v[0])", "n == 18"),
        ("wind(y, 4)", "y - x == 4"),
        ("sized[5] = truth(7)", "sized[5] == 1"),
    ] {
        assert_effect(declarations, update, after);
    }
}

#[test]
fn guards_and_invariants_may_choose_their_clock_constraints() {
    for (guard, earliest) in [
        ("3 <= x", 3),
        ("x == K + 1", 5),
        ("1 - x <= -1 and (!b && y > n)", 2),
        ("x + 2 >= y + 2 && !(x < 6)", 6),
        ("b || x >= 2", 2),
        ("(!b imply x >= 7) && (b imply x >= 9)", 7),
        ("b ? x >= 1 : x >= 8", 8),
        ("forall (i : int[0,1]) c[i] >= i + 3", 4),
        ("c[n + 1] >= n + 2", 2),
    ] {
        let queries = [earliest, earliest - 1].map(|it| format!("control: A<> P.z && x <= {it}"));
        let model = one_edge("clock c[2];", &format!("guard {guard};"));
        assert_verdicts(&model, &[(&queries[0], true), (&queries[1], false)]);
    }
    let model = "clock x; bool fast; int n;
        process P() { state a, w { (fast imply x <= 2) && x <= 5 && n < 2 }; init a;
        trans a -> w { select i : int[0,2]; assign n = i, fast = i; }; } system P;";
    assert_verdicts(
        model,
        &[
            ("E<> P.w && x > 2", true),
            ("E<> fast && x > 2", false),
            ("E<> n == 2", false),
        ],
    );
}

#[test]
fn a_selection_is_the_choice_of_the_edges_owner() {
    let model = one_edge(
        "",
        "select i : int[0,3], n : int[0,1]; guard i != 1; assign y = 0, b = n && i == 2;",
    );
    assert_verdicts(&model, &[("control: A<> b", true)]);
    assert_verdicts(
        &model.replace("->", "-u->"),
        &[("E<> b", true), ("control: A[] !b", false)],
    );
    assert_verdicts(&model.replace("i == 2", "i == 1"), &[("E<> b", false)]);
}

/// A sender and two receivers on an array of channels.
fn channels(kind: &str, sender: &str, receiver: &str) -> String {
    format!(
        "{kind} c[2]; clock x; int n = 1, one = 1;
        process S() {{ state a, z; init a; trans a {sender} z {{ sync c[one]!; assign n = 2; }}; }}
        process R(const int[1,2] id) {{ state a, z, wrong; init a;
            trans a {receiver} z {{ guard n == 1; sync c[1]?; assign n = 10 * n + id; }}, a -> wrong {{ sync c[0]?; }}; }}
        system S, R;"
    )
}

#[test]
fn channels_synchronise() {
    assert_verdicts(
        &channels("chan", "->", "->"),
        &[
            ("control: A<> n == 22", true),
            ("E<> R(1).z && R(2).z", false),
            ("A[] S.z == (R(1).z || R(2).z)", true),
            ("E<> exists (i : int[1,2]) R(i).wrong", false),
            ("E<> S.a && x > 0", true),
        ],
    );
    assert_verdicts(
        &channels("broadcast chan", "->", "->"),
        &[
            ("A[] S.z imply n == 212", true),
            ("control: A<> n == 212", true),
        ],
    );
    for kind in ["chan", "broadcast chan"] {
        for (sender, receiver) in [("-u->", "->"), ("->", "-u->")] {
            let expected = [("control: A<> S.z", false), ("control: A[] S.a", false)];
            assert_verdicts(&channels(kind, sender, receiver), &expected);
        }
        let unheard = channels(kind, "->", "->").replace("n == 1", "n == 0");
        assert_verdicts(&unheard, &[("E<> S.z", kind != "chan")]);
        let urgent = channels(&format!("urgent {kind}"), "-u->", "->");
        assert_verdicts(
            &urgent,
            &[("E<> S.a && x > 0", false), ("control: A<> S.z", true)],
        );
    }
}

#[test]
fn committed_locations_move_first_and_urgent_ones_only_stop_time() {
    for (flag, delays, interleaves) in [
        ("", true, true),
        ("urgent m;", false, true),
        ("commit m;", false, false),
    ] {
        let model = format!(
            "clock x; process P() {{ state a, m, z; {flag} init a; trans a -> m {{ assign x = 0; }}, m -> z {{}}; }}
            process Q() {{ state a, z; init a; trans a -> z {{ guard x == 0 && started; }}; }} system P, Q;"
        );
        let model = format!(
            "bool started; {}",
            model.replace("x = 0;", "x = 0, started = true;")
        );
        assert_verdicts(
            &model,
            &[
                ("E<> P.m && x > 0", delays),
                ("E<> P.m && Q.z", interleaves),
            ],
        );
    }
}

#[test]
fn priorities_block_lower_moves() {
    for (channels, system, first) in [
        ("", "P, Q", [true, true]),
        ("", "P < Q", [false, true]),
        (
            "chan priority c[1] < default < c[0];",
            "P < Q",
            [true, false],
        ),
        ("chan priority c, default;", "Q < P", [true, false]),
    ] {
        let model = format!(
            "broadcast chan c[2]; {channels}
            process T(broadcast chan &own) {{ state a, z; init a; trans a -> z {{ sync own!; }}; }}
            P = T(c[0]); Q = T(c[1]); system {system}; progress {{ 1; }} gantt {{ G: P.a -> 1; }}"
        );
        assert_verdicts(
            &model,
            &[("E<> P.z && Q.a", first[0]), ("E<> Q.z && P.a", first[1])],
        );
    }
}

#[test]
fn templates_take_arguments() {
    let model = "const int N = 2; typedef int[1,N] id_t; clock g; int shared[2]; const int STEP[2] = { 3, 4 };
        process P(const id_t id) { clock x; int own = id * 10; bool late() { return own > 10; }
            state a { x <= id }, z; init a; trans a -> z { guard x == id; }; }
        process Q(int &n, clock &c, int left, const int step[2]) { state a; init a;
            trans a -> a { guard c > 5 && left > 0; assign n += step[1], left--; }; }
        Partial(const int k) = Q(shared[k - 1], g, k + 1, STEP);
        R := Partial(N); Free(const int[1,1] k) = Partial(k);
        system P, R, Free;";
    assert_verdicts(
        model,
        &[
            ("A[] P(1).own == 10 && P(N).late() && !P(1).late()", true),
            (
                "A[] forall (i : id_t) (i > 1 && P(i).z) imply P(i - 1).z",
                true,
            ),
            ("E<> shared[0] == 8 && shared[1] == 12 && R.left == 0", true),
            ("E<> Free(1).n > 8 || (shared[1] > 0 && g <= 5)", false),
        ],
    );
}

#[test]
fn meta_variables_carry_values_and_unread_ones_make_no_states() {
    let model = "meta int passed, count; int got; chan c;
        process S() { state a; init a; trans a -u-> a { select i : int[1,2]; sync c!; assign passed = i, count++; }; }
        process R() { state a; init a; trans a -> a { sync c?; assign got = passed; }; } system S, R;";
    assert_verdicts(model, &[("control: A[] got < 2", false)]);
    let answer = answer(model, "A[] got < 3").unwrap();
    assert_eq!((answer.satisfied, answer.states), (true, 3));
}

#[test]
fn strategies_print_labels_as_uppaal_does() {
    let model = "chan c[2]; clock x; int n; bool f(int a, int b) { return true; }
        process S() { state a, z; init a; trans a -> z {
            select i : int[1,1]; guard x>=2 and not (n==-1) && f( i,n ); sync c[ i ] !; assign n ++ , x=0; }; }
        process R() { state a; init a; trans a -> a { sync c[1]?; }; } system S, R;";
    assert_eq!(
        answer(model, "control: A<> S.z").unwrap().strategy.unwrap(),
        "$v_gameInfoPlayInitial state:\n( S.a R.a ) n=0 \n(x==0)\n\nStrategy to win:\n\nState: ( S.a R.a ) n=0 \n\
        When you are in (2<=x), take transition S.a->S.z { x >= 2 && !(n == -1) && f(1, n), c[1]!, n++, x := 0 }\n\
        R.a->R.a { 1, c[1]?, 1 }\nWhile you are in\t(x<2), wait."
    );
}

#[test]
fn a_fault_at_run_time_names_its_edge() {
    let declarations = "int v[2]; int[0,3] small; chan c[1];
        void spin() { while (true) { int big[60000]; } } int deep(int k) { return deep(k) + 1; } int none() { } \
        int[0,1] two() { return 2; } void set(int &r) { r = 9; } bool bump() { n++; return true; } \
        void narrow(int[0,1] k) { assert(k == 0); } int wide() { int big[3000000]; return wide(); }"
        .replace('\n', " ");
    for (labels, words) in [
        (
            "assign v[n + 2] = 1;",
            "the index 2 of `v` is outside its range [0,1]",
        ),
        ("guard v[2] == 0;", "the index 2 of `v`"),
        ("sync c[n - 1]!;", "the index -1 of `c`"),
        ("assign v[1] = 32768;", "`v[1]` is assigned 32768"),
        (
            "assign set(small);",
            "`small` is assigned 9, outside its range [0,3], in the function `set`",
        ),
        ("assign narrow(2);", "`k` is assigned 2"),
        ("assign narrow(1);", "an assertion fails"),
        ("assign n = two();", "the result 2"),
        ("assign n = none();", "without a `return`"),
        ("assign n = 1 / n;", "divided by zero"),
        ("assign n = 1 << n - 1;", "shifted by -1"),
        ("assign n = INT32_MAX + 1 > 0;", "overflows"),
        ("assign x = n - 1;", "negative"),
        ("guard bump();", "`n` is assigned outside an update"),
        ("assign spin();", "still no result"),
        ("assign deep(1);", "recursion never ends"),
        ("assign wide();", "local values"),
    ] {
        let model = one_edge(&declarations, labels);
        assert_refused(answer(&model, "control: A<> P.z"), words, 3);
        assert_refused(
            answer(&model.replace("while (true)", ""), "A[] v[3]").map_err(|it| it.at_line(9)),
            "in the query",
            9,
        );
        if !words.contains("result") {
            assert_refused(
                answer(&model, "control: A[] true"),
                "on the edge P.a->P.z, ",
                3,
            );
        }
    }
    let unreachable = one_edge("int v[2];", "guard x < 0 && v[2] == 0; assign n = 1 / 0;");
    assert_verdicts(&unreachable, &[("E<> P.z", false)]);
}

#[test]
fn faulty_labels_are_refused_with_their_line() {
    for (labels, words) in [
        ("guard x < 1 || y < 1;", "disjunction"),
        ("guard x != 1;", "`!=`"),
        ("guard x + y < 1;", "sums and multiples"),
        ("guard 2 * x < 1;", "sums and multiples"),
        ("guard (x < 1) == b;", "is used as a number"),
        ("guard x;", "a clock (`x`) is used as a number"),
        ("guard f(1);", "`f` is not declared"),
        ("guard n[0];", "used as an array"),
        ("guard n.a;", "used as a record"),
        ("guard x < 1.5;", "floating-point"),
        ("guard sqrt(n);", "floating-point"),
        ("guard P.a;", "outside queries"),
        ("guard n < 99999999999;", "below 2^31"),
        ("guard nn;", "did you mean `n`"),
        ("guard x > 1; sync u!;", "urgent channel"),
        ("sync n!;", "used as a channel"),
        ("select i : int[0,n];", "must be a constant"),
        ("assign x = y;", "only be set to an integer"),
        ("assign K = 1;", "not a variable"),
        ("assign T[0] = 1;", "`T` is constant"),
        ("assign set(T[0]);", "`T` is constant"),
        ("assign set(1);", "reference"),
        ("assign set();", "takes 1 argument"),
        ("assign n = set(n);", "`void`"),
    ] {
        let declarations = "urgent chan u; const int T[1] = { 0 }; void set(int &r) {}";
        assert_refused(parse(&one_edge(declarations, labels)), words, 3);
    }
}

#[test]
fn faulty_xta_is_refused_with_its_line() {
    for (declaration, words) in [
        ("double d;", "floating-point numbers (`double`)"),
        ("hybrid clock h;", "hybrid clocks"),
        ("import \"lib\" { int f(); };", "external functions"),
        ("int[1,5] n;", "starts at 0, outside its range"),
        ("int[5,1] n;", "is empty"),
        ("const int n = 2147483647 + 1;", "overflows"),
        ("int m; const int n = m;", "must be a constant"),
        ("int f(int k) { int a[k]; return 0; }", "must be a constant"),
        ("int a[2] = { 1 };", "list of 1, and needs 2"),
        ("int a[0];", "not positive"),
        ("int a[2000000000];", "over 4194304 values"),
        (
            "bool a[50000][50000][50000][50000][50000];",
            "over 4194304 values",
        ),
        (
            "struct { int a, b; } r = { b: 1, 2 };",
            "one value for each field",
        ),
        (
            "struct { int a, b; } r = { 1, a: 2 };",
            "one value for each field",
        ),
        (
            "int n; void __ON_BEGIN__() { n = 1; }",
            "hooks (`__ON_BEGIN__`)",
        ),
        ("void f() { break; }", "only in loops"),
        ("clock now, now;", "declared twice"),
        ("/* open", "never closed"),
    ] {
        assert_refused(parse(&OVEN.replace("clock now;", declaration)), words, 4);
    }
    for (from, to, words, line) in [
        ("t <= LONGEST", "t' == 0", "stopwatches", 9),
        (
            "served, burnt;",
            "served, burnt, done;",
            "declared twice",
            9,
        ),
        ("init dough;", "init duogh;", "did you mean `dough`", 10),
        ("system Loaf;", "system Loaf, Loaf;", "listed twice", 18),
        (
            "system Loaf;",
            "L = Loaf(1); system L;",
            "takes 0 arguments",
            18,
        ),
        ("system Loaf;", "L = L(); system L;", "not a template", 18),
        ("Loaf()", "Loaf(int n)", "needs an argument", 18),
        (
            "Loaf()",
            "Loaf(int[0,999] a, int[0,999] b)",
            "over 100000 processes",
            18,
        ),
    ] {
        assert_refused(parse(&OVEN.replace(from, to)), words, line);
    }
    let strict = OVEN.replace("t <= LONGEST", "t < LONGEST");
    assert_refused(
        answer(&strict, "control: A<> Loaf.served"),
        "strict invariants",
        9,
    );
    assert_verdicts(&strict, &[("Loaf.baking --> Loaf.done", true)]);
    let broken = OVEN.replace("state dough,", "state dough { t >= 1 },");
    assert_refused(
        answer(&broken, "A[] true"),
        "breaks the invariant of Loaf.dough",
        9,
    );
}

#[test]
fn xml_is_read_with_its_queries_and_without_what_is_unknown() {
    let edited = CROSSING
        .replace(
            "<name>far</name>",
            "<label kind=\"exponentialrate\">1:2</label><note/>",
        )
        .replace("\"false\"", "\"no\" weight=\"2\"")
        .replace("</nta>", "<simulator><trace/></simulator></nta>");
    let (mut file, budget) = (parse(&edited).unwrap(), Budget::unlimited());
    let queries = file.embedded_queries(&budget).unwrap().into_iter();
    let verdicts = queries.map(|query| match query.request.unwrap() {
        Request::Decide { property, .. } => (
            query.line,
            file.answer(&property, false, &budget).unwrap().satisfied,
        ),
        other => panic!("{other:?}"),
    });
    assert_eq!(verdicts.collect::<Vec<_>>(), [(53, true), (57, false)]);
    assert_verdicts(&edited, &[("E<> Express._id0 && Express.t > 1", true)]);
    let committed = CROSSING.replace("<name>far</name>", "<committed/>");
    assert_verdicts(
        &committed,
        &[("E<> Express._id0 && Gate.down && Local._id0", false)],
    );
}

#[test]
fn leftovers_in_xml_are_skipped_with_a_warning() {
    let edited = CROSSING
        .replace(
            "near--</label>",
            "near--</label><label kind=\"gaurd\">false</label><label kind=\"probability\">0.5</label>",
        )
        .replace(
            "<system>",
            "<template><name>Draft</name><declaration>double d;</declaration></template><system>",
        );
    let file = parse(&edited).unwrap();
    let [label, draft] = file.warnings() else {
        panic!("{:?}", file.warnings());
    };
    assert!(label.line == 24 && label.message.contains("did you mean `guard`"));
    assert!(draft.message.contains("unused template") && draft.message.contains("`double`"));
    assert_verdicts(&edited, &[("E<> Local.crossing", true)]);
    let used = parse(&edited.replace("system ", "system Draft, "));
    assert_refused(used, "floating-point", draft.line);
}

#[test]
fn the_syntax_of_uppaal_3_is_read() {
    let model = "const N 2, STEP[2] { 1, N + 1 }; const LAST N; int[0,9] one, other; clock x; chan c;
        process P(int[0,9] a, b; const first, second; clock t) { state s { t <= 5, t =< 4 }, z; init s;
            trans s -> z { guard t => first, a == 0; assign a := STEP[1], b := second; }; }
        Q := P(one, other, N, LAST + 5, x); system Q;";
    assert_verdicts(
        model,
        &[
            ("control: A<> one == 3 && other == 7", true),
            ("E<> Q.z && x < 2", false),
            ("E<> Q.s && x > 4", false),
        ],
    );
    let strategy = answer(model, "control: A<> Q.z").unwrap().strategy.unwrap();
    assert!(
        strategy.contains("{ t >= first && a == 0, tau,"),
        "{strategy}"
    );
}

#[test]
fn only_uppaal_3_passes_a_variable_by_reference_unasked() {
    for (constant, is_shared) in [("const K 1;", true), ("const int K = 1;", false)] {
        let model = format!(
            "{constant} int n; process P(int own) {{ state a; init a; trans a -> a {{ assign own := K; }}; }}
            Q := P(n); system Q;"
        );
        assert_verdicts(&model, &[("E<> n == 1", is_shared)]);
        assert_eq!(parse(&model).unwrap().warnings().is_empty(), is_shared);
    }
}

#[test]
fn xta_may_hold_queries_and_weights() {
    let model =
        one_edge("", "probability 0.5;").replace("system P;", "control = P(); system control;");
    let mut file = parse(&(model + "\nquery { E<> control.z }")).unwrap();
    let budget = Budget::unlimited();
    let query = file.embedded_queries(&budget).unwrap().remove(0);
    let Ok(Request::Decide { property, .. }) = query.request else {
        panic!("{query:?}");
    };
    assert!(query.line == 4 && file.answer(&property, false, &budget).unwrap().satisfied);
}

#[test]
fn faulty_xml_is_refused_with_its_line() {
    let label = "<label kind=\"assignment\">near--</label>";
    for (from, to, words, line) in [
        (
            "<location id=\"id0\"",
            "<location urgent=\"true\" id=\"id0\"",
            "<urgent/>",
            10,
        ),
        (
            "controllable=",
            "controlable=",
            "did you mean `controllable`?",
            14,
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
        (label, &label.repeat(2), "is repeated", 24),
        ("near--", "near--,\n\nfar--", "not declared", 26),
        ("near--", "&other;", "is not expanded", 24),
        ("near--", "near<b/>--", "inside the text", 24),
        ("</nta>", "", "ends before", 62),
    ] {
        assert_refused(parse(&CROSSING.replace(from, to)), words, line);
    }
}

#[test]
fn queries_are_one_a_line_and_fail_one_by_one() {
    let text = "// first\ncontrol: A<>Loaf.done\n/* two\nlines */\nstrategy s = control:A[] now != 3 or \\\n Loaf.t > 0\n\
        nonsense\nsaveStrategy(\"/a//b.txt\", s) // last";
    let queries = parse(OVEN)
        .unwrap()
        .queries(text, &Budget::unlimited())
        .unwrap();
    let read = queries.iter().map(|query| match &query.request {
        Ok(Request::Decide { name, .. }) => format!("{} {name:?}", query.line),
        Ok(Request::Save { path, name }) => format!("{} {} {name}", query.line, path.display()),
        Err(error) => format!("error at {:?}", error.line()),
    });
    assert_eq!(
        read.collect::<Vec<_>>(),
        [
            "2 None",
            "5 Some(\"s\")",
            "error at Some(7)",
            "8 /a//b.txt s"
        ]
    );
}

#[test]
fn other_queries_are_refused_by_name() {
    for (query, words) in [
        ("E<> control: A<> Loaf.served", "cooperation"),
        ("control_t*(9,1): A<> Loaf.served", "time-optimal"),
        (
            "{ Loaf.done } control: A<> Loaf.served",
            "partial observation",
        ),
        ("Pr[<=10](<> Loaf.done)", "statistical"),
        ("E[<=10; 5](max: now)", "statistical"),
        ("simulate [<=10] { now }", "statistical"),
        ("strategy s = minE(now) [<=9] : <> Loaf.done", "learning"),
        ("sup: now", "`sup`"),
        ("control: E<> Loaf.served", "after `control:`"),
        ("control: A[] A<> Loaf.served", "Büchi"),
        ("A<> Loaf.served under s", "under a strategy"),
        ("control: A<> Loaf.serve", "did you mean `served`"),
        ("control: A<> Loaf(1).served", "no process `Loaf(1)`"),
        ("control: A<>", "expected an expression"),
    ] {
        assert_refused(answer(OVEN, &format!("\n{query}\n")), words, 2);
    }
}

#[test]
fn words_that_old_releases_group_otherwise_get_a_warning() {
    for (guard, warnings) in [
        ("not b && b", 1),
        ("not n == 2", 1),
        ("b and b || b", 1),
        ("b || b and b", 1),
        ("not b and b or b", 0),
    ] {
        let file = parse(&one_edge("", &format!("guard {guard};"))).unwrap();
        let lines: Vec<usize> = file.warnings().iter().map(|it| it.line).collect();
        assert_eq!(lines, vec![3; warnings], "{guard}");
    }
    assert_verdicts(&one_edge("", "guard not b && b;"), &[("E<> P.z", false)]);
}

#[test]
fn depth_is_bounded_and_length_is_not() {
    let many = |text: &str| text.repeat(5_000);
    for deep in [
        "(",
        "!",
        "- ",
        "f(",
        "n[",
        "b imply ",
        "b ? 1 : ",
        "n = ",
        "1 < 1 + (",
        "sum (i : int[0,0]) ",
        "sum (i : int[0,",
    ] {
        assert_refused(
            parse(&one_edge("", &format!("guard {} n;", many(deep)))),
            "nested over",
            3,
        );
    }
    let chained: String = (1..1100)
        .map(|it| format!("typedef t{} t{it}[1];", it - 1))
        .collect();
    for deep in [
        format!("void f() {}", many("{")),
        format!("void f() {{ {}", many("if (b) ")),
        format!("int v = {}", many("{")),
        format!("int v = n{};", many(".a")),
        many("struct { "),
        format!("int v = (sum (i : int[0, n{0}]) 1){0};", ".a".repeat(600)),
        format!("typedef int t0; {chained}"),
    ] {
        assert_refused(parse(&one_edge(&deep, "")), "nested over", 1);
    }
    assert_refused(parse(&many("<nta>")), "nested elements", 1);
    let long = format!(
        "int f() {{ {} return {} 1; }}",
        many("if (b) n = 1; else ") + ";",
        many("1 + n + ")
    );
    let guard = format!(
        "guard {} {} f() == 5001 {};",
        many("x < 1 && "),
        "(".repeat(100),
        ")".repeat(100)
    );
    assert_verdicts(&one_edge(&long, &guard), &[("E<> P.z", true)]);
    assert_effect("", &format!("n = {}n + 1", "!".repeat(990)), "n == 1");
}

#[test]
fn generated_code_may_nest_hundreds_deep() {
    let wrapped = |before: &str, core: &str, after: &str, depth| {
        before.repeat(depth) + core + &after.repeat(depth)
    };
    for guard in [
        wrapped("(", "x < 1", " && !b)", 990),
        wrapped("!(!b && ", "!b", ")", 330),
        wrapped("b ? 0 : ", "1", "", 990),
        wrapped("same(", "1", ")", 990),
        wrapped("v[", "0", "]", 990) + " == 0",
        wrapped("forall (i : int[0,0]) ", "!b", "", 990),
        "count(500) == 500".to_owned(),
    ] {
        let declarations = "int v[1]; int same(int k) { return k; } int count(int k) { return k ? count(k - 1) + 1 : 0; }";
        let model = one_edge(declarations, &format!("guard {guard};"));
        assert_verdicts(&model, &[("control: A<> P.z", true), ("A[] P.a", false)]);
    }
    let endless = format!(
        "int f(int k) {{ return {}; }}",
        wrapped("abs(", "f(k)", ")", 900)
    );
    assert_refused(
        answer(&one_edge(&endless, "guard f(0);"), "E<> P.z"),
        "recursion never ends",
        3,
    );
}

#[test]
fn damaged_models_and_queries_are_answered_or_refused() {
    const QUERIES: &str =
        "control: A[ (now - Loaf.t <= 3 && !Loaf.burnt) U Loaf.served ]\nLoaf.done --> deadlock\n";
    let mut random = fastrand::Rng::with_seed(3);
    for sample in [CROSSING, LIFT, QUERIES] {
        let mut accepted = 0;
        for _ in 0..mutations() {
            let text =
                String::from_utf8_lossy(&mutate(sample.as_bytes(), &mut random)).into_owned();
            let (model, queries) = match sample {
                QUERIES => (OVEN, &*text),
                _ => (&*text, "A[] true"),
            };
            let budget = Budget::new(Some(std::time::Duration::from_millis(20)), None, None);
            let result = ModelFile::parse(model, &budget).and_then(|mut file| {
                for query in file.queries(queries, &budget)? {
                    if let Request::Decide { property, .. } = query.request? {
                        file.answer(&property, true, &budget)?;
                    }
                }
                Ok(())
            });
            accepted +=
                usize::from(result.is_ok() || result.is_err_and(|it| it.is_out_of_budget()));
        }
        assert!(
            0 < accepted && accepted < mutations(),
            "{accepted} accepted"
        );
    }
}
