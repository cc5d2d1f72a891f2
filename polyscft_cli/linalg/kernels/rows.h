/* Sums of a few short rows, which need no padding. */
#pragma once
#include "dense.h"

typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));

/* out = Σ weights[m] × row m. The last four numbers may overlap those before them. */
INLINE void sum_rows(double *restrict out, const double *weights, const double *rows, Int count, Int width) {
    if (width < 4)
        for (Int j = 0; j < width; j++) {
            out[j] = 0;
            for (Int m = 0; m < count; m++) out[j] += weights[m] * rows[m * width + j];
        }
    else
        for (Int next = 0; next < width; next += 4) {
            Int j = least(next, width - 4);
            Four sum = {0};
#define ADD_ROWS for (Int m = 0; m < count; m++) sum += weights[m] * *(const Four *)(rows + m * width + j)
            if (__builtin_constant_p(count)) ADD_ROWS;
            else _Pragma("clang loop unroll(disable)") ADD_ROWS;
            *(Four *)(out + j) = sum;
        }
}
