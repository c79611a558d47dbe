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
/* How many ticks late a command may take effect. */
#define FLEXTGA_TOLERANCE INT64_C(@TOLERANCE@)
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
    flextga_time ended_at[FLEXTGA_TOKENS + 1]; /* as reported */

    /* Private. */
    struct flextga_monitor monitors[2];
    struct flextga_agenda due;
    struct flextga_cursors cursors, cursors_after_command;
    flextga_time booked[FLEXTGA_TOKENS + 1], sightings[FLEXTGA_TOKENS + 1];
    flextga_time next_at, issued_for, issued_at;
    flextga_token next[FLEXTGA_TOKENS + 1], owed[FLEXTGA_TOKENS + 1], held[FLEXTGA_TOKENS + 1];
    flextga_token fresh[FLEXTGA_TOKENS + 1];
    uint32_t next_count, owed_count, held_count, sighting_count[@STAGE_TABLES@];
    uint32_t unreported, started, observed;
    uint32_t missing[FLEXTGA_TOKENS + 1];
    flextga_token unchecked[FLEXTGA_TOKENS + 1];
    uint8_t listed[FLEXTGA_TOKENS + 1];
} flextga_state;

/* Begins an execution at time 0. */
flextga_status flextga_start(flextga_state *state);
/* Reports tokens that ended at one instant, commanded or observed; none is a heartbeat. */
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
