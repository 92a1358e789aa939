// How a Bladed-style controller hands over the blocks' warnings when the simulation ends.

#include "warnings.c"

static char worded[LONGEST_WARNING];

// They go to standard error too, since ServoDyn discards the message of the last call.
static void say_warnings(const Instance *graph, int *fail, char *message, size_t room) {
    Text said = {message, message && *fail >= 0 ? room : 0, 0};
    if (said.room && *fail) said.length = strnlen(message, room);  // Another message comes first.
    const Message *found;
    for (int number = 0; (found = standing(graph, number)); number++) {
        Text text = {worded, sizeof worded, 0};
        add_warning(&text, graph, found);
        fprintf(stderr, "\n%s: warning: %s\n", NAME, worded);
        add_text(&said, said.length ? "\n" NAME ": warning: " : NAME ": warning: ");
        add_text(&said, worded);
        if (!*fail) *fail = 1;
    }
}

static void put_member(FILE *file, const char *key, const char *value) {
    fprintf(file, ", \"%s\": \"", key);
    for (const unsigned char *at = (const unsigned char *)value; *at; at++) {
        if (*at < ' ' || *at == '"' || *at == '\\') fprintf(file, "\\u%04x", *at);
        else fputc(*at, file);
    }
    fputc('"', file);
}

static void put_pieces(FILE *file, const char *key, const Instance *graph, int first) {
    Text text = {worded, sizeof worded, 0};
    *worded = 0;
    add_pieces(&text, graph, first);
    put_member(file, key, worded);
}

// A JSON list, as a log's info has it. False if it cannot be written, and `errno` then says why.
static int write_warnings(const Instance *graph, const char *path) {
    FILE *file = fopen(path, "wb");
    if (!file) return 0;
    fputc('[', file);
    const Message *found;
    for (int number = 0; (found = standing(graph, number)); number++) {
        fprintf(file, "%s{\"code\": %lld", number ? ",\n " : "", (long long)graph->memory[found->word]);
        put_member(file, "block", found->block);
        put_member(file, "field", found->field);
        put_pieces(file, "cause", graph, found->cause);
        put_pieces(file, "remedy", graph, found->remedy);
        put_member(file, "place", found->place);
        fputc('}', file);
    }
    fputs("]\n", file);
    int is_whole = !ferror(file);
    return !fclose(file) && is_whole;
}
