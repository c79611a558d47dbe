/* What has been reported, what the policy has been told (booked), and what is commanded. */

static int blame(flextga_state *s, uint32_t event)
{
    s->culprit = event;
    return 0;
}

static int is_next(const flextga_state *s, uint32_t event)
{
    uint32_t low = 0, high = s->next_count;
    while (low != high) {
        uint32_t middle = low + (high - low) / 2;
        if (s->next[middle] == event) return 1;
        if (s->next[middle] < event) low = middle + 1;
        else high = middle;
    }
    return 0;
}

/* Books the next command, and returns how many events of `next` that was. */
static uint32_t book_next(flextga_state *s)
{
    uint32_t count = s->next_count;
    for (uint32_t i = 0; i != count; i++) {
        assign(s, s->next[i], s->next_at);
        s->started += tokens[s->next[i]].links;
        s->owed[s->owed_count++] = s->next[i];
    }
    sort(s->booked, s->owed, s->owed_count);
    s->cursors = s->cursors_after_command;
    s->next_count = 0;
    s->next_at = NEVER;
    return count;
}

static void book_observed(flextga_state *s, uint32_t event, int64_t time)
{
    s->next_count = 0;
    s->next_at = NEVER;
    observe(s, event, time);
    s->started += tokens[event].links;
    if (is_worlds(event)) s->observed++;
}

/* The events of a report are the first `count` of `fresh`. */
static void note(flextga_state *s, int64_t time, uint32_t count)
{
    s->now = later(s->now, time);
    s->unreported -= count;
    for (uint32_t i = 0; i != count; i++) s->ended_at[s->fresh[i]] = time;
}

/* Sets `at` and `end` to the rest of a command that was reported in part, or else to the next.
 * The policy need not be right past `until`, by when it counts on having heard from the world. */
static void look_ahead(flextga_state *s, int64_t until)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i != s->owed_count; i++) {
        if (s->ended_at[s->owed[i]] == NEVER) s->owed[kept++] = s->owed[i];
    }
    s->owed_count = kept;
    find_next(s, until);
    s->at = kept != 0 ? s->booked[s->owed[0]] : s->next_at;
    s->end_count = 0;
    for (uint32_t i = 0; i != kept && s->booked[s->owed[i]] == s->at; i++) s->end[s->end_count++] = s->owed[i];
    for (uint32_t i = 0; kept == 0 && i != s->next_count; i++) s->end[s->end_count++] = s->next[i];
}

/* The answer, once nothing else is at fault. */
static flextga_status answer(const flextga_state *s)
{
    int is_due = agenda_first(&s->monitors[ASSUMED].deadlines) != NEVER || s->held_count != 0;
    if (s->at != NEVER) return FLEXTGA_END;
    if (s->unreported == 0) return FLEXTGA_DONE;
    return s->started == s->observed && !is_due ? FLEXTGA_CONTROLLER_FAULT : FLEXTGA_WAIT;
}
