/* The layouts of known recorders. Private. */
#ifndef LOGIO_RECORDER_H
#define LOGIO_RECORDER_H

#include "schema.h"

/* Where a channel's numbers may be. Of several parts for a channel, the first with rows is read.
 *
 * `where` is patterns for fnmatch(), between bars. Names are in lower case: a folder's files
 * without their extension, and the tables within a file after a colon. "." stands for a file that
 * holds every sensor, under any name, and "*" alone for any file of a folder.
 *
 * `words` stand between spaces. A KEY is a heading as logio_key() gives it, with or without its
 * unit.
 *
 *   FIELD=KEY:UNIT|KEY  The first of these headings that is there. A unit in the heading wins, but
 *                       UNIT's minus sign holds. "?" is a unit that must be stated, "tick" is one
 *                       sample, and a last "%N" says that the count wraps at N.
 *   g*=KEY              Three axes: '*' stands for x, y and z, and '#' for 0, 1 and 2.
 *   +KEY|KEY            One of these headings marks the layout.
 *   ^TEXT|TEXT          So does one of these near the top of the file.
 *   ?KEY>N  ?KEY<N  ?KEY=A|B  ?KEY!A
 *                       Rows for which this fails are passed over, if there is such a column.
 *   ?KEY~               So are those in which it is not as in the first row.
 *   0FIELD              Zero means "not measured".
 *   held                Values are copied down the rows until new ones come.
 *   must                If such a table of fixes is there but gives none, this is not the layout.
 */
typedef struct {
    channel_t channel;
    const char *where;
    const char *words;
} part_t;

typedef struct {
    const char *name;
    int axes[3];       /* As --axes. */
    const char *doubt; /* Null, or what the layout leaves open about the accelerometer. */
    part_t parts[24];  /* Any checks, of which one must hold, then those for the IMU. Ended by null
                          words. */
} recorder_t;

extern const recorder_t logio_recorders[];
extern const size_t logio_recorder_count;

#endif
