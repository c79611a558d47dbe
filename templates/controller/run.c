static flextga_status take(flextga_state *s, int64_t time, uint32_t count)
{
    s->status = is_tolerant ? take_tolerantly(s, time, count) : take_exactly(s, time, count);
    if (s->status != FLEXTGA_END) {
        s->at = NEVER;
        s->end_count = 0;
    }
    return s->status;
}

flextga_status flextga_start(flextga_state *s)
{
    for (uint32_t table = 0; table != STAGE_TABLES; table++) {
        const struct flextga_cursor first = {0, starts[table].stage, 0, 0};
        s->cursors.of[table] = first;
        s->sighting_count[table] = 0;
    }
    s->cursors_after_command = s->cursors;
    s->now = 0;
    s->at = s->next_at = s->issued_for = s->issued_at = NEVER;
    s->culprit = s->next_count = s->owed_count = s->held_count = s->started = s->observed = 0;
    s->unreported = EVENTS;
    agenda_clear(&s->due);
    agenda_clear(&s->monitors[ASSUMED].deadlines);
    agenda_clear(&s->monitors[REQUIRED].deadlines);
    for (uint32_t event = 0; event != EVENTS; event++) {
        const struct token *token = &tokens[event];
        s->ended_at[event] = s->booked[event] = NEVER;
        s->monitors[ASSUMED].time[event] = s->monitors[REQUIRED].time[event] = NEVER;
        s->missing[event] = token->after.end - token->after.first + token->waits.end - token->waits.first;
        s->listed[event] = 0;
        if (token->role == ROLE_EXTERNAL) s->started++;
    }
    for (uint32_t event = 0; event != EVENTS; event++) reschedule(s, event);
    s->fresh[0] = 0;
    return take(s, 0, 1);
}

flextga_status flextga_report(flextga_state *s, flextga_time time, const flextga_token *ended,
                              uint32_t count)
{
    uint32_t valid = 0;
    if (s->status >= FLEXTGA_WORLD_FAULT) return s->status;
    if (time < 0 || time > FLEXTGA_MAX_TIME) return FLEXTGA_BAD_REPORT;
    /* `ended` may be `s->end` itself, so it is copied. */
    for (; valid != count; valid++) {
        uint32_t event = ended[valid];
        if (event >= EVENTS || s->ended_at[event] != NEVER || s->listed[event]) break;
        s->listed[event] = 1;
        s->fresh[valid] = event;
    }
    for (uint32_t i = 0; i != valid; i++) s->listed[s->fresh[i]] = 0;
    if (valid != count) return FLEXTGA_BAD_REPORT;
    sort(0, s->fresh, count);
    return take(s, time, count);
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
