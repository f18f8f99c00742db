/* The state before the first tick, and where in it the host's parts are. Places count words. */
#include <stdint.h>

enum { $places };
enum { $parts };

static const uint64_t first_values[] = {$values};
static const $place_type first_value_places[] = {$value_places};
/* Each of these words holds the place of another, which must become its address. */
static const $place_type address_places[] = {$address_places};

static const char *const refusals[] = {$refusals};
