// The Bladed-style controller interface. Its records count from 1.

#define _POSIX_C_SOURCE 200809L  // For ftruncate and strnlen.

#include "runtime.c"

typedef struct { int parameter; const char *name; double size; } Unit;

#include "records.h"
#include "input_file.c"
#include "log_file.c"
#include "last_call.c"

#ifdef _WIN32
#include <windows.h>
#define dlopen(path, flags) LoadLibraryA(path)
#define dlsym GetProcAddress
#define dlclose FreeLibrary
#define dlerror() "Windows cannot load it"
#else
#include <dlfcn.h>
#endif

#define RECORD(number) swap[(number) - 1]
#define COMPLAIN(...) !snprintf(complaint, sizeof complaint, __VA_ARGS__)

enum { FIRST_CALL = 0, LAST_CALL = -1, CHECKPOINT = -8, RESTART = -9 };
enum { STATUS = 1, TIME, INTERVAL, TABLE_START = 25, TABLE_POINTS, INDIVIDUAL = 28, CONTACTOR = 35, BRAKE, PITCH = 42, COLLECTIVE = 45 };
enum { MESSAGE_ROOM = 49, INFILE_SIZE, OUTNAME_SIZE, BLADE_COUNT = 61, LOG_ROOM, LOG_START, NAME_ROOM, LOG_COUNT, SWAP_SIZE = 129 };

typedef void Controller(float *swap, int *fail, const char *infile, char *outname, char *message);
PUBLIC Controller DISCON;

// The interface has no handle, so a library is one instance. A checkpoint holds just this.
static struct {
    char identity[sizeof IDENTITY];
    Instance graph;
    Settings settings;
    Log log;
    int is_started, is_logging, has_pitches, repeats;
    int64_t calls, calls_per_serving;
    double start;
    float last_time;
    // What the wrapped controller last left in the records that are added to, and in its count.
    float theirs[OUTPUTS + 1], their_pitches[3], their_count;
} run;

static Controller *inner;
static void *inner_library;
// A complaint stops the simulation. A notice does not.
static char complaint[3 * LONGEST_PATH], notice[2 * LONGEST_PATH];

// One of the `count` records from `first` on that the graph writes, or 0 if there is none.
static int mapped_among(double first, double count) {
    for (int n = INPUTS; n < INPUTS + OUTPUTS; n++)
        if (first <= records[n] && records[n] < first + count && variables[n].links) return records[n];
    return 0;
}

// The turbine needs its controller more than it needs the log, so the run goes on unlogged.
static void give_up_log(void) {
    snprintf(notice, sizeof notice, "the logged signals are not kept: cannot write %s: %s", run.log.path, strerror(errno));
    fprintf(stderr, "%s: %s\n", NAME, notice);  // OpenFAST does not show a notice of the first call.
    close_log();
    *run.log.path = 0;
}

static int load_inner(void) {
    if (inner_library) dlclose(inner_library);
    inner_library = NULL;
    inner = NULL;
    if (!*run.settings.wrapped.library) return 1;
    const char *name = *run.settings.wrapped.procedure ? run.settings.wrapped.procedure : "DISCON";
    if (!(inner_library = dlopen(run.settings.wrapped.library, RTLD_NOW | RTLD_LOCAL)))
        return COMPLAIN("cannot load wrap.library: %s", dlerror());
    Controller *found = (Controller *)dlsym(inner_library, name);
    if (!found) return COMPLAIN("%s has no procedure %s", run.settings.wrapped.library, name);
    if (found == DISCON) return COMPLAIN("wrap.library is this controller itself");
    inner = found;
    return 1;
}

static int fits(const float *swap) {
    double served = seconds(SERVED), interval = RECORD(INTERVAL), calls = rint(served / interval);
    int blades = (int)RECORD(BLADE_COUNT);
    if (!(calls >= 1 && calls < 1e12 && fabs(calls * interval - served) <= 1e-6 * served))
        return COMPLAIN("the time step of %g s does not divide the graph's %g s; change DT, or DLL_DT in ServoDyn", interval, served);
    if (blades < BLADES || (IS_INDIVIDUAL && blades > BLADES))
        return COMPLAIN("the graph is for %d blades, but the turbine has %d", BLADES, blades);
    if (IS_INDIVIDUAL && RECORD(INDIVIDUAL) != 1)
        return COMPLAIN("the simulator is set to collective pitch, and would ignore each blade's command; set Ptch_Cntrl to 1 in ServoDyn");
    if (LAST_RECORD > SWAP_SIZE && RECORD(SWAP_SIZE) < LAST_RECORD)
        return COMPLAIN("the rig uses record %d, which the swap array does not have", LAST_RECORD);
    int taken = mapped_among(RECORD(TABLE_START), 2 * RECORD(TABLE_POINTS));
    if (taken && RECORD(TABLE_START) >= 1)
        return COMPLAIN("an output goes to record %d, where the simulator writes its torque-speed table; choose another record", taken);
    run.calls_per_serving = (int64_t)calls;
    return 1;
}

// By default the file is named after the simulation, whose name the first call has in `outname`.
static int start_log(const float *swap, const char *outname) {
    const char *chosen = run.settings.log_file;
    if (!LOGGED_COUNT || run.settings.has_no_log) return 1;
    if (*chosen) {
        strcpy(run.log.path, chosen);
        return begin_log(&run.log) || COMPLAIN("cannot write log.file %s: %s", chosen, strerror(errno));
    }
    if (!outname || !(RECORD(OUTNAME_SIZE) >= 1)) return 1;
    char root[LONGEST_PATH - sizeof NAME - sizeof "..out"];
    snprintf(root, sizeof root, "%.*s", (int)fmin(RECORD(OUTNAME_SIZE), sizeof root), outname);
    if (*trimmed(root)) snprintf(run.log.path, LONGEST_PATH, "%s.%s.out", root, NAME);
    if (!begin_log(&run.log)) give_up_log();
    return 1;
}

// An earlier run's warnings must not pass for this one's, so the file is emptied at the start.
static int start_warnings(void) {
    const char *path = run.settings.warnings_file;
    FILE *file = *path ? fopen(path, "wb") : NULL;
    if (file) fclose(file);
    return file || !*path || COMPLAIN("cannot write warnings.file %s: %s", path, strerror(errno));
}

static int start(const float *swap, const char *infile, const char *outname) {
    close_log();
    memset(&run, 0, sizeof run);
    memcpy(run.identity, IDENTITY, sizeof IDENTITY);
    begin(&run.graph);
    run.start = RECORD(TIME);
    run.calls = -1;
    if (!fits(swap) || !read_input(infile, &run.graph, &run.settings, complaint, sizeof complaint)) return 0;
    return run.is_started = load_inner() && start_log(swap, outname) && start_warnings();
}

// The simulator names its checkpoint in `infile`. The wrapped controller takes that name itself.
static int checkpoint(const char *infile, int is_restart) {
    char path[LONGEST_PATH + 16];
    snprintf(path, sizeof path, "%.*s.rategraph", LONGEST_PATH, infile);
    FILE *file = fopen(path, is_restart ? "rb" : "wb");
    if (!file) return COMPLAIN("cannot open the checkpoint %s: %s", path, strerror(errno));
    int is_whole = (is_restart ? fread(&run, sizeof run, 1, file) : fwrite(&run, sizeof run, 1, file)) == 1;
    if (fclose(file) || !is_whole || memcmp(run.identity, IDENTITY, sizeof IDENTITY)) {
        run.is_started &= !is_restart;
        return COMPLAIN("the checkpoint %s is not whole, or is another controller's", path);
    }
    if (is_restart && !resume_log(&run.log)) give_up_log();
    return !is_restart || load_inner();
}

// The wrapped controller sees the records as it left them, without the graph's commands added.
static void call_inner(float *swap, int *fail, const char *infile, char *outname, char *message, int is_step) {
    float size = RECORD(INFILE_SIZE);
    if (is_step && run.calls >= 0) {
        memcpy(&RECORD(PITCH), run.their_pitches, sizeof run.their_pitches);
        for (int n = 0; n < OUTPUTS; n++) RECORD(records[INPUTS + n]) = run.theirs[n];
        RECORD(LOG_COUNT) = run.their_count;
    }
    RECORD(INFILE_SIZE) = (float)(strlen(infile) + 1);
    inner(swap, fail, infile, outname, message);
    RECORD(INFILE_SIZE) = size;
    if (!is_step) return;
    memcpy(run.their_pitches, &RECORD(PITCH), sizeof run.their_pitches);
    for (int n = 0; n < OUTPUTS; n++) run.theirs[n] = RECORD(records[INPUTS + n]);
    run.their_count = RECORD(LOG_COUNT);
    // A controller that gives only the collective pitch means it for every blade.
    run.has_pitches |= RECORD(PITCH) != 0 || RECORD(PITCH + 1) != 0 || RECORD(PITCH + 2) != 0;
    for (int n = 0; n < 3 && !run.has_pitches; n++) RECORD(PITCH + n) = RECORD(COLLECTIVE);
}

// Calls are counted, since a float's time loses its digits in a long run. The time only checks that.
static int step(const float *swap) {
    double interval = seconds(SERVED) / (double)run.calls_per_serving, time = RECORD(TIME);
    double blur = 2.4e-7 * fmax(fabs(time), fabs(run.start));
    if (run.calls >= 0 && RECORD(TIME) == run.last_time && blur < interval) {
        if (++run.repeats > 100) return COMPLAIN("the time stays at %g s", time);
        if (run.calls) return 1;
        restart(&run.graph);  // OpenFAST calls twice at the start, first with no loads.
        if (!begin_log(&run.log)) give_up_log();
    } else {
        run.repeats = 0;
        double expected = run.start + (double)++run.calls * interval;
        if (fabs(time - expected) > interval / 2 + blur + 1e-6 * (expected - run.start))
            return COMPLAIN("the time is %.8g s, but steps of %g s would give %.8g s; the step must be constant", time, interval, expected);
    }
    run.last_time = RECORD(TIME);
    if (run.calls % run.calls_per_serving) return 1;
    for (int n = 0; n < INPUTS; n++) {
        double value = RECORD(records[n]);
        give(&run.graph, n, &value, 1);
    }
    int64_t tick = run.calls / run.calls_per_serving * SERVED;
    int status = advance(&run.graph, tick + 1);
    if (status != FAULTED && !add_log_row(&run.log, &run.graph, run.start + seconds(tick))) give_up_log();
    return status == RUNNING || COMPLAIN("stopped at t = %g s: %s", time, reason(&run.graph));
}

static void command(float *swap) {
    if (!inner) {
        RECORD(CONTACTOR) = 1;
        RECORD(BRAKE) = RECORD(55) = RECORD(56) = RECORD(LOG_COUNT) = 0;
        for (int record = PITCH; record <= 48; record++) RECORD(record) = 0;
    }
    double collective = 0, total = 0;
    for (int n = 0; n < OUTPUTS; n++) {
        int record = records[INPUTS + n];
        double value = run.graph.outputs[n];
        RECORD(record) = (float)(inner ? RECORD(record) + value : value);
        collective += record == COLLECTIVE ? value : 0;
    }
    for (int n = 0; n < 3; n++) RECORD(PITCH + n) = (float)(RECORD(PITCH + n) + collective);
    for (int n = 0; n < BLADES; n++) total += RECORD(PITCH + n);
    if (!inner && IS_INDIVIDUAL && !mapped_among(COLLECTIVE, 1)) RECORD(COLLECTIVE) = (float)(total / (BLADES + !BLADES));
}

// For a simulator that takes logged channels from the swap array: after the wrapped controller's.
static void log_signals(float *swap, char *outname, int is_first) {
    int before = (int)RECORD(LOG_COUNT), first = (int)RECORD(LOG_START);
    if (is_first && LOGGED_COUNT && outname && first > LOG_COUNT && before + LOGGED_COUNT <= RECORD(LOG_ROOM)) {
        size_t used = before ? strlen(outname) : 0;
        int names_fit = (float)(used + sizeof LOGGED_NAMES) <= RECORD(NAME_ROOM);
        run.is_logging = names_fit && !mapped_among(first + before, LOGGED_COUNT);
        if (run.is_logging) strcpy(outname + used, LOGGED_NAMES);
    }
    for (int n = 0; run.is_logging && n < LOGGED_COUNT; n++) {
        int number = owner(INPUTS + OUTPUTS + n);
        RECORD(first + before + n) = (float)fetch(&run.graph, number, INPUTS + OUTPUTS + n - variables[number].first);
    }
    RECORD(LOG_COUNT) = (float)(before + run.is_logging * LOGGED_COUNT);
}

static void finish(void) {
    const char *path = run.settings.warnings_file;
    close_log();
    if (*path && !write_warnings(&run.graph, path))
        snprintf(notice, sizeof notice, "cannot write warnings.file %s: %s", path, strerror(errno));
}

static int serve(float *swap, int *fail, const char *infile, char *outname, char *message) {
    int status = (int)RECORD(STATUS), is_step = status >= FIRST_CALL;
    int is_checkpoint = status == CHECKPOINT || status == RESTART;
    if (status == FIRST_CALL && !start(swap, infile, outname)) return 0;
    if (status == RESTART && !checkpoint(infile, 1)) return 0;
    if (!run.is_started) return status == LAST_CALL || COMPLAIN("no first call, with status 0, has succeeded");
    if (status == CHECKPOINT && !checkpoint(infile, 0)) return 0;
    if (inner) call_inner(swap, fail, is_checkpoint ? infile : run.settings.wrapped.input, outname, message, is_step);
    run.is_started = status != LAST_CALL;
    if (status == LAST_CALL) finish();
    if (!is_step || *fail < 0) return 1;
    int is_well = step(swap);
    command(swap);
    log_signals(swap, outname, status == FIRST_CALL);
    return is_well;
}

PUBLIC void DISCON(float *swap, int *fail, const char *infile, char *outname, char *message) {
    char path[LONGEST_PATH];
    int size = RECORD(INFILE_SIZE) >= 1 && RECORD(INFILE_SIZE) < LONGEST_PATH ? (int)RECORD(INFILE_SIZE) : LONGEST_PATH - 1;
    int length = 0;
    while (infile && RECORD(STATUS) <= FIRST_CALL && length < size && infile[length]) length++;
    memcpy(path, infile ? infile : "", (size_t)length);
    path[length] = 0;
    *fail = 0;
    int is_ending = run.is_started && (int)RECORD(STATUS) == LAST_CALL;
    size_t room = message && RECORD(MESSAGE_ROOM) >= 2 ? (size_t)RECORD(MESSAGE_ROOM) - 1 : 0;
    int is_well = serve(swap, fail, trimmed(path), outname, message);
    if (!is_well || (!*fail && *notice)) {  // A notice waits while the wrapped controller speaks.
        *fail = is_well ? 1 : -1;
        if (room) snprintf(message, room, "%s: %s", NAME, is_well ? notice : complaint);
        *notice = 0;
    }
    if (is_ending) say_warnings(&run.graph, fail, message, room);
}
