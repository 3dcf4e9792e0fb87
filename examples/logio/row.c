/* Writes rows of numbers. Every cell ends in a comma until the row is written. */
#include "logio.h"

#include <math.h>
#include <string.h>

static const double powers_of_ten[] = {1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                       1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

static bool has_room(const logio_row_t *row)
{
    return row->length + LOGIO_CELL_BYTES <= sizeof row->text;
}

void logio_row_fixed(logio_row_t *row, int64_t units, int decimals)
{
    if (!has_room(row)) {
        return;
    }
    uint64_t size = units < 0 ? 0 - (uint64_t)units : (uint64_t)units;
    for (; decimals > 0 && size % 10 == 0; decimals--) {
        size /= 10;
    }
    /* Filled backwards from the middle, so that the copy has a fixed length. */
    char text[2 * LOGIO_CELL_BYTES] = {0};
    char *const end = text + LOGIO_CELL_BYTES;
    char *at = end;
    *--at = ',';
    if (decimals > 0) {
        for (; decimals > 0; decimals--, size /= 10) {
            *--at = (char)('0' + size % 10);
        }
        *--at = '.';
    }
    do {
        *--at = (char)('0' + size % 10);
        size /= 10;
    } while (size != 0);
    at[-1] = '-';
    at -= units < 0;
    memcpy(row->text + row->length, at, LOGIO_CELL_BYTES);
    row->length += (size_t)(end - at);
}

void logio_row_number(logio_row_t *row, double value, int decimals)
{
    const double units = value * powers_of_ten[decimals];
    if (fabs(units) < 1e18) {
        logio_row_fixed(row, (int64_t)(units + copysign(0.5, units)), decimals);
    } else if (isfinite(value) && has_room(row)) {
        row->length += (size_t)snprintf(row->text + row->length, LOGIO_CELL_BYTES, "%.15g,", value);
    } else {
        logio_row_empty(row, 1);
    }
}

void logio_row_vec3(logio_row_t *row, drvekf_vec3_t v, int decimals)
{
    logio_row_number(row, (double)v.x, decimals);
    logio_row_number(row, (double)v.y, decimals);
    logio_row_number(row, (double)v.z, decimals);
}

void logio_row_empty(logio_row_t *row, int cells)
{
    for (; cells > 0 && has_room(row); cells--) {
        row->text[row->length++] = ',';
    }
}

bool logio_row_write(logio_row_t *row, FILE *stream)
{
    const size_t length = row->length > 0 ? row->length : 1;
    row->text[length - 1] = '\n';
    row->length = 0;
    return fwrite(row->text, 1, length, stream) == length && ferror(stream) == 0;
}
