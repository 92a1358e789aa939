// --format c: the functions that header.h.in declares.

#include "runtime.c"
#include "warnings.c"

#pragma GCC visibility push(default)
#include "public.h"
#pragma GCC visibility pop

typedef NAMED(state) State;
_Static_assert(sizeof(Instance) <= sizeof(State), "state_words in tables.py is too small");

static int is_known(int variable) { return 0 <= variable && variable < VARIABLES; }

PUBLIC void NAMED(init)(State *state) { begin((Instance *)state); }

PUBLIC void NAMED(reset)(State *state) { restart((Instance *)state); }

PUBLIC int NAMED(step)(State *state) {
    Instance *self = (Instance *)state;
    int status = advance(self, self->step_end);
    self->step_end += status ? 0 : STEP;
    return status;
}

PUBLIC double NAMED(time)(const State *state) { return seconds(((const Instance *)state)->tick); }

PUBLIC const char *NAMED(message)(const State *state) { return reason((const Instance *)state); }

PUBLIC int NAMED(warning)(const State *state, int number, char *buffer, int size) {
    const Message *found = standing((const Instance *)state, number);
    Text text = {buffer, buffer && size > 0 ? (size_t)size : 0, 0};
    add_text(&text, "");
    if (found) add_warning(&text, (const Instance *)state, found);
    return (int)text.length;
}

PUBLIC int NAMED(find)(int kind, const char *name) { return lookup(kind, name); }

PUBLIC int NAMED(describe)(int variable, NAMED(about) *about) {
    if (!is_known(variable)) return REFUSED;
    const Variable *known = &variables[variable];
    *about = (NAMED(about)){known->name, known->unit, known->kind, known->size};
    return RUNNING;
}

PUBLIC int NAMED(set)(State *state, int variable, const double *values, int count) {
    if (!is_known(variable) || !values) return REFUSED;
    if (variables[variable].kind == INPUT) return give((Instance *)state, variable, values, count);
    if (variables[variable].kind != PARAMETER || count != variables[variable].size) return REFUSED;
    for (int n = 0; n < count; n++)
        if (!allows(variable, values[n])) return REFUSED;
    for (int n = 0; n < count; n++) assign((Instance *)state, variable, n, values[n]);
    return RUNNING;
}

PUBLIC int NAMED(get)(const State *state, int variable, double *values, int count) {
    if (!is_known(variable) || !values) return REFUSED;
    if (count != (variables[variable].kind == INPUT ? 1 : variables[variable].size)) return REFUSED;
    for (int n = 0; n < count; n++) values[n] = fetch((Instance *)state, variable, n);
    return RUNNING;
}
