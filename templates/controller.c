/* A controller written by `flextga codegen`. C99, with no heap and no library.
 *
 * Plan:       @PLAN@
 * Reaction:   @REACTION@
 * Resolution: one tick is @TICK@ of the plan's time unit
 *
 * Compile this file by itself. For its declarations, define FLEXTGA_HEADER_ONLY and include it.
 *
 *     static flextga_state state;
 *     flextga_status status = flextga_start(&state);
 *     while (status == FLEXTGA_END || status == FLEXTGA_WAIT) {
 *         wait for a token to end, or on FLEXTGA_END until state.at, and then end state.end[];
 *         status = flextga_report(&state, now, ended, count);
 *     }
 */
#ifndef FLEXTGA_DECLARED
#define FLEXTGA_DECLARED

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Tokens are numbered from 1 to this, in the order of the plan. 0 is no token. */
#define FLEXTGA_TOKENS @TOKENS@
#define FLEXTGA_TICKS_PER_UNIT INT64_C(@TICKS_PER_UNIT@)
/* Later reports are refused, so that no sum can overflow. */
#define FLEXTGA_MAX_TIME (INT64_C(1) << 61)
/* The time of what has not happened. */
#define FLEXTGA_NEVER INT64_MAX

typedef int64_t flextga_time; /* ticks since the start of the plan */
typedef uint32_t flextga_token;

typedef enum {
    FLEXTGA_END,  /* unless something ends sooner, end the tokens `end` at time `at` */
    FLEXTGA_WAIT, /* nothing to do until an uncontrollable token ends */
    FLEXTGA_DONE, /* every token has ended */
    /* The report was ignored: an unknown or repeated token, or a time out of range. */
    FLEXTGA_BAD_REPORT,
    /* After any of these the plan is no longer guaranteed, and every call returns the same. */
    FLEXTGA_WORLD_FAULT,     /* the world left the plan's assumptions */
    FLEXTGA_EXECUTIVE_FAULT, /* a command was missed or never given, or time ran backwards */
    FLEXTGA_CONTROLLER_FAULT /* no answer, or a broken requirement */
} flextga_status;

/* A tournament tree: node k holds the earlier of nodes 2k and 2k + 1. */
struct flextga_agenda {
    flextga_time time[FLEXTGA_TOKENS + 1];
    flextga_token winner[2 * (FLEXTGA_TOKENS + 1)];
};

struct flextga_monitor {
    flextga_time time[FLEXTGA_TOKENS + 1]; /* with what is forced to be happening now */
    struct flextga_agenda deadlines;
};

struct flextga_cursor {
    flextga_time entered;
    uint32_t stage, sightings_taken, moves_made;
};

/* One cursor for each table of stages. */
struct flextga_cursors { struct flextga_cursor of[@STAGE_TABLES@]; };

/* It holds no pointer, so a copy of it resumes an execution. */
typedef struct {
    /* To be read. */
    flextga_status status;
    flextga_time at;
    flextga_token end[FLEXTGA_TOKENS + 1]; /* ascending */
    uint32_t end_count;
    flextga_token culprit; /* after a fault, the token at fault, or 0 */
    flextga_time now;
    flextga_time ended_at[FLEXTGA_TOKENS + 1];

    /* Private. */
    struct flextga_monitor monitors[2];
    struct flextga_agenda due;
    struct flextga_cursors cursors, cursors_after_command;
    flextga_token sightings[FLEXTGA_TOKENS + 1];
    uint32_t sighting_count, pending, started, observed;
    uint32_t missing[FLEXTGA_TOKENS + 1];
    flextga_token unchecked[FLEXTGA_TOKENS + 1];
    uint8_t listed[FLEXTGA_TOKENS + 1];
} flextga_state;

/* Begins an execution at time 0. */
flextga_status flextga_start(flextga_state *state);
/* Reports everything that ended at one instant, commanded or observed; nothing is a heartbeat. */
flextga_status flextga_report(flextga_state *state, flextga_time time, const flextga_token *ended,
                              uint32_t count);
/* A name such as "pm.6" in UTF-8, or a null pointer. */
const char *flextga_token_name(flextga_token token);
/* The token of that name, or 0. */
flextga_token flextga_find_token(const char *name);
/* Whether the controller ends the token, rather than the world. */
int flextga_is_controllable(flextga_token token);

#ifdef __cplusplus
}
#endif
#endif

#ifndef FLEXTGA_HEADER_ONLY

/* Event 0 is the start of the plan, and event k the end of token k. */
#define EVENTS ((uint32_t)FLEXTGA_TOKENS + 1)
#define NEVER FLEXTGA_NEVER
#define STAGE_TABLES @STAGE_TABLES@
/* The second test never fails, but it lets a compiler see that short tables are not overrun. */
#define EACH(i, table, range) \
    for (uint32_t i = (range).first; i != (range).end && i < sizeof table / sizeof table[0]; i++)

enum role { ROLE_ORIGIN, ROLE_CONTROLLABLE, ROLE_UNCONTROLLABLE, ROLE_EXTERNAL };
enum side { ASSUMED, REQUIRED };

struct range { uint32_t first, end; };
struct moment { uint32_t event; int64_t offset; };
struct wait { struct moment until; uint32_t unless; };
struct condition { uint32_t event; struct moment by; uint8_t strict; };
struct move { uint32_t event; struct range after, only_if; uint32_t next; };
struct observation { uint32_t event, next; };
struct stage { struct range moves, observations; };
struct start { uint32_t stage, moves; };
struct token {
    const char *name;
    uint8_t role, has_rule;
    uint32_t table;                   /* the table that follows it, from 1; or 0 */
    uint32_t links;                   /* uncontrollable durations that start here */
    struct range after, waits, lists; /* its rule */
    struct range needed_by, releases; /* the rules that name it, in `related` */
    struct range limits[2];           /* by side, in `moments`: that event is at most that much later */
};

/* How late an uncontrollable end is known. */
static const int64_t delay = @DELAY@;

@TABLES@

static int64_t later(int64_t a, int64_t b) { return a > b ? a : b; }
static int64_t sooner(int64_t a, int64_t b) { return a < b ? a : b; }
static int64_t plus(int64_t time, int64_t offset) { return time == NEVER ? NEVER : time + offset; }
static int is_ours(uint32_t event) { return tokens[event].role == ROLE_CONTROLLABLE; }
static int is_worlds(uint32_t event) { return tokens[event].role >= ROLE_UNCONTROLLABLE; }

static void agenda_replay(struct flextga_agenda *agenda, uint32_t node)
{
    uint32_t left = agenda->winner[2 * node], right = agenda->winner[2 * node + 1];
    int64_t one = agenda->time[left], other = agenda->time[right];
    agenda->winner[node] = one < other || (one == other && left < right) ? left : right;
}

static void agenda_clear(struct flextga_agenda *agenda)
{
    for (uint32_t event = 0; event != EVENTS; event++) {
        agenda->time[event] = NEVER;
        agenda->winner[EVENTS + event] = event;
    }
    agenda->winner[0] = 0;
    for (uint32_t node = EVENTS - 1; node != 0; node--) agenda_replay(agenda, node);
}

static void agenda_set(struct flextga_agenda *agenda, uint32_t event, int64_t time)
{
    if (agenda->time[event] == time) return;
    agenda->time[event] = time;
    for (uint32_t node = (EVENTS + event) / 2; node != 0 && node < EVENTS; node /= 2)
        agenda_replay(agenda, node);
}

static int64_t agenda_first(const struct flextga_agenda *agenda)
{
    return agenda->time[agenda->winner[1]];
}

static int blame(flextga_state *s, uint32_t event)
{
    s->culprit = event;
    return 0;
}

/* Whether one side's limits still hold once it is `now` and these events have happened. */
static int admits(flextga_state *s, enum side side, int64_t now, const uint32_t *events, uint32_t count)
{
    struct flextga_monitor *monitor = &s->monitors[side];
    uint32_t unchecked = 0;
    if (agenda_first(&monitor->deadlines) < now) return blame(s, monitor->deadlines.winner[1]);
    for (uint32_t i = 0; i != count; i++) {
        agenda_set(&monitor->deadlines, events[i], NEVER);
        if (monitor->time[events[i]] == NEVER) s->unchecked[unchecked++] = events[i];
        monitor->time[events[i]] = now;
    }
    while (unchecked != 0) {
        uint32_t event = s->unchecked[--unchecked];
        EACH(i, moments, tokens[event].limits[side]) {
            uint32_t other = moments[i].event;
            int64_t limit = now + moments[i].offset;
            if (sooner(monitor->time[other], now) > limit) return blame(s, event);
            if (monitor->time[other] != NEVER) continue;
            agenda_set(&monitor->deadlines, other, sooner(monitor->deadlines.time[other], limit));
            if (limit != now) continue;
            if (side == ASSUMED && !is_worlds(other)) return blame(s, event);
            monitor->time[other] = now;
            s->unchecked[unchecked++] = other;
        }
    }
    return 1;
}

static int64_t known(const flextga_state *s, uint32_t event)
{
    return plus(s->ended_at[event], is_worlds(event) ? delay : 0);
}

static int64_t time_of(const flextga_state *s, struct moment moment)
{
    return plus(s->ended_at[moment.event], moment.offset);
}

static void reschedule(flextga_state *s, uint32_t event)
{
    int64_t time = NEVER;
    if (tokens[event].has_rule && s->missing[event] == 0 && s->ended_at[event] == NEVER) {
        time = 0;
        EACH(i, moments, tokens[event].after) {
            time = later(time, later(known(s, moments[i].event), time_of(s, moments[i])));
        }
        EACH(i, waits, tokens[event].waits) {
            int64_t over = sooner(time_of(s, waits[i].until), known(s, waits[i].unless));
            time = later(time, later(known(s, waits[i].until.event), over));
        }
        EACH(i, lists, tokens[event].lists) {
            int64_t first = NEVER;
            EACH(j, moments, lists[i]) {
                first = sooner(first, later(known(s, moments[j].event), time_of(s, moments[j])));
            }
            time = later(time, first);
        }
    }
    agenda_set(&s->due, event, time);
}

static void set_time(flextga_state *s, uint32_t event, int64_t time)
{
    s->ended_at[event] = time;
    reschedule(s, event);
    EACH(i, related, tokens[event].needed_by) {
        if (time == NEVER) s->missing[related[i]]++;
        else s->missing[related[i]]--;
        reschedule(s, related[i]);
    }
    EACH(i, related, tokens[event].releases) reschedule(s, related[i]);
}

/* NEVER when the move is not on offer. */
static int64_t move_time(const flextga_state *s, const struct move *move, int64_t entered)
{
    int64_t time = entered;
    if (s->ended_at[move->event] != NEVER) return NEVER;
    EACH(i, moments, move->after) time = later(time, time_of(s, moments[i]));
    EACH(i, conditions, move->only_if) {
        const struct condition *test = &conditions[i];
        int64_t actual = test->event == move->event ? time : s->ended_at[test->event];
        int64_t base = test->by.event == move->event ? time : s->ended_at[test->by.event];
        if (actual == NEVER || base == NEVER || actual > base + test->by.offset - test->strict) return NEVER;
    }
    return time;
}

/* What the stages do next if nothing more is reported. Blocked: something unlisted is known. */
struct offer { int64_t time; const struct move *move; uint32_t table; int blocked; };

/* Takes every sighting that no move precedes. A later report cannot come before them. */
static struct offer offer_of(flextga_state *s, uint32_t table)
{
    struct flextga_cursor *cursor = &s->cursors.of[table];
    struct offer none = {NEVER, 0, table, 0};
    while (cursor->moves_made != starts[table].moves) {
        const struct stage *stage = &stages[cursor->stage];
        const struct observation *taken = 0;
        struct offer best = none;
        int64_t seen;
        EACH(i, moves, stage->moves) {
            int64_t time = move_time(s, &moves[i], cursor->entered);
            if (time < best.time) {
                best.time = time;
                best.move = &moves[i];
            }
        }
        while (cursor->sightings_taken != s->sighting_count
               && tokens[s->sightings[cursor->sightings_taken]].table != table + 1)
            cursor->sightings_taken++;
        if (cursor->sightings_taken == s->sighting_count) return best;
        seen = known(s, s->sightings[cursor->sightings_taken]);
        if (seen > best.time) return best;
        EACH(i, observations, stage->observations) {
            if (!taken && known(s, observations[i].event) == seen) taken = &observations[i];
        }
        if (!taken) {
            none.blocked = 1;
            break;
        }
        cursor->stage = taken->next;
        cursor->entered = later(cursor->entered, seen);
        cursor->sightings_taken++;
    }
    return none;
}

/* The earliest move of any table; blocked if any table is. */
static struct offer offer(flextga_state *s)
{
    struct offer best = offer_of(s, 0);
    for (uint32_t table = 1; table != STAGE_TABLES; table++) {
        struct offer other = offer_of(s, table);
        int blocked = best.blocked || other.blocked;
        if (other.time < best.time) best = other;
        best.blocked = blocked;
    }
    return best;
}

/* 0 when nothing more is commanded for `at`. */
static uint32_t next_at(flextga_state *s, int64_t at)
{
    struct offer next;
    if (agenda_first(&s->due) <= at) return s->due.winner[1];
    next = offer(s);
    if (!next.move || next.time > at) return 0;
    s->cursors.of[next.table].stage = next.move->next;
    s->cursors.of[next.table].entered = at;
    s->cursors.of[next.table].moves_made++;
    return next.move->event;
}

static void sort(uint32_t *items, uint32_t count)
{
    for (uint32_t gap = count / 2; gap != 0; gap /= 2) {
        for (uint32_t i = gap; i < count; i++) {
            uint32_t item = items[i], j = i;
            for (; j >= gap && items[j - gap] > item; j -= gap) items[j] = items[j - gap];
            items[j] = item;
        }
    }
}

/* Finds the commands for `at` by making and unmaking them. */
static void look_ahead(flextga_state *s, int64_t at)
{
    struct flextga_cursors before = s->cursors;
    for (uint32_t event; s->end_count != EVENTS && (event = next_at(s, at)) != 0;) {
        set_time(s, event, at);
        s->end[s->end_count++] = event;
    }
    for (uint32_t i = s->end_count; i != 0; i--) set_time(s, s->end[i - 1], NEVER);
    sort(s->end, s->end_count);
    s->at = at;
    s->cursors_after_command = s->cursors;
    s->cursors = before;
}

static flextga_status decide(flextga_state *s)
{
    int64_t deadline = agenda_first(&s->monitors[ASSUMED].deadlines);
    struct offer next = offer(s);
    int64_t at = sooner(next.time, agenda_first(&s->due));
    /* What the stage lists may still be reported at this instant. */
    if (at < s->now || (next.blocked && deadline != s->now)) return FLEXTGA_CONTROLLER_FAULT;
    /* The policy need not be right beyond a time by which the world must have spoken. */
    if (at != NEVER && at <= deadline) {
        look_ahead(s, at);
        return FLEXTGA_END;
    }
    if (s->pending == 0) return FLEXTGA_DONE;
    return s->started == s->observed && deadline == NEVER ? FLEXTGA_CONTROLLER_FAULT : FLEXTGA_WAIT;
}

/* `events` may be `s->end` itself, which changes only in `decide`. */
static flextga_status record(flextga_state *s, int64_t time, const uint32_t *events, uint32_t count)
{
    s->at = NEVER;
    s->end_count = 0;
    if (!admits(s, ASSUMED, time, events, count)) return FLEXTGA_WORLD_FAULT;
    if (!admits(s, REQUIRED, time, events, count)) return FLEXTGA_CONTROLLER_FAULT;
    s->now = time;
    s->pending -= count;
    for (uint32_t i = 0; i != count; i++) {
        const struct token *token = &tokens[events[i]];
        set_time(s, events[i], time);
        s->started += token->links;
        if (is_ours(events[i])) s->cursors = s->cursors_after_command;
        if (is_worlds(events[i])) s->observed++;
        if (is_worlds(events[i]) && token->table) s->sightings[s->sighting_count++] = events[i];
    }
    return decide(s);
}

/* The controllable tokens of a report, which are `listed`, must be those commanded for its time. */
static int obeys(flextga_state *s, int64_t time, const uint32_t *events, uint32_t count)
{
    uint32_t acted = 0, last = 0;
    if (time < s->now) return 0;
    if (time > s->at) return blame(s, s->end[0]);
    for (uint32_t i = 0; i != count; i++) {
        if (is_ours(events[i])) {
            acted++;
            last = events[i];
        }
    }
    if (acted == 0 && (time < s->at || delay == 0)) return 1;
    if (time < s->at) return blame(s, last);
    for (uint32_t i = 0; i != s->end_count; i++) {
        if (!s->listed[s->end[i]]) return blame(s, s->end[i]);
    }
    if (acted == s->end_count) return 1;
    for (uint32_t i = 0; i != s->end_count; i++) s->listed[s->end[i]] = 0;
    for (uint32_t i = 0; i != count; i++) {
        if (is_ours(events[i]) && s->listed[events[i]]) last = events[i];
    }
    return blame(s, last);
}

flextga_status flextga_start(flextga_state *s)
{
    const uint32_t origin = 0;
    for (uint32_t table = 0; table != STAGE_TABLES; table++) {
        const struct flextga_cursor first = {0, starts[table].stage, 0, 0};
        s->cursors.of[table] = first;
    }
    s->cursors_after_command = s->cursors;
    s->now = 0;
    s->culprit = s->sighting_count = s->started = s->observed = 0;
    s->pending = EVENTS;
    agenda_clear(&s->due);
    agenda_clear(&s->monitors[ASSUMED].deadlines);
    agenda_clear(&s->monitors[REQUIRED].deadlines);
    for (uint32_t event = 0; event != EVENTS; event++) {
        const struct token *token = &tokens[event];
        s->ended_at[event] = s->monitors[ASSUMED].time[event] = s->monitors[REQUIRED].time[event] = NEVER;
        s->missing[event] = token->after.end - token->after.first + token->waits.end - token->waits.first;
        s->listed[event] = 0;
        if (token->role == ROLE_EXTERNAL) s->started++;
    }
    for (uint32_t event = 0; event != EVENTS; event++) reschedule(s, event);
    return s->status = record(s, 0, &origin, 1);
}

flextga_status flextga_report(flextga_state *s, flextga_time time, const flextga_token *ended,
                              uint32_t count)
{
    uint32_t valid = 0;
    int obedient;
    if (s->status >= FLEXTGA_WORLD_FAULT) return s->status;
    if (time < 0 || time > FLEXTGA_MAX_TIME) return FLEXTGA_BAD_REPORT;
    for (; valid != count; valid++) {
        uint32_t event = ended[valid];
        if (event >= EVENTS || s->ended_at[event] != NEVER || s->listed[event]) break;
        s->listed[event] = 1;
    }
    obedient = valid == count && obeys(s, time, ended, count);
    for (uint32_t i = 0; i != valid; i++) s->listed[ended[i]] = 0;
    if (valid != count) return FLEXTGA_BAD_REPORT;
    if (obedient) return s->status = record(s, time, ended, count);
    s->at = NEVER;
    s->end_count = 0;
    return s->status = FLEXTGA_EXECUTIVE_FAULT;
}

const char *flextga_token_name(flextga_token token)
{
    return token != 0 && token < EVENTS ? tokens[token].name : 0;
}

flextga_token flextga_find_token(const char *name)
{
    for (uint32_t token = 1; token != EVENTS; token++) {
        const char *a = name, *b = tokens[token].name;
        for (; *a != '\0' && *a == *b; a++) b++;
        if (*a == *b) return token;
    }
    return 0;
}

int flextga_is_controllable(flextga_token token) { return token < EVENTS && is_ours(token); }

#endif
