#include "event.h"

#include <string.h>

/* The bytes of the character that starts here, or 0 if it is not UTF-8. */
static size_t character_length(const unsigned char *at) {
    if (*at < 0x80) return 1;
    if (*at < 0xc2 || *at > 0xf4) return 0;
    size_t length = *at < 0xe0 ? 2 : *at < 0xf0 ? 3 : 4;
    int lowest = *at == 0xe0 ? 0xa0 : *at == 0xf0 ? 0x90 : 0x80;
    int highest = *at == 0xed ? 0x9f : *at == 0xf4 ? 0x8f : 0xbf;
    if (at[1] < lowest || at[1] > highest) return 0;
    for (size_t i = 2; i < length; i++)
        if ((at[i] & 0xc0) != 0x80) return 0;
    return length;
}

static void copy_text(char *to, size_t room, const char *from) {
    while (from && *from) {
        size_t sound = character_length((const unsigned char *)from), length = sound ? sound : 1;
        if (length >= room) break;
        memcpy(to, sound ? from : "?", length);
        to += length, from += length, room -= length;
    }
    *to = 0;
}

void gs_set_event(gs_event *event, const char *name, const char *text) {
    copy_text(event->name, sizeof event->name, name);
    copy_text(event->text, sizeof event->text, text);
}
