/* Execution in which every event is booked at the time that is reported. */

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

/* A command that has fallen due is being carried out, unless the reaction is instant and the
 * executive tells what it saw first. */
static int carries_out(const flextga_state *s, int64_t time, uint32_t count)
{
    if (s->next_at != time) return 0;
    for (uint32_t i = 0; i != count; i++) {
        uint32_t event = s->fresh[i];
        if (is_next(s, tokens[event].role == ROLE_UNCONTROLLABLE ? tokens[event].anchor : event)) return 1;
    }
    return delay > 0;
}

static int obeys(flextga_state *s, int64_t time, uint32_t count, int carried)
{
    if (time < s->now) return 0;
    if (time > s->at) return blame(s, s->end[0]);
    for (uint32_t i = 0; i != count; i++) {
        uint32_t event = s->fresh[i];
        if (is_ours(event) && s->booked[event] != time && !(carried && is_next(s, event))) return blame(s, event);
    }
    return 1;
}

static flextga_status take_exactly(flextga_state *s, int64_t time, uint32_t count)
{
    int carried = carries_out(s, time, count), blocked;
    uint32_t happened;
    int64_t deadline;
    if (!obeys(s, time, count, carried)) return FLEXTGA_EXECUTIVE_FAULT;
    /* `next` is free until the look ahead, and lists what happens now. */
    happened = carried ? book_next(s) : 0;
    for (uint32_t i = 0; i != count; i++) {
        if (!is_ours(s->fresh[i])) s->next[happened++] = s->fresh[i];
    }
    if (!admits(s, ASSUMED, time, s->next, happened)) return FLEXTGA_WORLD_FAULT;
    if (!admits(s, REQUIRED, time, s->next, happened)) return FLEXTGA_CONTROLLER_FAULT;
    note(s, time, count);
    for (uint32_t i = 0; i != count; i++) {
        if (!is_ours(s->fresh[i])) book_observed(s, s->fresh[i], time);
    }
    deadline = agenda_first(&s->monitors[ASSUMED].deadlines);
    /* What a stage lists may still be reported at this instant. */
    blocked = settle(s, NEVER) && deadline != s->now;
    look_ahead(s, deadline);
    return blocked || s->at < s->now ? FLEXTGA_CONTROLLER_FAULT : answer(s);
}
