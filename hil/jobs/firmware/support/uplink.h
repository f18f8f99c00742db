/* What a SENSORS message brings besides the sensors, for software that takes it prepared. */
#ifndef GS_UPLINK_H
#define GS_UPLINK_H

#include "backlog.h"

/* `in` starts at the telecommands. Each is answered by an event, once. */
void gs_take_uplink(gs_reader in, int32_t tick, int32_t acknowledged, int32_t *next_order,
                    gs_backlog *backlog);

#endif
