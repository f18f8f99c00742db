/* All that the link needs from a computer. Provide these, and call gs_link_poll in a loop. */
#ifndef GS_PORT_H
#define GS_PORT_H

#include <stdint.h>

/* The next byte from the bench, or -1 if there is none yet. */
int port_read(void);
void port_write(uint8_t byte);
/* Microseconds since any moment. It may wrap. It only times the law. */
uint32_t port_micros(void);

#endif
