/* Feeds executions to a generated controller, and prints each of its answers.
 *
 * The input is `start`, or `report TICKS COUNT TOKEN...`. The first line printed is the names.
 */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define FLEXTGA_HEADER_ONLY
#include "controller.c"

static flextga_state state;

static void print_answer(flextga_status status)
{
    static const char *const words[] = {"End", "Wait", "Done", "Report", "World", "Executive", "Controller"};
    printf("%s", words[status]);
    if (status == FLEXTGA_END) {
        printf(" %" PRId64, state.at);
        for (uint32_t i = 0; i < state.end_count; i++) printf(" %" PRIu32, state.end[i]);
    }
    printf("\n");
}

int main(void)
{
    char word[8];
    for (flextga_token token = 1; flextga_token_name(token); token++) {
        if (flextga_find_token(flextga_token_name(token)) != token) return 1;
        printf("%s\t", flextga_token_name(token));
    }
    printf("\n");
    while (scanf("%7s", word) == 1) {
        flextga_token ended[FLEXTGA_TOKENS + 2];
        flextga_time time;
        uint32_t count;
        if (strcmp(word, "start") == 0) {
            print_answer(flextga_start(&state));
            continue;
        }
        if (scanf("%" SCNd64 " %" SCNu32, &time, &count) != 2 || count > FLEXTGA_TOKENS + 2) return 1;
        for (uint32_t i = 0; i < count; i++) {
            if (scanf("%" SCNu32, &ended[i]) != 1) return 1;
        }
        print_answer(flextga_report(&state, time, ended, count));
    }
    return 0;
}
