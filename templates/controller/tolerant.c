/* Execution on ideal time. A command is booked at the time for which it was given, and an
 * uncontrollable end at its booked start plus its measured length, so lateness cannot add up.
 * The assumed deadlines are on booked times, and the required ones on measured times. */

/* How far out of order a report may be. */
static int64_t disorder(void) { return later(delay, tolerance); }

static int64_t valid_until(const flextga_state *s)
{
    return plus(agenda_first(&s->monitors[ASSUMED].deadlines), delay);
}

/* The lateness of the event's start, or `unknown` until that is reported. */
static int64_t inherited_lateness(const flextga_state *s, uint32_t event, int64_t unknown)
{
    uint32_t start = tokens[event].anchor;
    if (tokens[event].role != ROLE_UNCONTROLLABLE) return 0;
    if (s->ended_at[start] == NEVER || s->booked[start] == NEVER) return unknown;
    return s->ended_at[start] - s->booked[start];
}

static void start_deadlines(flextga_state *s, uint32_t event)
{
    struct flextga_agenda *deadlines = &s->monitors[ASSUMED].deadlines;
    agenda_set(deadlines, event, NEVER);
    EACH(i, moments, tokens[event].limits[ASSUMED]) {
        uint32_t other = moments[i].event;
        if (s->booked[other] != NEVER) continue;
        agenda_set(deadlines, other, sooner(deadlines->time[other], s->booked[event] + moments[i].offset));
    }
}

static void book_next_with_deadlines(flextga_state *s)
{
    uint32_t count = book_next(s);
    for (uint32_t i = 0; i != count; i++) start_deadlines(s, s->next[i]);
}

/* The time to book: NEVER while a predecessor is missing, and negative if the event is more than
 * the tolerance outside the assumptions. */
static int64_t ideal(const flextga_state *s, uint32_t event)
{
    int64_t earliest = 0, measured, allowed;
    EACH(i, moments, tokens[event].limits[ASSUMED]) {
        uint32_t other = moments[i].event;
        if (s->booked[other] != NEVER && s->ended_at[other] != NEVER)
            earliest = later(earliest, s->booked[other] - moments[i].offset);
        else if (moments[i].offset <= 0 && !(is_worlds(other) && tokens[other].anchor == event))
            return NEVER;
    }
    measured = s->ended_at[event] - inherited_lateness(s, event, 0);
    allowed = sooner(later(measured, earliest), s->monitors[ASSUMED].deadlines.time[event]);
    return allowed < earliest || allowed - tolerance > measured || allowed + tolerance < measured ? -1 : allowed;
}

/* Books each held event whose predecessors are all booked and reported. */
static int book_held(flextga_state *s)
{
    for (uint32_t count = 0; count != s->held_count;) {
        count = s->held_count;
        s->held_count = 0;
        for (uint32_t i = 0; i != count; i++) {
            uint32_t event = s->held[i];
            int64_t time = ideal(s, event);
            if (time < 0) return blame(s, event);
            if (time == NEVER) {
                s->held[s->held_count++] = event;
                continue;
            }
            book_observed(s, event, time);
            start_deadlines(s, event);
        }
    }
    return 1;
}

/* A report may overtake that of an earlier command, which is then booked too. */
static flextga_status book_commanded(flextga_state *s, uint32_t event, int64_t time)
{
    while (s->booked[event] == NEVER) {
        look_ahead(s, valid_until(s));
        if (s->next_at > time + tolerance) break;
        book_next_with_deadlines(s);
        if (!book_held(s)) return FLEXTGA_WORLD_FAULT;
    }
    if (time + tolerance >= s->booked[event]
        && time <= later(s->booked[event], s->issued_for == NEVER ? 0 : s->issued_at) + tolerance)
        return FLEXTGA_WAIT;
    s->culprit = event;
    return FLEXTGA_EXECUTIVE_FAULT;
}

/* Whether every report of the world that is missing could still be accepted. */
static int world_may_speak(flextga_state *s, int64_t limit)
{
    const struct flextga_agenda *deadlines = &s->monitors[ASSUMED].deadlines;
    uint32_t first = deadlines->winner[1];
    if (plus(deadlines->time[first], inherited_lateness(s, first, tolerance)) < limit) return blame(s, first);
    for (uint32_t i = 0; i != s->held_count; i++) {
        if (s->ended_at[s->held[i]] < limit) return blame(s, s->held[i]);
    }
    return 1;
}

static int meets_requirements(flextga_state *s, int64_t time, uint32_t count, int64_t limit)
{
    struct flextga_agenda *deadlines = &s->monitors[REQUIRED].deadlines;
    for (uint32_t i = 0; i != count; i++) {
        uint32_t event = s->fresh[i];
        if (time > plus(deadlines->time[event], tolerance)) return blame(s, event);
        agenda_set(deadlines, event, NEVER);
        EACH(j, moments, tokens[event].limits[REQUIRED]) {
            uint32_t other = moments[j].event;
            int64_t latest = time + moments[j].offset;
            if (s->ended_at[other] == NEVER) agenda_set(deadlines, other, sooner(deadlines->time[other], latest));
            else if (s->ended_at[other] > latest + tolerance) return blame(s, event);
        }
    }
    return agenda_first(deadlines) >= limit || blame(s, deadlines->winner[1]);
}

static flextga_status take_tolerantly(flextga_state *s, int64_t time, uint32_t count)
{
    int carried = 0;
    int64_t limit;
    if (time + disorder() < s->now) return FLEXTGA_EXECUTIVE_FAULT;
    note(s, time, count);
    for (uint32_t i = 0; i != count; i++) {
        carried = carried || is_next(s, s->fresh[i]);
        if (!is_ours(s->fresh[i])) s->held[s->held_count++] = s->fresh[i];
    }
    if (carried) book_next_with_deadlines(s);
    if (!book_held(s)) return FLEXTGA_WORLD_FAULT;
    for (uint32_t i = 0; i != count; i++) {
        flextga_status status = is_ours(s->fresh[i]) ? book_commanded(s, s->fresh[i], time) : FLEXTGA_WAIT;
        if (status != FLEXTGA_WAIT) return status;
    }
    limit = s->now - disorder() - tolerance;
    /* No later report is booked before this, so the order up to here is final. */
    settle(s, limit - tolerance);
    look_ahead(s, valid_until(s));
    if (s->at != s->issued_for) s->issued_at = later(s->at, s->now);
    s->issued_for = s->at;
    if (s->at != NEVER && s->issued_at < limit) {
        s->culprit = s->end[0];
        return FLEXTGA_EXECUTIVE_FAULT;
    }
    if (!world_may_speak(s, limit)) return FLEXTGA_WORLD_FAULT;
    return meets_requirements(s, time, count, limit) ? answer(s) : FLEXTGA_CONTROLLER_FAULT;
}
