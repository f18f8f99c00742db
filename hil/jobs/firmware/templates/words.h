/* The events' names and templates, and the words that stand for numbers in them. */
static const struct { const char *name, *text; } events[] = {
$events
};
$glossary
static const struct { const char *form; const char *const *words; int count; } glossary[] = {
$forms
};
