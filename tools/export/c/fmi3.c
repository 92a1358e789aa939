// FMI 3.0 for co-simulation, without event mode.

#include <stdbool.h>

#include "fmi.c"

typedef void Logger(void *environment, int status, const char *category, const char *message);

static void report(Unit *unit, int status, const char *text) {
    ((Logger *)unit->logger)(unit->environment, status, category(status), text);
}

PUBLIC const char *fmi3GetVersion(void) { return "3.0"; }
PUBLIC void *fmi3InstantiateModelExchange(void) { return NULL; }
PUBLIC void *fmi3InstantiateScheduledExecution(void) { return NULL; }

PUBLIC Unit *fmi3InstantiateCoSimulation(
    const char *name, const char *token, const char *resources, bool is_visible, bool is_logging,
    bool uses_events, bool may_return_early, const uint32_t *intermediates, size_t count,
    void *environment, Logger *logger) {
    (void)resources, (void)is_visible, (void)is_logging, (void)may_return_early, (void)intermediates, (void)count;
    return uses_events ? NULL : create(name, token, (void (*)(void))logger, environment);
}

PUBLIC void fmi3FreeInstance(Unit *unit) { free(unit); }
PUBLIC int fmi3Terminate(Unit *unit) { return terminate(unit); }
PUBLIC int fmi3Reset(Unit *unit) { return renew(unit); }

PUBLIC int fmi3EnterInitializationMode(Unit *unit, bool has_tolerance, double tolerance, double start) {
    (void)has_tolerance, (void)tolerance;
    return start_at(unit, start);
}

PUBLIC int fmi3GetFloat64(Unit *unit, const uint32_t *references, size_t count, double *values, size_t room) {
    return room < count ? failure(unit, "there is too little room for the values", "") : read_values(unit, references, count, values);
}

PUBLIC int fmi3SetFloat64(Unit *unit, const uint32_t *references, size_t count, const double *values, size_t given) {
    return given < count ? failure(unit, "there are too few values", "") : write_values(unit, references, count, values);
}

PUBLIC int fmi3DoStep(Unit *unit, double time, double size, bool is_final, bool *has_event,
                      bool *is_over, bool *is_early, double *reached) {
    (void)is_final;
    int status = do_step(unit, time, size);
    *has_event = *is_early = false;
    *is_over = status == FMI_DISCARD;
    *reached = unit->now.time;
    return *is_over ? FMI_OK : status;
}

PUBLIC int fmi3GetFMUState(Unit *unit, void **state) { return keep(unit, &unit->now, state); }
PUBLIC int fmi3SetFMUState(Unit *unit, void *state) { return restore(unit, state); }

PUBLIC int fmi3FreeFMUState(Unit *unit, void **state) {
    (void)unit;
    return release(state);
}

PUBLIC int fmi3SerializedFMUStateSize(Unit *unit, void *state, size_t *size) {
    (void)unit, (void)state;
    *size = sizeof(Snapshot);
    return FMI_OK;
}

PUBLIC int fmi3SerializeFMUState(Unit *unit, void *state, uint8_t *bytes, size_t size) {
    return serialize(unit, state, bytes, size);
}

PUBLIC int fmi3DeserializeFMUState(Unit *unit, const uint8_t *bytes, size_t size, void **state) {
    return deserialize(unit, bytes, size, state);
}

#define NONE_OF(type) NO_VARIABLES(fmi3Get##type) NO_VARIABLES(fmi3Set##type)

IDLE(fmi3SetDebugLogging) IDLE(fmi3ExitInitializationMode)
NONE_OF(Float32) NONE_OF(Int8) NONE_OF(UInt8) NONE_OF(Int16) NONE_OF(UInt16) NONE_OF(Int32)
NONE_OF(UInt32) NONE_OF(Int64) NONE_OF(UInt64) NONE_OF(Boolean) NONE_OF(String) NONE_OF(Binary)
NONE_OF(Clock) NONE_OF(IntervalDecimal) NONE_OF(IntervalFraction) NONE_OF(ShiftDecimal)
NONE_OF(ShiftFraction)
ABSENT(fmi3EnterEventMode) ABSENT(fmi3EnterStepMode) ABSENT(fmi3EnterConfigurationMode)
ABSENT(fmi3ExitConfigurationMode) ABSENT(fmi3EnterContinuousTimeMode)
ABSENT(fmi3GetNumberOfVariableDependencies) ABSENT(fmi3GetVariableDependencies)
ABSENT(fmi3GetDirectionalDerivative) ABSENT(fmi3GetAdjointDerivative)
ABSENT(fmi3GetOutputDerivatives) ABSENT(fmi3EvaluateDiscreteStates)
ABSENT(fmi3UpdateDiscreteStates) ABSENT(fmi3CompletedIntegratorStep) ABSENT(fmi3SetTime)
ABSENT(fmi3SetContinuousStates) ABSENT(fmi3GetContinuousStates)
ABSENT(fmi3GetContinuousStateDerivatives) ABSENT(fmi3GetNominalsOfContinuousStates)
ABSENT(fmi3GetEventIndicators) ABSENT(fmi3GetNumberOfEventIndicators)
ABSENT(fmi3GetNumberOfContinuousStates) ABSENT(fmi3ActivateModelPartition)
