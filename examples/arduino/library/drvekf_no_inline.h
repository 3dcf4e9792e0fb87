/* Heads the navigation filter's sources. Inlining merges the stack frames of paths that never run
 * together; without it the filter needs 1 kB less of a Mega's 8, and less flash. */
#ifdef __AVR__
#pragma GCC optimize("no-inline")
#endif
