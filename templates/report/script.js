"use strict";
// Names reach the page only as text nodes and attribute values, never as markup.
// A token is known by the event that is its end; event 0 is the origin. Times are exact strings.

const data = JSON.parse(document.getElementById("data").textContent);
const $ = (id) => document.getElementById(id);

const BAR_MIDDLE = 19, BAR_BOTTOM = 35, LANE_HEIGHT = 6, MOST_LANES = 6;
const FONT = getComputedStyle(document.body).fontFamily;
const LEAST_STEP = 22, LEAST_LABELLED = 30, WIDEST_CHART = 1e6;

const tokens = [];
data.rows.forEach((row, at) => row.tokens.forEach((token) => {
  tokens[token.event] = Object.assign(token, { row: at, external: row.external });
}));
const conflict = data.reason ? data.reason.conflict : [];
const conflictTokens = new Set(conflict.flatMap((bound) => bound.tokens));
const conflictWindows = new Set(conflict.filter((bound) => bound.window).flatMap((bound) => bound.tokens));

const STATUSES = { safe: ["yes", "safe"], "at-risk": ["undecided", "at risk"], lost: ["no", "lost"] };

const state = { view: data.views[0], token: null, bound: null };
let layout;

/** The logged execution, while it is the schedule on show. */
const execution = () => (state.view === data.views[0] ? data.execution : null);
const fateOf = (token) => execution()?.fates[token.event];
const inConflict = (token) => !execution() && conflictTokens.has(token.event);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const classes = (flags) => Object.keys(flags).filter((name) => flags[name]).join(" ");
const interval = ([min, max]) => `[${min}, ${max ?? "∞"}]`;
const rounded = (time) => String(Number(time.toPrecision(7)));

const ruler = document.createElement("canvas").getContext("2d");
const textWidth = (text, font) => Object.assign(ruler, { font: `${font} ${FONT}` }).measureText(text).width;
const longestName = data.rows.reduce((most, row) => Math.max(most, textWidth(row.name, "600 13px")), 62);

// The time axis

/** Position by time, as a fraction of the track, with ticks at round numbers. */
function linearAxis(times, width) {
  const last = times.reduce((a, b) => Math.max(a, b), 0) || 1;
  // Windows often reach to a distant horizon, which would leave the schedule no room.
  const windows = tokens.reduce((most, token) => Math.max(most, Number(token.end?.[1] ?? 0)), last);
  const span = Math.min(windows, last * 1.25);
  const rough = span / Math.max(2, width / 80), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => power * factor >= rough);
  const ticks = Array.from({ length: Math.floor(span / step + 1e-9) + 1 }, (_, at) => at * step);
  return { span, ticks, at: (time) => Math.min(time / span, 1) };
}

/** Gives equal room to each stretch between two instants at which something ends. */
function evenAxis(instants, width) {
  const steps = instants.length - 1;
  const at = (time) => {
    let low = 0, high = steps;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (instants[middle] <= time) low = middle; else high = middle;
    }
    return Math.min((low + (time - instants[low]) / (instants[high] - instants[low])) / steps, 1);
  };
  const room = 10 + 7 * instants.reduce((most, time) => Math.max(most, rounded(time).length), 0);
  const every = Math.ceil(room / (width / steps));
  return { span: instants[steps], ticks: instants.filter((_, index) => index % every === 0), at };
}

function measure() {
  const times = state.view.times.map(Number);
  const moments = execution() ? [execution().now, ...execution().turns.map((turn) => turn.time)].map(Number) : [];
  const instants = [...new Set(times.concat(moments))].sort((a, b) => a - b);
  const even = $("spread").checked && instants.length > 1;
  const names = Math.min(longestName + 20, $("scroller").clientWidth / 5), margins = names + 26;
  const visible = Math.max($("scroller").clientWidth - margins, 200);
  const crowded = even && instants.length * LEAST_STEP > 2 * visible;
  const width = Math.min((crowded ? instants.length * LEAST_STEP : visible) * 2 ** $("zoom").value, WIDEST_CHART);
  const axis = even ? evenAxis(instants, width) : linearAxis(instants, width);
  return { times, width, names, margins, axis, x: (time) => axis.at(Number(time)) * width, bars: [], windows: [], tops: [] };
}

/** Whether drawing to scale would leave many tokens too short for a label. */
function needsSpreading() {
  const { times, x } = measure();
  const lengths = tokens.flatMap((token) => (token.value ? x(times[token.event]) - x(times[token.start]) : []));
  return lengths.filter((length) => length > 0 && length < LEAST_LABELLED).length > lengths.length / 5;
}

// The chart

/** The value and the id if both fit. The conflict names tokens by id, so there the id comes first. */
function barLabel(token, room) {
  const text = token.value ?? (token.id === null ? token.label : ""), id = token.id ?? "";
  if (room < 8) return [];
  const textRoom = textWidth(text, "12px"), idRoom = textWidth(id, "10px");
  if (textRoom + idRoom + 6 <= room) return [text, " ", html("small", {}, id)];
  if (inConflict(token) && id && idRoom <= room + 2) return [html("b", {}, id)];
  return textRoom <= room ? [text] : [html("span", {}, text)];
}

function tokenBar(token) {
  const left = layout.x(layout.times[token.start]), width = layout.x(layout.times[token.event]) - left;
  const node = token.start === token.event;
  const bar = html("button", {
    class: classes({
      token: true, uncontrollable: token.uncontrollable, external: token.external, node,
      idle: !token.value && token.id !== null, instant: !node && width < 1, conflict: inConflict(token),
      pending: fateOf(token)?.ended === false, departed: fateOf(token)?.departure,
    }),
    style: `left:${left}px;` + (width >= 1 ? `width:${width}px` : ""),
    title: `${heading(token)}\n${facts(token).join("\n")}`,
    "aria-label": heading(token),
  });
  bar.append(...barLabel(token, width - 4));
  bar.onclick = () => select(state.token === token ? null : token, null);
  return (layout.bars[token.event] = bar);
}

/** Each window goes in the first lane with room for it. Past the last lane they overlap. */
function windowMarks(row) {
  const lanes = [], marks = [];
  for (const token of row.tokens) {
    const [min, max] = token.end ?? ["0", null];
    if (min === "0" && max === null) continue;
    const left = layout.x(min), right = max === null ? layout.width : layout.x(max), end = layout.x(layout.times[token.event]);
    let lane = lanes.findIndex((taken) => taken + 5 < Math.min(left, end));
    if (lane < 0) lane = lanes.length < MOST_LANES ? lanes.length : token.event % MOST_LANES;
    lanes[lane] = Math.max(lanes[lane] ?? 0, right, end);
    const top = BAR_BOTTOM + lane * LANE_HEIGHT;
    const kind = classes({ uncontrollable: token.uncontrollable, external: token.external, conflict: !execution() && conflictWindows.has(token.event) });
    const open = max === null || Number(max) > layout.axis.span ? "open" : "";
    layout.windows[token.event] = html("i", { class: `window ${open} ${kind}`, style: `left:${left}px;width:${right - left}px;top:${top}px` });
    marks.push(layout.windows[token.event]);
    if (fateOf(token)?.ended === false) continue;
    marks.push(html("i", { class: `dot ${kind}`, style: `left:${end}px;top:${top}px` }));
    const [missFrom, missTo] = end < left ? [end, left] : [right, end];
    if (missTo > missFrom) marks.push(html("i", { class: "miss", style: `left:${missFrom}px;width:${missTo - missFrom}px;top:${top}px` }));
  }
  return { lanes: lanes.length, marks };
}

/** When a token was due to end, and the stretch by which it missed that. */
function dueMarks(token) {
  const { due, departure } = fateOf(token) ?? {};
  if (!due) return [];
  const left = layout.x(due[0]), right = due[1] === null ? layout.width : layout.x(due[1]), end = layout.x(layout.times[token.event]);
  const mark = (kind, from, to) => html("i", { class: kind, style: `left:${from}px;width:${to - from}px` });
  const excess = !departure ? [] : [end < left ? mark("excess", end, left) : mark("excess", right, end)];
  return [mark(due[0] === due[1] ? "due point" : "due", left, right), ...excess];
}

const statusChanges = () => execution().turns.filter((turn, at, turns) => turn.status !== turns[at - 1]?.status);

function statusRow() {
  const changes = statusChanges();
  const stretches = changes.map((turn, at) => {
    const left = layout.x(turn.time), width = layout.x(changes[at + 1]?.time ?? execution().now) - left;
    const [tone, name] = STATUSES[turn.status], title = `${name} from ${turn.time}${turn.why ? `: ${turn.why}` : ""}`;
    return html("span", { class: `stretch ${tone}`, style: `left:${left}px;width:${width}px`, title }, width > 42 ? name : "");
  });
  return html("div", { class: "row status" }, html("div", { class: "name" }, "status"), html("div", { class: "track" }, stretches));
}

function timelineRow(row) {
  const { lanes, marks } = $("show-windows").checked ? windowMarks(row) : { lanes: 0, marks: [] };
  return html("div", { class: classes({ row: true, external: row.external }), style: `height:${BAR_BOTTOM + 4 + lanes * LANE_HEIGHT}px` },
    html("div", { class: "name", title: row.name }, row.name),
    html("div", { class: "track" }, row.tokens.map(tokenBar), marks, row.tokens.flatMap(dueMarks)));
}

function axisRow() {
  const ticks = layout.axis.ticks.map((time) => html("span", { class: "tick", style: `left:${layout.x(time)}px` }, rounded(time)));
  const name = html("div", { class: "name" }, $("spread").checked ? "not to scale" : "");
  return html("div", { class: "row axis" }, name, html("div", { class: "track" }, ticks));
}

function drawChart() {
  layout = measure();
  const { axis, x } = layout;
  const scale = axisRow();
  const rows = data.rows.map(timelineRow);
  $("chart").style.setProperty("--names", `${layout.names}px`);
  $("chart").style.width = `${layout.width + layout.margins}px`;
  $("chart").replaceChildren(html("div", {}, scale, execution() ? statusRow() : [], rows, rows.length > 10 ? axisRow() : []));
  layout.left = scale.lastChild.offsetLeft;
  layout.tops = rows.map((row) => row.offsetTop);
  const bottom = rows.length ? rows.at(-1).offsetTop + rows.at(-1).offsetHeight : 22;
  const line = (time, kind) => svg("line", { class: kind, x1: layout.left + x(time), x2: layout.left + x(time), y1: 22, y2: bottom });
  const changes = execution() ? statusChanges().slice(1).map((turn) => line(turn.time, STATUSES[turn.status][0])) : [];
  layout.arrows = svg("svg", { class: "arrows" });
  $("chart").append(svg("svg", { class: "grid" }, axis.ticks.map((time) => line(time, ""))), svg("svg", { class: "changes" }, changes), layout.arrows);
  drawEmphasis();
}

/** A curve from one token's start or end to another's. */
function arrow([from, to]) {
  const place = ([event, token]) => [layout.left + layout.x(layout.times[event]), layout.tops[tokens[token].row] + BAR_MIDDLE];
  let [x1, y1] = place(from), [x2, y2] = place(to);
  const down = Math.sign(y2 - y1), enters = down || 1, half = 13;
  y1 += down ? down * half : -half;
  y2 -= enters * half;
  const bend = down ? Math.min(40, Math.abs(y2 - y1) * 0.6) : Math.min(18, 8 + Math.abs(x2 - x1) / 12);
  return [
    svg("path", { d: `M${x1} ${y1} C${x1} ${y1 + (down || -1) * bend} ${x2} ${y2 - enters * (bend + 4)} ${x2} ${y2 - enters * 4}` }),
    svg("circle", { cx: x1, cy: y1, r: 2.5 }),
    svg("polygon", { points: `${x2},${y2} ${x2 - 3.5},${y2 - enters * 7} ${x2 + 3.5},${y2 - enters * 7}` }),
  ];
}

const relationsOf = (token) => data.relations.filter((relation) => relation.tokens.includes(token.event));

function drawEmphasis() {
  const chosen = state.bound ? [state.bound] : state.token ? relationsOf(state.token) : [];
  const related = new Set(chosen.flatMap((bound) => bound.tokens));
  const selected = new Set(state.bound ? state.bound.tokens : [state.token?.event]);
  $("chart").classList.toggle("focused", Boolean(state.token || state.bound));
  layout.bars.forEach((bar, event) => {
    bar.classList.toggle("selected", selected.has(event));
    bar.classList.toggle("related", related.has(event));
    layout.windows[event]?.classList.toggle("selected", selected.has(event));
  });
  const group = (kind) => (bound) => svg("g", { class: `${kind} ${bound.assumed ? "observed" : ""}` }, bound.arrows.flatMap(arrow));
  layout.arrows.replaceChildren(svg("g", {},
    ($("show-relations").checked ? data.relations : []).map(group(data.relations.length > 12 ? "background" : "chosen")),
    (state.bound || execution() ? [] : conflict).map(group("conflict")),
    chosen.map(group("chosen"))));
}

// Words

const prose = (text) => text.split("`").map((piece, at) => (at % 2 ? html("code", {}, piece) : piece));
const heading = (token) => (token.value ? `${token.label}: ${token.value}` : token.label);
const control = (token) => (token.external ? "external" : token.uncontrollable ? "uncontrollable" : "controllable");

/** A time in the schedule on show, unless it is of something that has not happened. */
const timeOf = (event) => (event !== 0 && execution()?.fates[event].ended === false ? null : state.view.times[event]);
const dueText = (due) => (due[0] === due[1] ? `at ${due[0]}` : `in ${interval(due)}`);

function facts(token) {
  const start = timeOf(token.start), end = timeOf(token.event), fate = fateOf(token);
  const whole = token.start === token.event ? `here at ${end}` : `here from ${start} to ${end}`;
  return [
    control(token),
    end !== null ? whole : start !== null ? `under way since ${start}` : "yet to come",
    fate?.due && `due ${dueText(fate.due)}`,
    fate?.departure,
    token.duration && `lasts ${interval(token.duration)}`,
    token.end && `ends in ${interval(token.end)}`,
    token.line && `line ${token.line}`,
  ].filter(Boolean);
}

/** A miss is known only by its words, so it is drawn as the relation or the token that has them. */
function located(bound) {
  if (bound.tokens.length) return bound;
  const relation = data.relations.find((it) => it.line === bound.line && it.text === bound.text);
  const token = tokens.find((it) => it?.line === bound.line && bound.text.startsWith(`${it.label} `));
  return Object.assign(bound, { tokens: relation?.tokens ?? (token ? [token.event] : []), arrows: relation?.arrows ?? [] });
}

function boundItem(bound) {
  const button = html("button", { class: "bound" },
    html("small", {}, bound.line ? `line ${bound.line}` : ""),
    html("code", {}, bound.text),
    html("small", {}, bound.note));
  button.onclick = () => {
    select(state.token, state.bound === bound ? null : located(bound));
    layout.bars[bound.tokens[0]]?.scrollIntoView({ block: "center", inline: "nearest", behavior: "smooth" });
  };
  return html("li", {}, button);
}

function select(token, bound) {
  Object.assign(state, { token, bound });
  drawEmphasis();
  drawSelection();
}

function drawSelection() {
  const { token, bound } = state;
  $("selection").hidden = !token && !bound;
  if ($("selection").hidden) return;
  const close = html("button", { class: "close", "aria-label": "Clear the selection" }, "✕");
  close.onclick = () => select(null, null);
  const about = token ? [html("h2", {}, heading(token)), html("p", {}, facts(token).join("  ·  "))] : [];
  $("selection").replaceChildren(close, ...about, html("ul", {}, (token ? relationsOf(token) : [bound]).map(boundItem)));
}

function drawTable() {
  if (!$("table").open) return;
  const executed = (token) => (execution() ? [fateOf(token).due && dueText(fateOf(token).due), fateOf(token).departure] : []);
  const line = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell ?? "")));
  const rows = data.rows.flatMap((row) => row.tokens).map((token) => line("td", [
    token.label, token.value, control(token), timeOf(token.start), timeOf(token.event),
    token.duration && interval(token.duration), token.end && interval(token.end), ...executed(token),
  ]));
  const head = line("th", ["Token", "Value", "Control", "Start", "End", "Duration bounds", "End window", ...(execution() ? ["Due", "Departure"] : [])]);
  $("table").lastChild.replaceChildren(html("table", {}, head, rows));
}

function drawReason() {
  if (!data.reason) return;
  $("reason").hidden = false;
  $("reason").firstElementChild.append(data.reason.title);
  fill($("conflict"), { class: conflict.length > 11 ? "long" : "" }, conflict.map(boundItem));
  fill($("advice"), {}, data.reason.advice.map((text) => {
    const [sentence, ...table] = text.split("\n");
    return html("p", {}, prose(sentence), table.length ? html("code", { class: "table" }, table.join("\n")) : []);
  }));
}

function gauge(shares) {
  const [success, ceiling] = shares.map((share) => `width:${100 * share}%`);
  return html("div", { class: "gauge" }, html("i", { class: "ceiling", style: ceiling }), html("i", { style: success }));
}

function drawRemedies() {
  $("remedies").hidden = data.remedies.length === 0;
  fill($("remedies"), {}, data.remedies.map((card) => html("article", { class: classes({ card: true, impossible: !card.possible }) },
    html("h2", {}, card.title),
    html("p", { class: "headline" }, prose(card.headline)),
    card.gauge ? gauge(card.gauge) : [],
    html("ul", {}, card.bounds.map(boundItem)),
    card.notes.map((note) => html("p", { class: "remark" }, prose(`${note}.`))))));
}

function drawExecution() {
  if (!data.execution) return;
  $("execution").hidden = false;
  $("execution").after($("picture"));
  fill($("turns"), {}, data.execution.turns.map((turn) => html("li", {},
    html("small", {}, `at ${turn.time}`),
    html("span", { class: `badge ${STATUSES[turn.status][0]}` }, STATUSES[turn.status][1]),
    html("div", {}, html("p", {}, prose(turn.what)), turn.why ? html("p", { class: "remark" }, prose(turn.why)) : []))));
  fill($("missed"), {}, data.execution.missed.map(boundItem));
}

function show(view) {
  state.view = view;
  $("conflict-key").hidden = conflict.length === 0 || Boolean(execution());
  for (const key of document.querySelectorAll(".legend .executed")) key.hidden = !execution();
  [...$("views").children].forEach((button, at) => button.setAttribute("aria-pressed", data.views[at] === view));
  $("caption").replaceChildren(...prose(view.caption));
  drawChart();
  drawSelection();
  drawTable();
}

for (const view of data.views) {
  $("views").appendChild(html("button", {}, view.name)).onclick = () => show(view);
}
for (const id of ["show-windows", "spread", "zoom"]) $(id).oninput = drawChart;
$("show-relations").oninput = drawEmphasis;
$("table").ontoggle = drawTable;
$("relations").hidden = data.relations.length === 0;
$("relations").firstChild.append(` (${data.relations.length})`);
$("relations").ontoggle = () => $("relations").lastChild.replaceChildren(html("ul", {}, data.relations.map(boundItem)));
addEventListener("keydown", (event) => event.key === "Escape" && select(null, null));

drawExecution();
drawReason();
drawRemedies();
$("spread").checked = false;
$("spread").checked = needsSpreading();
show(state.view);
let drawnWidth = $("scroller").clientWidth;
new ResizeObserver(() => {
  if (drawnWidth !== (drawnWidth = $("scroller").clientWidth)) drawChart();
}).observe($("scroller"));
