/* Fills in an event's template as Python's format does. printf would need a heap. */
#include "wording.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "words.h"

typedef struct { char *at, *end; } page;

static void put(page *out, char letter) {
    if (out->at < out->end) *out->at++ = letter;
}

static void put_text(page *out, const char *text) {
    while (*text) put(out, *text++);
}

/* As a whole number of tenths, hundredths and so on. Small powers of ten are exact. */
static double scaled(double value, int decimals) {
    double power = 1;
    for (; decimals > 22; decimals -= 22) value *= 1e22;
    for (int i = 0; i < decimals || i < -decimals; i++) power *= 10;
    return rint(decimals < 0 ? value / power : value * power);
}

static void put_fixed(page *out, double whole, int decimals, bool is_trimmed) {
    char figures[24];
    int count = 0;
    uint64_t rest = (uint64_t)whole;
    for (; is_trimmed && decimals && rest % 10 == 0; decimals--) rest /= 10;
    for (; rest || count <= decimals; rest /= 10) figures[count++] = (char)('0' + rest % 10);
    while (count--) {
        put(out, figures[count]);
        if (count && count == decimals) put(out, '.');
    }
}

static void put_general(page *out, double size, int figures) {
    int exponent = size ? (int)floor(log10(size)) : 0;
    exponent += scaled(size, figures - 1 - exponent) >= scaled(1, figures);
    double whole = scaled(size, figures - 1 - exponent);
    bool is_plain = exponent >= -4 && exponent < figures;
    put_fixed(out, whole, figures - 1 - (is_plain ? exponent : 0), true);
    if (is_plain) return;
    put_text(out, exponent < 0 ? "e-" : "e+");
    if (exponent > -10 && exponent < 10) put(out, '0');
    put_fixed(out, fabs((double)exponent), 0, false);
}

/* The form is an optional +, an optional point and digit, and then f, g or %. */
static void put_number(page *out, double value, const char *form) {
    bool is_signed = *form == '+';
    form += is_signed;
    int precision = *form == '.' ? form[1] - '0' : 6;
    char kind = *form == '.' ? form[2] : *form;
    double size = fabs(kind == '%' ? 100 * value : value);
    if (signbit(value) && !isnan(value)) put(out, '-');
    else if (is_signed) put(out, '+');
    if (!isfinite(size)) put_text(out, isnan(size) ? "nan" : "inf");
    else if (kind == 'g') put_general(out, size, precision);
    else if (scaled(size, precision) > 1e18) put_general(out, size, 6);
    else put_fixed(out, scaled(size, precision), precision, false);
    if (kind == '%') put(out, '%');
}

static const char *word_for(double number, const char *form) {
    for (size_t i = 0; i < sizeof glossary / sizeof *glossary; i++)
        if (!strncmp(form, glossary[i].form, strlen(glossary[i].form)))
            return number >= 0 && number < glossary[i].count ? glossary[i].words[(int)number] : "";
    return NULL;
}

void gs_word_event(gs_event *event, int code, const double *numbers) {
    char text[2 * GS_LONGEST_EVENT_TEXT];
    page out = {text, text + sizeof text - 1};
    const char *at = events[code].text, *resume = NULL; /* A word may have fields of its own. */
    for (int place = 0; *at || resume;) {
        if (!*at) {
            at = resume, resume = NULL;
        } else if (*at != '{') {
            put(&out, *at++);
        } else {
            double number = numbers[at[1] == ':' ? place++ : at[1] - '0'];
            const char *form = strchr(at, ':') + 1, *word = word_for(number, form);
            at = strchr(at, '}') + 1;
            if (word) resume = at, at = word;
            else put_number(&out, number, form);
        }
    }
    *out.at = 0;
    gs_set_event(event, events[code].name, text);
}
