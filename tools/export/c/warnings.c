// What the blocks' notices say, as engine/running/notices.py words it. No text is used as a format.

#include <stdio.h>

// Text that grows in a buffer, and is cut to fit. `length` counts what was cut too.
typedef struct { char *start; size_t room, length; } Text;

static inline void add_text(Text *text, const char *more) {
    size_t size = strlen(more);
    if (text->length < text->room) {
        size_t left = text->room - 1 - text->length, fits = size < left ? size : left;
        memcpy(text->start + text->length, more, fits);
        text->start[text->length + fits] = 0;
    }
    text->length += size;
}

static inline void add_number(Text *text, const Instance *self, const Piece *piece) {
    char digits[LONGEST_NUMBER];
    double value = stored(&self->memory[piece->word], piece->type, 0);
    if (piece->style == '%') value *= 100;
    if (isnan(value)) value = fabs(value);
    if (piece->style == 'e') snprintf(digits, sizeof digits, "%.*e", piece->precision, value);
    else if (piece->style == 'g') snprintf(digits, sizeof digits, "%.*g", piece->precision, value);
    else snprintf(digits, sizeof digits, "%.*f", piece->precision, value);
    add_text(text, digits);
    if (piece->style == '%') add_text(text, "%");
}

static inline void add_pieces(Text *text, const Instance *self, int first) {
    for (const Piece *piece = pieces + first; piece->text; piece++) {
        add_text(text, piece->text);
        if (piece->style) add_number(text, self, piece);
    }
}

static inline int is_outranked(const Instance *self, const Message *message) {
    for (const Code *other = precedents + message->yields_to; other->code; other++)
        if (self->memory[other->word] == other->code) return 1;
    return 0;
}

// The message of the warning with this number, counted from 0, or NULL if there are no more.
static inline const Message *standing(const Instance *self, int number) {
    int64_t matched = -1;  // The word of the last notice whose message was found.
    for (const Message *message = messages; message->block; message++) {
        int64_t code = self->memory[message->word];
        if (!code || message->word == matched || (message->code && message->code != code)) continue;
        matched = message->word;
        if (!is_outranked(self, message) && number-- == 0) return message;
    }
    return NULL;
}

// The place, the block and the cause, and on a second line the remedy.
static inline void add_warning(Text *text, const Instance *self, const Message *message) {
    add_text(text, message->place);
    add_text(text, ": ");
    add_text(text, message->block);
    add_text(text, ": ");
    add_pieces(text, self, message->cause);
    if (pieces[message->remedy].text) add_text(text, "\n  ");
    add_pieces(text, self, message->remedy);
}
