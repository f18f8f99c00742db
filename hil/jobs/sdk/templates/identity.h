/* What the link must know of the scenario. */
#ifndef GS_IDENTITY_H
#define GS_IDENTITY_H

/* The bench's own rate and epoch replace these, and reach gs_init. */
#define GS_RATE_HZ $rate_hz
#define GS_EPOCH_UNIX_S $epoch_unix_s

#define GS_SENSOR_VALUES $sensor_values /* The told ones included. */
#define GS_TOLD_VALUES $told_values
#define GS_COMMAND_VALUES $command_values
#define GS_TELEMETRY_VALUES $fsw_values
#define GS_CORE_TELEMETRY_VALUES $core_values
#define GS_WHOLE_EVERY $whole_every /* The other replies have only the core. */
/* 1 for Gyrostat's own software, whose telecommands and orbit are prepared on the ground. */
#define GS_PREPARED $prepared
#define GS_SETTINGS_CRC ${settings_crc}u

#define GS_FRAMES_VERSION $version
#define GS_FRAMES_CRC ${frames_crc}u
#define GS_FMU_GUID "$guid"
#define GS_LAYOUT {$layout}

#endif
