/* A flight computer's side of the wire protocol, between software.h and port.h. */
#ifndef GS_LINK_H
#define GS_LINK_H

typedef enum { GS_LINK_OPEN, GS_LINK_RUN_ENDED, GS_LINK_RUN_ABORTED } gs_link_news;

/* Takes at most one byte. After a run is over it can go on, and serves the next. */
gs_link_news gs_link_poll(void);

#endif
