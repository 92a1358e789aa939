// FMI 2.0 for co-simulation.

#include "fmi.c"

typedef void Logger(void *environment, const char *name, int status, const char *category, const char *format, ...);
typedef struct { Logger *logger; void *allocate, *release, *step_finished, *environment; } Callbacks;
enum { CO_SIMULATION = 1 };
enum { LAST_SUCCESSFUL_TIME = 2, TERMINATED = 3 };

static void report(Unit *unit, int status, const char *text) {
    ((Logger *)unit->logger)(unit->environment, unit->name, status, category(status), "%s", text);
}

PUBLIC const char *fmi2GetTypesPlatform(void) { return "default"; }
PUBLIC const char *fmi2GetVersion(void) { return "2.0"; }

PUBLIC Unit *fmi2Instantiate(const char *name, int type, const char *token, const char *resources,
                             const Callbacks *callbacks) {
    (void)resources;
    if (type != CO_SIMULATION || !callbacks) return NULL;
    return create(name, token, (void (*)(void))callbacks->logger, callbacks->environment);
}

PUBLIC void fmi2FreeInstance(Unit *unit) { free(unit); }
PUBLIC int fmi2Terminate(Unit *unit) { return terminate(unit); }
PUBLIC int fmi2Reset(Unit *unit) { return renew(unit); }

PUBLIC int fmi2SetupExperiment(Unit *unit, int has_tolerance, double tolerance, double start) {
    (void)has_tolerance, (void)tolerance;
    return start_at(unit, start);
}

PUBLIC int fmi2GetReal(Unit *unit, const uint32_t *references, size_t count, double *values) {
    return read_values(unit, references, count, values);
}

PUBLIC int fmi2SetReal(Unit *unit, const uint32_t *references, size_t count, const double *values) {
    return write_values(unit, references, count, values);
}

PUBLIC int fmi2DoStep(Unit *unit, double time, double size) { return do_step(unit, time, size); }

PUBLIC int fmi2GetRealStatus(Unit *unit, int kind, double *value) {
    *value = unit->now.time;
    return kind == LAST_SUCCESSFUL_TIME ? FMI_OK : FMI_DISCARD;
}

PUBLIC int fmi2GetBooleanStatus(Unit *unit, int kind, int *value) {
    *value = unit->now.graph.status == FINISHED;
    return kind == TERMINATED ? FMI_OK : FMI_DISCARD;
}

PUBLIC int fmi2GetStatus(void) { return FMI_DISCARD; }
PUBLIC int fmi2GetIntegerStatus(void) { return FMI_DISCARD; }
PUBLIC int fmi2GetStringStatus(void) { return FMI_DISCARD; }

PUBLIC int fmi2GetFMUstate(Unit *unit, void **state) { return keep(unit, &unit->now, state); }
PUBLIC int fmi2SetFMUstate(Unit *unit, void *state) { return restore(unit, state); }

PUBLIC int fmi2FreeFMUstate(Unit *unit, void **state) {
    (void)unit;
    return release(state);
}

PUBLIC int fmi2SerializedFMUstateSize(Unit *unit, void *state, size_t *size) {
    (void)unit, (void)state;
    *size = sizeof(Snapshot);
    return FMI_OK;
}

PUBLIC int fmi2SerializeFMUstate(Unit *unit, void *state, char *bytes, size_t size) {
    return serialize(unit, state, bytes, size);
}

PUBLIC int fmi2DeSerializeFMUstate(Unit *unit, const char *bytes, size_t size, void **state) {
    return deserialize(unit, bytes, size, state);
}

IDLE(fmi2SetDebugLogging) IDLE(fmi2EnterInitializationMode) IDLE(fmi2ExitInitializationMode)
NO_VARIABLES(fmi2GetInteger) NO_VARIABLES(fmi2GetBoolean) NO_VARIABLES(fmi2GetString)
NO_VARIABLES(fmi2SetInteger) NO_VARIABLES(fmi2SetBoolean) NO_VARIABLES(fmi2SetString)
ABSENT(fmi2GetDirectionalDerivative) ABSENT(fmi2SetRealInputDerivatives)
ABSENT(fmi2GetRealOutputDerivatives) ABSENT(fmi2CancelStep)
