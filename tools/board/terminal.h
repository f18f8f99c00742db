#ifndef TERMINAL_H
#define TERMINAL_H

/* Opens a raw pseudo-terminal, prints its name, and returns the near end. Exits if it cannot. */
int open_terminal(void);

#endif
