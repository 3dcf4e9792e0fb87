/* What the compiler cannot know about where time, flash and stack matter. None changes a result.
 * Private. */
#ifndef DRVEKF_CORE_HINTS_H
#define DRVEKF_CORE_HINTS_H

/* SELDOM runs a few times a second at most, and is compiled for size. APART keeps a large stack
 * frame out of its caller's; an AVR reaches only 64 bytes of one cheaply. SPECIALISED is compiled
 * anew for each caller's constants. */
#ifdef __GNUC__
#define SELDOM __attribute__((cold, noinline))
#define APART __attribute__((noinline))
#else
#define APART
#define SELDOM
#endif

#if defined(__GNUC__) && !defined(__OPTIMIZE_SIZE__)
#define SPECIALISED __attribute__((always_inline)) inline
#else
#define SPECIALISED
#endif

/* An AVR copies constants to RAM unless told otherwise, which takes GNU C. */
#if defined(__FLASH) && !defined(__STRICT_ANSI__)
#define IN_FLASH __flash
#else
#define IN_FLASH
#endif

#endif
