#ifndef GS_WORDING_H
#define GS_WORDING_H

#include "event.h"

/* Code 0 says how many events were dropped. */
void gs_word_event(gs_event *event, int code, const double *numbers);

#endif
