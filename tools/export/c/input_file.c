// The input file of a Bladed-style controller: lines of  name = value.

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

enum { LONGEST_PATH = 2048, LONGEST_LINE = 8192, MOST_NUMBERS = 64 };

typedef struct { char library[LONGEST_PATH], input[LONGEST_PATH], procedure[128]; } Wrapped;
typedef struct { Wrapped wrapped; char log_file[LONGEST_PATH], warnings_file[LONGEST_PATH]; int has_no_log; } Settings;

static char *trimmed(char *text) {
    for (;;) {
        if (isspace((unsigned char)*text)) text++;
        else if (!strncmp(text, "\xEF\xBB\xBF", 3)) text += 3;
        else if (!strncmp(text, "\xC2\xA0", 2)) text += 2;
        else break;
    }
    char *end = text + strlen(text);
    while (end > text && (isspace((unsigned char)end[-1]) || end[-1] == 0x1A)) *--end = 0;
    return text;
}

// A line of UTF-8, or of UTF-16 in which all that matters is ASCII. 0 at the end, -1 if too long.
static int next_line(FILE *file, char *line) {
    int length = 0, letter;
    while ((letter = fgetc(file)) != EOF && letter != '\n') {
        if (letter == '\r') {  // Alone, it ends a line too.
            while (!(letter = fgetc(file))) continue;
            if (letter != '\n') ungetc(letter, file);
            letter = '\n';
            break;
        }
        if (length == LONGEST_LINE - 1) return -1;
        if (letter && letter < 0xFE) line[length++] = (char)letter;
    }
    line[length] = 0;
    return letter != EOF || length;
}

static void drop_comment(char *line) {
    int is_quoted = 0;
    for (char *at = line; *at; at++) {
        is_quoted ^= *at == '"';
        if (!is_quoted && (*at == '#' || *at == '!') && (at == line || isspace((unsigned char)at[-1]))) {
            *at = 0;
            return;
        }
    }
}

static const char *set_text(char *into, size_t room, char *value, const char *beside) {
    size_t length = strlen(value), folder = 0;
    if (length > 1 && *value == '"' && value[length - 1] == '"') value[length - 1] = 0, value++;
    for (char *at = value; *at; at++) *at = *at == '\\' ? '/' : *at;
    if (!*value) return "the value is missing";
    int is_relative = beside && *value != '/' && value[1] != ':';
    for (size_t n = 0; is_relative && beside[n]; n++)
        if (beside[n] == '/' || beside[n] == '\\') folder = n + 1;
    const char *start = folder ? beside : "./";
    int count = is_relative ? (int)(folder ? folder : 2) : 0;
    return (size_t)snprintf(into, room, "%.*s%s", count, start, value) < room ? NULL : "the value is too long";
}

static const char *set_numbers(Instance *graph, int parameter, char *value) {
    double numbers[MOST_NUMBERS];
    int count = 0, wanted = variables[parameter].size;
    for (char *at = value; *at; at++) *at = *at == '[' || *at == ']' ? ' ' : *at;
    for (char *part = value, *next; part; part = next) {
        if ((next = strchr(part, ','))) *next++ = 0;
        if (count == wanted) return "there are too many numbers; a decimal point is a full stop";
        char *unit, *text = trimmed(part);
        numbers[count] = strtod(text, &unit);
        if (unit == text) return "the value is not a number";
        const Unit *known = units;
        unit = !strcmp(unit = trimmed(unit), "\xB0") ? "deg" : unit;
        while (*unit && known->name && (known->parameter != parameter || strcmp(known->name, unit))) known++;
        if (*unit && !known->name) return "the number is followed by what is no unit of this parameter";
        if (*unit) numbers[count] = known->size < 1 && 1 / known->size == rint(1 / known->size) ? numbers[count] / (1 / known->size) : numbers[count] * known->size;
        if (!allows(parameter, numbers[count++])) return "the value is outside the parameter's range";
    }
    if (count < wanted) return "there are too few numbers; put commas between them";
    for (int n = 0; n < count; n++) assign(graph, parameter, n, numbers[n]);
    return NULL;
}

static const char *take_line(Instance *graph, Settings *settings, char *line, const char *path) {
    Wrapped *wrapped = &settings->wrapped;
    char *value = strchr(line, '=');
    if (!value) return "a line is  name = value. Another controller's own file goes under wrap.input";
    *value = 0;
    char *name = trimmed(line);
    value = trimmed(value + 1);
    if (!strcmp(name, "wrap.library")) return set_text(wrapped->library, LONGEST_PATH, value, path);
    if (!strcmp(name, "wrap.input")) return set_text(wrapped->input, LONGEST_PATH, value, path);
    if (!strcmp(name, "wrap.procedure")) return set_text(wrapped->procedure, sizeof wrapped->procedure, value, NULL);
    int parameter = lookup(PARAMETER, name);
    if (parameter < 0 && !strcmp(name, "log.file")) {
        settings->has_no_log = !strcmp(value, "none");
        return set_text(settings->log_file, LONGEST_PATH, value, path);
    }
    if (parameter < 0 && !strcmp(name, "warnings.file")) return set_text(settings->warnings_file, LONGEST_PATH, value, path);
    if (parameter < 0) return "no such parameter can be set here. The export listed those that can";
    return set_numbers(graph, parameter, value);
}

// True if all is well. Otherwise `complaint` says what is not.
static int read_input(const char *path, Instance *graph, Settings *settings, char *complaint, size_t room) {
    const Wrapped *wrapped = &settings->wrapped;
    static char line[LONGEST_LINE];
    if (!*path || !strcmp(path, "unused") || (strrchr(path, '/') && !strcmp(strrchr(path, '/'), "/unused"))) return 1;
    FILE *file = fopen(path, "rb");
    if (!file) return !snprintf(complaint, room, "cannot read the input file %s: %s", path, strerror(errno));
    const char *cause = NULL;
    char shown[61] = "";
    int number = 0;
    for (int found; !cause && (found = next_line(file, line));) {
        char *text = trimmed(line);
        number++;
        drop_comment(text);
        snprintf(shown, sizeof shown, "%.60s", trimmed(text));
        cause = found < 0 ? "the line is too long" : *text ? take_line(graph, settings, text, path) : NULL;
    }
    if (!cause && ferror(file)) cause = "it cannot be read";
    if (!cause && !*wrapped->library && *wrapped->input) cause = "wrap.input needs a wrap.library";
    if (!cause && !*wrapped->library && *wrapped->procedure) cause = "wrap.procedure needs a wrap.library";
    fclose(file);
    if (cause) snprintf(complaint, room, "%s:%d: %s: %s", path, number, shown, cause);
    return !cause;
}
