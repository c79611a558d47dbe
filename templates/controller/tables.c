#ifndef FLEXTGA_HEADER_ONLY

/* No name below ends as a public one does, so that no prefix can make two alike. */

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
struct start { uint32_t stage, moves, first_sighting; };
struct token {
    const char *name;
    uint8_t role, has_rule;
    uint32_t anchor;                  /* its start, or the event that it coincides with */
    uint32_t table;                   /* the table that follows it, from 1; or 0 */
    uint32_t links;                   /* uncontrollable durations that start here */
    struct range after, waits, lists; /* its rule */
    struct range needed_by, releases; /* the rules that name it, in `related` */
    struct range limits[2];           /* by side, in `moments`: that event is at most that much later */
};

/* How late an uncontrollable end is known. */
static const int64_t delay = @DELAY@;
static const int is_tolerant = @TOLERANT@;
static const int64_t tolerance = FLEXTGA_TOLERANCE;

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
