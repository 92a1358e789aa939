// What every format shares: an instance of the graph, and how it is stepped, set and read.
// Nothing here allocates, and an instance holds no address, so it can be copied.

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef _WIN32
#define PUBLIC __declspec(dllexport)
#else
#define PUBLIC __attribute__((visibility("default")))
#endif

enum { INPUT, OUTPUT, LOGGED, PARAMETER };
enum { REAL, WHOLE, FLAG };
enum { RUNNING = 0, FINISHED = 1, REFUSED = -1, FAULTED = -2 };
enum { FIRST_SCRATCH = 2 };  // The regions are the memory, its initial values, then the solver's.

typedef struct { int64_t start, count; } Stretch;
typedef struct { int64_t size; double step; } Scratch;
typedef struct { int64_t row; const char *text; } Fault;
typedef struct { int64_t element, word; double sign; int is_live; } Link;
typedef struct {
    const char *name, *unit;
    int kind, size, type;
    int64_t first;           // Its first element's number, among those of all variables.
    int64_t link, links;     // Its first entry in `links`, and how many it has.
    int64_t frame, offset, period;  // Of an input: where its samples wait, and their ticks.
    double low, high, max_change, safe;
    const char *complaint;
} Variable;
// A text is a run of pieces that ends with an empty one. Each has a number after it if it has a style.
typedef struct { const char *text; int64_t word; int type, precision; char style; } Piece;
typedef struct { int64_t word, code; } Code;
typedef struct {
    const char *block, *field, *place;
    int64_t word, code;  // The code 0 matches any that the notice's earlier messages do not.
    int cause, remedy;   // Their first entries in `pieces`.
    int yields_to;       // Its first entry in `precedents`. They end with the code 0.
} Message;

#include "tables.h"

// These have the layout of the clocks and `CONTROL` in engine/codegen/instructions.py.
typedef struct { int64_t next_tick, period; } Clock;
typedef struct {
    void *table;
    Clock *clocks;
    int64_t clock_count, stop, tick, row, status, finished;
    void *exception;
    double numerator, denominator, time;
} Control;

void rategraph_run(void *unused, void **regions, Control *control);
#ifdef HAS_AVX2
void rategraph_run_avx2(void *unused, void **regions, Control *control);
#define rategraph_run (__builtin_cpu_supports("avx2") ? rategraph_run_avx2 : rategraph_run)
#endif

// Every array has one entry to spare, since C has no empty array.
typedef struct {
    int64_t memory[MEMORY + 1], initial[MEMORY];
    double scratch[SCRATCH + 1];
    Clock clocks[CLOCKS];
    double frames[FRAMES + 1];
    // For each input: how many samples it has been given, the next one, and that one's tick.
    struct { int64_t given, next, due; } inputs[INPUTS + 1];
    double outputs[OUTPUTS + 1];
    int64_t tick, step_end, cycle_end, status;
    int64_t cause;  // A row in `faults`, 0 for the end of the data, or -1 - n for a bad input n.
} Instance;

static inline double *real(int64_t *words, int64_t word) { return (double *)&words[word]; }

static inline double stored(const int64_t *words, int type, int64_t element) {
    if (type == FLAG) return ((const uint8_t *)words)[element];
    return type == WHOLE ? (double)words[element] : ((const double *)words)[element];
}

static inline double seconds(int64_t tick) { return (double)tick * NUMERATOR / DENOMINATOR; }

static inline double within(double value, double low, double high) {
    value = value < low ? low : value;
    return value > high ? high : value;
}

// Back to t = 0, with the parameters as they are.
static inline void restart(Instance *self) {
    memcpy(self->memory, self->initial, sizeof self->initial);
    memset(self->scratch, 0, sizeof *self - offsetof(Instance, scratch));
    for (int64_t n = 0, place = 0; n < SCRATCHES; place += scratches[n++].size)
        self->scratch[place] = scratches[n].step;
    for (int n = 0; n < CLOCKS; n++) self->clocks[n].next_tick = first_ticks[n];
    for (int n = 0; n < OUTPUTS; n++) self->outputs[n] = variables[INPUTS + n].safe;
    self->step_end = FIRST_STEP + 1;
    self->cycle_end = FIRST_CYCLE + 1;
}

static inline void begin(Instance *self) {
    const uint64_t *words = image;
    memset(self, 0, sizeof *self);
    for (const Stretch *part = stretches; part->count; words += part++->count)
        memcpy(self->initial + part->start, words, 8 * (size_t)part->count);
    restart(self);
}

// With a rig, the outputs go to their safe values. Without one they keep their last good ones.
static inline int halt(Instance *self, int status, int64_t cause) {
    self->status = status;
    self->cause = cause;
    for (int n = 0; IS_LIMITED && n < OUTPUTS; n++) self->outputs[n] = variables[INPUTS + n].safe;
    return status;
}

static inline const char *reason(const Instance *self) {
    if (self->status == RUNNING) return "";
    if (self->cause < 0) return variables[-self->cause - 1].complaint;
    for (const Fault *fault = faults; fault->row; fault++)
        if (fault->row == self->cause) return fault->text;
    return self->cause ? "a block raised an exception" : DATA_MESSAGE;
}

static inline int lookup(int kind, const char *name) {
    for (int n = 0; name && n < VARIABLES; n++)
        if (variables[n].kind == kind && !strcmp(variables[n].name, name)) return n;
    return REFUSED;
}

// The variable that has this element, which must be below ELEMENTS.
static inline int owner(int64_t element) {
    int low = 0, high = VARIABLES - 1;
    while (low < high) {
        int middle = (low + high + 1) / 2;
        if (variables[middle].first <= element) low = middle;
        else high = middle - 1;
    }
    return low;
}

static inline void feed(Instance *self, int input, double value) {
    const Variable *variable = &variables[input];
    for (int64_t n = 0; n < variable->links; n++)
        *real(self->memory, links[variable->link + n].word) = value;
}

// A single sample is held. Several samples are a frame, which ends with the present step.
static inline int give(Instance *self, int input, const double *samples, int count) {
    const Variable *variable = &variables[input];
    int64_t first = 0, due = 0;
    if (count != 1) {
        first = self->tick + ((variable->offset - self->tick) % variable->period + variable->period) % variable->period;
        due = first < self->step_end ? (self->step_end - 1 - first) / variable->period + 1 : 0;
        // t = 0 cuts the first step short, so a full frame's first samples lie before the run.
        if (count < 1 || (count != due && count != variable->size)) return REFUSED;
    }
    for (int n = 0; n < count; n++) {
        if (!isfinite(samples[n])) return self->status ? FAULTED : halt(self, FAULTED, -1 - input);
        self->frames[variable->frame + n] = samples[n];
    }
    self->inputs[input].given = count;
    self->inputs[input].next = count - due;
    self->inputs[input].due = first;
    feed(self, input, samples[count > due ? count - due - 1 : 0]);
    return RUNNING;
}

static inline int allows(int parameter, double value) {
    return variables[parameter].low <= value && value <= variables[parameter].high;
}

static inline void assign(Instance *self, int parameter, int64_t element, double value) {
    const Variable *variable = &variables[parameter];
    for (const Link *link = links + variable->link; link < links + variable->link + variable->links; link++) {
        if (link->element != element) continue;
        *real(self->initial, link->word) = link->sign * value;
        if (link->is_live || !self->tick) *real(self->memory, link->word) = link->sign * value;
    }
    for (int n = 0; n < CLOCKS; n++)
        if (n == ONCE) self->clocks[n].next_tick = self->tick;  // The constants are computed again.
}

static inline double fetch(Instance *self, int number, int64_t element) {
    const Variable *variable = &variables[number];
    const Link *link = links + variable->link;
    if (variable->kind == INPUT) return *real(self->memory, link->word);
    if (variable->kind == OUTPUT) return self->outputs[number - INPUTS];
    if (variable->kind == PARAMETER) {
        while (link->element != element) link++;
        return link->sign * *real(self->initial, link->word);
    }
    return stored(&self->memory[link->word], variable->type, element);
}

// Limits each output's range and then its rate, as the engine does before a driver sees it.
static inline void publish(Instance *self) {
    for (int n = 0; n < OUTPUTS; n++) {
        const Variable *output = &variables[INPUTS + n];
        double last = self->outputs[n];
        double value = output->links ? *real(self->memory, links[output->link].word) : output->safe;
        if (IS_LIMITED) value = within(within(value, output->low, output->high), last - output->max_change, last + output->max_change);
        self->outputs[n] = value;
    }
}

// Runs the ticks before `stop`.
static inline int advance(Instance *self, int64_t stop) {
    void *regions[FIRST_SCRATCH + SCRATCHES] = {self->memory, self->initial}, *exception;
    Control control = {.clocks = self->clocks, .exception = &exception};
    for (int64_t n = 0, place = 0; n < SCRATCHES; place += scratches[n++].size)
        regions[FIRST_SCRATCH + n] = self->scratch + place;
    for (int n = 0; n < INPUTS && !self->status; n++)
        if (!self->inputs[n].given) halt(self, FAULTED, -1 - n);
    while (self->tick < stop && !self->status) {
        int64_t end = IS_LIMITED && self->cycle_end < stop ? self->cycle_end : stop;
        if (self->tick >= DATA_END) return halt(self, FAULTED, 0);
        if (DATA_END < end) end = DATA_END;
        for (int n = 0; n < INPUTS; n++) {
            if (self->inputs[n].next < self->inputs[n].given && self->inputs[n].due == self->tick) {
                feed(self, n, self->frames[variables[n].frame + self->inputs[n].next++]);
                self->inputs[n].due += variables[n].period;
            }
            if (self->inputs[n].next < self->inputs[n].given && self->inputs[n].due < end) end = self->inputs[n].due;
        }
        control.stop = end;
        rategraph_run(NULL, regions, &control);
        if (control.status) {
            self->tick = control.tick;
            return halt(self, FAULTED, control.row);
        }
        self->tick = control.stop;
        if (IS_LIMITED ? self->tick == self->cycle_end : self->tick == stop || control.finished) {
            publish(self);
            self->cycle_end += CYCLE;
        }
        if (control.finished) halt(self, FINISHED, control.finished);
    }
    return (int)self->status;
}
