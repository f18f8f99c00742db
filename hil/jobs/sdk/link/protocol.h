/* The numbers of docs/protocol.md. */
#ifndef GS_PROTOCOL_H
#define GS_PROTOCOL_H

#define GS_VERSION 1

enum { GS_HELLO = 0, GS_BYE = 3, GS_WELCOME = 4, GS_RESTARTED = 5, GS_REQUEST = 6, GS_ANSWER = 7 };
enum { GS_MAGNETOMETER = 1, GS_WHEEL = 16, GS_ROD = 17 };

#endif
