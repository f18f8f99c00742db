/* An event's own copy of its texts. */
#ifndef GS_EVENT_H
#define GS_EVENT_H

#define GS_LONGEST_EVENT_TEXT 200

typedef struct {
    char name[60 + 1], text[GS_LONGEST_EVENT_TEXT + 1];
} gs_event;

/* Cuts them to fit, and leaves only sound UTF-8: the host drops a reply that has any other. */
void gs_set_event(gs_event *event, const char *name, const char *text);

#endif
