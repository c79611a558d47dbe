//! Each format is rewritten to exactly the expected bytes.

use super::*;
use crate::plan::ReadOptions;

/// In `marked`, `«old→new»` is a change. The edits are found by reading both versions.
fn rewrites(marked: &str, encode: impl Fn(&str) -> Vec<u8>) {
    let version = |side: usize| {
        let pieces = marked.split(['«', '»']).enumerate();
        let pick = |(at, piece): (usize, &str)| match at % 2 {
            0 => piece.to_owned(),
            _ => piece.split('→').nth(side).unwrap().to_owned(),
        };
        encode(&pieces.map(pick).collect::<String>())
    };
    let [old, new] = [0, 1]
        .map(|side| Plan::from_bytes("test", version(side), &ReadOptions::default()).unwrap());
    let written = old.rewritten(&new).unwrap().source.unwrap();
    assert_eq!(
        String::from_utf8_lossy(&written),
        String::from_utf8_lossy(&version(1))
    );
    assert_eq!(*written, version(1));
}

fn utf8(text: &str) -> Vec<u8> {
    text.into()
}

const PLAN: &str = "[INFO] 3 flaws, horizon = 7
HORIZON = «20→25» # was [0,20] in café
plan { timelines { empty { }
  arm { token 1 uncontrollable { Lift(3,[4]) [ 0 , /* 20 */ «2e1→25» ] [«5→6»,«infty→9»] }
        unallocated 2 { [0,«20.0→infty»]«→ [0,4]» } } }
  relations {
    arm 1 MEETS [0, 0] arm 2
    arm 1 contains«→ [0,infty] [-1.5,infty]» arm 2
    arm 1 overlaps [0,3]«→ [-2,infty]» arm 2
    arm 2 ends_before «15→16» } }
observation { timelines { sky { token 1 { Dark [1,«inf→4»] [1,4] } } } }
Plan (H=20) [0,20]
";

#[test]
fn a_plan_keeps_its_comments_layout_and_log() {
    rewrites(PLAN, utf8);
}

#[test]
fn a_file_keeps_its_encoding_and_line_ends() {
    let windows = PLAN.replace('\n', "\r\n");
    rewrites(&format!("\u{feff}{windows}\x1a"), utf8);
    rewrites(&windows, |text| {
        text.chars().map(|c| u8::try_from(c).unwrap()).collect()
    });
    let endless = PLAN.replace("«infty→9»", "«∞→9»");
    rewrites(&endless.replace('\n', "\r"), utf8);
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        for mark in ["", "\u{feff}"] {
            rewrites(&format!("{mark}{endless}"), |text| {
                text.encode_utf16().flat_map(order).collect()
            });
        }
    }
}

#[test]
fn what_reading_ignores_stays() {
    let coloured = PLAN.replace("«20→25»", "\x1b[1;20m«20→25»\x1b[0m");
    let spaced = coloured
        .replace(" , ", "\u{a0},\u{200b} ")
        .replace("arm", "e\u{301}\u{212a}arm");
    rewrites(&format!("```text\n{spaced}```\n"), utf8);
}

#[test]
fn a_json_plan_gains_the_intervals_that_it_left_out() {
    rewrites(
        r#"{"format": "flextga-plan", "version": 1,
  "relations": [
    {"subject": "a.1", "relation": "before"«→, "bounds": [[-1,null]]», "target": "a.2"},
    {"subject": "a.1", "relation": "contains", "bounds": [[0, «3→null»] «→,[-2,null]»], "target": "a.2"},
    {"subject": "a.1", "relation": "after", "bounds": [«→[-2,null]»], "target": "a.2"},
    {"subject": "a.1", "relation": "ends_before", "time": «"4"→5»}],
  "timelines": [{"name": "a", "tokens": [
    {"duration": [«1→2», «Infinity→8»], "id": 1, "value": "Infinity", "end": [0, «9→12.5»]},
    {"id": 2, "end": [0, null]«→, "duration": [0,3]»},
    {"id": 3, "end": [0, null], "duration": «null→[1,null]»}]}],
  "horizon": «9→12.5»}"#,
        utf8,
    );
}

#[test]
fn a_plain_network_keeps_its_names_and_comments() {
    rewrites(
        "# KIND OF NETWORK\nSTNU\n# Num Time-Points\n3\n# Num Ordinary Edges\n3\n# Num Contingent Links\n1
# Time-Point Names\nZ '5 5' 5\n# Ordinary Edges\nZ inf 5\n '5 5'  «5→7» 5 # 5\n5 «-5→-4» Z
# Contingent Links\n'5 5' «1→2» «5→4.5» 5\n",
        utf8,
    );
}

#[test]
fn heatlab_keeps_what_bounds_nothing() {
    rewrites(
        r#"{"constraints": [
  {"first_node": 1, "second_node": 2, "type": "stc", "min_duration": -Infinity, "max_duration": "inf"},
  {"first_node": 1, "second_node": 2, "type": "stcu", "min_duration": «1.0→1.5», "max_duration": «"inf"→4»},
  {"first_node": 1, "second_node": 2, "type": "stc", "min_duration": «2→0», "max_duration": «3→"inf"»}],
 "nodes": [{"node_id": 1}, {"node_id": 2, "min_domain": 0, "max_domain": «9.0→11»}]}"#,
        utf8,
    );
}

#[test]
fn graphml_is_rewritten_in_both_dialects() {
    rewrites(
        r#"<?xml version="1.0"?><graphml><key id="v" for="edge" attr.name="Value"><default>3</default></key>
<graph><node id="Z"/><node id="a"/><node id="b&amp;:5"/><node id="c"/>
<edge source="Z" target="a"><data key="v">inf</data></edge><edge source="Z" target="a"><data key="v">8</data></edge>
<edge source="Z" target="a"><!-- 8 --><data key="v"> <![CDATA[«8→9»]]> </data></edge>
<edge source="Z" target="c"«/>→><data key="v">4</data></edge>»
<edge source="Z" target="c">«→<data key="v">5</data>»</edge>
<edge source="a" target="b&amp;:5"><data key="Type">contingent</data><data key="v">«7→8»</data>
  <data key="LabeledValue">LC(b&amp;:5):«1→2»</data></edge>
<edge source="b&amp;:5" target="a"><data key="Type">contingent</data><data key="v"/>
  <data key="LabeledValue">UC(b&amp;:5):«-5→-4»</data></edge>
<edge source="c" target="a"><data key="Type">contingent</data><data key="v">«0→-1»</data></edge>
<edge source="a" target="c"><data key="Type">contingent</data><data key="v">«6→5»</data></edge>
</graph></graphml>"#,
        utf8,
    );
}
