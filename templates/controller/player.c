/* The policy: what is commanded next, given the booked times. */

static int64_t known(const flextga_state *s, uint32_t event)
{
    return plus(s->booked[event], is_worlds(event) ? delay : 0);
}

static int64_t time_of(const flextga_state *s, struct moment moment)
{
    return plus(s->booked[moment.event], moment.offset);
}

static void reschedule(flextga_state *s, uint32_t event)
{
    int64_t time = NEVER;
    if (tokens[event].has_rule && s->missing[event] == 0 && s->booked[event] == NEVER) {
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

static void assign(flextga_state *s, uint32_t event, int64_t time)
{
    s->booked[event] = time;
    reschedule(s, event);
    EACH(i, related, tokens[event].needed_by) {
        if (time == NEVER) s->missing[related[i]]++;
        else s->missing[related[i]]--;
        reschedule(s, related[i]);
    }
    EACH(i, related, tokens[event].releases) reschedule(s, related[i]);
}

/* NEVER when the move is not on offer. */
static int64_t time_of_move(const flextga_state *s, const struct move *move, int64_t entered)
{
    int64_t time = entered;
    if (s->booked[move->event] != NEVER) return NEVER;
    EACH(i, moments, move->after) time = later(time, time_of(s, moments[i]));
    EACH(i, conditions, move->only_if) {
        const struct condition *test = &conditions[i];
        int64_t actual = test->event == move->event ? time : s->booked[test->event];
        int64_t base = test->by.event == move->event ? time : s->booked[test->by.event];
        if (actual == NEVER || base == NEVER || actual > base + test->by.offset - test->strict) return NEVER;
    }
    return time;
}

/* What the stages do next if nothing more is reported. Blocked: something unlisted is known. */
struct offer { int64_t time; const struct move *move; uint32_t table; int blocked; };

/* Takes every sighting up to `until` that no move precedes. */
static struct offer offer_of(flextga_state *s, uint32_t table, int64_t until)
{
    struct flextga_cursor *cursor = &s->cursors.of[table];
    struct offer none = {NEVER, 0, table, 0};
    while (cursor->moves_made != starts[table].moves) {
        const struct stage *stage = &stages[cursor->stage];
        const struct observation *taken = 0;
        struct offer best = none;
        int64_t seen;
        EACH(i, moves, stage->moves) {
            int64_t time = time_of_move(s, &moves[i], cursor->entered);
            if (time < best.time) {
                best.time = time;
                best.move = &moves[i];
            }
        }
        if (cursor->sightings_taken == s->sighting_count[table]) return best;
        seen = s->sightings[starts[table].first_sighting + cursor->sightings_taken];
        if (seen > sooner(best.time, until)) return best;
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
static struct offer offer(flextga_state *s, int64_t until)
{
    struct offer best = offer_of(s, 0, until);
    for (uint32_t table = 1; table != STAGE_TABLES; table++) {
        struct offer other = offer_of(s, table, until);
        int blocked = best.blocked || other.blocked;
        if (other.time < best.time) best = other;
        best.blocked = blocked;
    }
    return best;
}

/* 0 when nothing more is commanded for `at`. */
static uint32_t due_at(flextga_state *s, int64_t at)
{
    struct offer next;
    if (agenda_first(&s->due) <= at) return s->due.winner[1];
    next = offer(s, at);
    if (!next.move || next.time > at) return 0;
    s->cursors.of[next.table].stage = next.move->next;
    s->cursors.of[next.table].entered = at;
    s->cursors.of[next.table].moves_made++;
    return next.move->event;
}

static int precedes(const int64_t *times, uint32_t one, uint32_t other)
{
    return times && times[one] != times[other] ? times[one] < times[other] : one < other;
}

/* By `times` if there are any, and then by number. */
static void sort(const int64_t *times, uint32_t *items, uint32_t count)
{
    for (uint32_t gap = count / 2; gap != 0; gap /= 2) {
        for (uint32_t i = gap; i < count; i++) {
            uint32_t item = items[i], j = i;
            for (; j >= gap && precedes(times, item, items[j - gap]); j -= gap) items[j] = items[j - gap];
            items[j] = item;
        }
    }
}

/* Takes the sightings up to `until` for good, and tells whether one is not listed. */
static int settle(flextga_state *s, int64_t until) { return offer(s, until).blocked; }

/* Finds the next command, if it is due by `until`, by making and unmaking it. */
static void find_next(flextga_state *s, int64_t until)
{
    struct flextga_cursors before = s->cursors;
    int64_t at = sooner(offer(s, NEVER).time, agenda_first(&s->due));
    s->cursors = before;
    s->next_count = 0;
    s->next_at = at <= until ? at : NEVER;
    if (s->next_at == NEVER) return;
    for (uint32_t event; s->next_count != EVENTS && (event = due_at(s, at)) != 0;) {
        assign(s, event, at);
        s->next[s->next_count++] = event;
    }
    for (uint32_t i = s->next_count; i != 0; i--) assign(s, s->next[i - 1], NEVER);
    sort(0, s->next, s->next_count);
    s->cursors_after_command = s->cursors;
    s->cursors = before;
}

/* Keeps a table's sightings in order of time. */
static void observe(flextga_state *s, uint32_t event, int64_t time)
{
    uint32_t table = tokens[event].table, place;
    int64_t *sightings;
    assign(s, event, time);
    if (table-- == 0 || table >= STAGE_TABLES) return;
    sightings = &s->sightings[starts[table].first_sighting];
    place = s->sighting_count[table]++;
    for (; place > s->cursors.of[table].sightings_taken && sightings[place - 1] > time + delay; place--)
        sightings[place] = sightings[place - 1];
    sightings[place] = time + delay;
}
