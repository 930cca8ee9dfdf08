/* Compares the sums of rows.h with plain loops. Each row fills its allocation, so that a sanitizer
 * detects a one-bin overrun at either end. Prints the number of lengths that matched. */
#include <stdio.h>
#include <stdlib.h>

#include "rows.h"

static int is_right(ptrdiff_t bins)
{
    float *row = malloc(bins * sizeof *row), peak = 0;
    double sum = 0;
    for (ptrdiff_t i = 0; i < bins; i++) {
        sum += row[i] = (float)(1 + rand() % 1000); /* whole numbers add up exactly */
        peak = fmaxf(peak, row[i]);
    }
    int right = bw_sum(row, bins) == sum && bw_peak(row, bins) == peak;
    if (bins == 8)
        right &= bw_sum_of_8(row) == sum && bw_any_of_8(row, peak) && !bw_any_of_8(row, peak + 1);
    free(row);
    return right;
}

int main(void)
{
    int count = 0;
    for (ptrdiff_t bins = 0; bins < 2100; bins++)
        count += is_right(bins);
    printf("%d\n", count);
}
