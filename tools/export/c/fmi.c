// What FMI 2.0 and 3.0 share. The standard's types are written out, so no header of it is needed.

#include <stdio.h>
#include <stdlib.h>

#include "runtime.c"
#include "warnings.c"
#include "token.h"

enum { FMI_OK, FMI_WARNING, FMI_DISCARD, FMI_ERROR };

typedef struct {
    char token[sizeof TOKEN];
    Instance graph;
    double start, time;  // The graph's own time counts from `start`.
} Snapshot;

typedef struct {
    Snapshot now;
    Instance trial;  // For the outputs at the start, when no tick has run.
    int is_tried;
    void (*logger)(void), *environment;
    char name[256], warning[LONGEST_WARNING];
} Unit;

static void report(Unit *unit, int status, const char *text);

static const char *category(int status) { return status == FMI_WARNING ? "logStatusWarning" : "logStatusError"; }

static int failure(Unit *unit, const char *what, const char *subject) {
    char text[600];
    snprintf(text, sizeof text, "at t = %.10g s: %s%s", unit->now.time, what, subject);
    if (unit->logger) report(unit, FMI_ERROR, text);
    return FMI_ERROR;
}

static int renew(Unit *unit) {
    const double zero = 0.0;
    memcpy(unit->now.token, TOKEN, sizeof TOKEN);
    begin(&unit->now.graph);
    for (int n = 0; n < INPUTS; n++) give(&unit->now.graph, n, &zero, 1);
    unit->now.start = unit->now.time = 0.0;
    unit->is_tried = 0;
    return FMI_OK;
}

static Unit *create(const char *name, const char *token, void (*logger)(void), void *environment) {
    Unit *unit = calloc(1, sizeof *unit);
    if (!unit) return NULL;
    unit->logger = logger;
    unit->environment = environment;
    snprintf(unit->name, sizeof unit->name, "%s", name ? name : "");
    renew(unit);
    if (token && !strcmp(token, TOKEN)) return unit;
    failure(unit, "the model description is not this library's", "");
    free(unit);
    return NULL;
}

static int start_at(Unit *unit, double time) {
    unit->now.start = unit->now.time = time;
    return FMI_OK;
}

static int read_values(Unit *unit, const uint32_t *references, size_t count, double *values) {
    Instance *graph = &unit->now.graph;
    if (!graph->tick && !graph->status) {
        if (!unit->is_tried) {
            unit->trial = *graph;
            advance(&unit->trial, 1);
            unit->is_tried = 1;
        }
        if (unit->trial.status != FAULTED) graph = &unit->trial;
    }
    for (size_t n = 0; n < count; n++) {
        if (references[n] > ELEMENTS) return failure(unit, "there is no such value reference", "");
        int number = owner(references[n]);
        values[n] = references[n] == ELEMENTS ? unit->now.time : fetch(graph, number, references[n] - variables[number].first);
    }
    return FMI_OK;
}

static int write_values(Unit *unit, const uint32_t *references, size_t count, const double *values) {
    for (size_t n = 0; n < count; n++) {
        int number = owner(references[n]), kind = variables[number].kind;
        if (references[n] >= ELEMENTS || (kind != INPUT && kind != PARAMETER))
            return failure(unit, "only an input or a parameter can be set", "");
        if (kind == INPUT && !isfinite(values[n])) {
            give(&unit->now.graph, number, &values[n], 1);
            return failure(unit, reason(&unit->now.graph), "");
        }
        if (kind == PARAMETER && !allows(number, values[n]))
            return failure(unit, "the value is out of range for ", variables[number].name);
    }
    for (size_t n = 0; n < count; n++) {
        int number = owner(references[n]);
        if (variables[number].kind == INPUT) give(&unit->now.graph, number, &values[n], 1);
        else assign(&unit->now.graph, number, references[n] - variables[number].first, values[n]);
    }
    unit->is_tried = 0;
    return FMI_OK;
}

// Runs the ticks from `time` to `time + size`, exclusive: any number of them, or none.
static int do_step(Unit *unit, double time, double size) {
    Snapshot *now = &unit->now;
    double end = time + size, tick = seconds(1);
    // The tolerance for rounding in an importer's running sum of steps.
    double slack = fmin(1e-4 * fmin(tick, size) + 1e-10 * fabs(end), 0.25 * tick);
    if (!(size > 0.0) || !((end - now->start) / tick < 4e18))
        return failure(unit, "a step must be positive, and finite", "");
    if (!(fabs(time - now->time) <= slack + 1e-15 * fabs(end)))
        return failure(unit, "a step must begin where the last one ended", "");
    int status = advance(&now->graph, (int64_t)ceil((end - now->start - slack) / tick));
    now->time = status ? now->start + seconds(now->graph.tick) : end;
    if (status == FAULTED) return failure(unit, reason(&now->graph), "");
    return status == FINISHED ? FMI_DISCARD : FMI_OK;
}

// It gives OK even with warnings, since some importers take any other status for a failure.
static int terminate(Unit *unit) {
    const Message *found;
    for (int number = 0; unit->logger && (found = standing(&unit->now.graph, number)); number++) {
        Text text = {unit->warning, sizeof unit->warning, 0};
        add_warning(&text, &unit->now.graph, found);
        report(unit, FMI_WARNING, unit->warning);
    }
    return FMI_OK;
}

static int keep(Unit *unit, const void *from, void **state) {
    if (!*state && !(*state = malloc(sizeof(Snapshot)))) return failure(unit, "there is no memory", "");
    memcpy(*state, from, sizeof(Snapshot));
    return FMI_OK;
}

static int restore(Unit *unit, const Snapshot *state) {
    if (!state) return failure(unit, "there is no such state", "");
    unit->now = *state;
    unit->is_tried = 0;
    return FMI_OK;
}

static int release(void **state) {
    if (state) {
        free(*state);
        *state = NULL;
    }
    return FMI_OK;
}

static int serialize(Unit *unit, const Snapshot *state, void *bytes, size_t size) {
    if (!state || size < sizeof *state) return failure(unit, "the state does not fit", "");
    memcpy(bytes, state, sizeof *state);
    return FMI_OK;
}

static int deserialize(Unit *unit, const void *bytes, size_t size, void **state) {
    if (size != sizeof(Snapshot) || memcmp(bytes, TOKEN, sizeof TOKEN))
        return failure(unit, "these bytes are no state of this model", "");
    return keep(unit, bytes, state);
}

// The standard wants every function to be there. Further arguments are ignored.
#define IDLE(name) PUBLIC int name(Unit *unit) { (void)unit; return FMI_OK; }
#define ABSENT(name) PUBLIC int name(Unit *unit) { return failure(unit, "this model has no use for ", #name); }
#define NO_VARIABLES(name) \
    PUBLIC int name(Unit *unit, const uint32_t *references, size_t count) { \
        (void)references; \
        return count ? failure(unit, "this model has no variable for ", #name) : FMI_OK; \
    }
