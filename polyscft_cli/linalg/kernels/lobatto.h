/* Differentiation along a line of Gauss-Lobatto nodes, in all lanes of a vector at once. */
#pragma once
#include "precision.h"

#define MOST_NODES 13
/* The compiler must know the number of nodes, to keep a line in registers. */
#define FOR_EACH_ORDER(DO) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7) DO(8) DO(9) DO(10) DO(11) DO(12) DO(13)

/* out (+)= D in, along a line of n nodes. D[n-1-i][n-1-j] = -D[i][j], so it takes the even part of
   a line to the odd part and the reverse, which halves the work (Solomonoff, 1992). `halves` holds
   those two matrices, with (n + 1) / 2 rows and columns each. */
INLINE void differentiate(int n, const Real *restrict halves, const Reals *in, int in_stride,
                          Reals *out, int out_stride, int add) {
    const int pairs = n / 2, rows = (n + 1) / 2;
    Reals even[(MOST_NODES + 1) / 2], odd[MOST_NODES / 2];
#pragma unroll
    for (int j = 0; j < pairs; j++) {
        Reals a = in[j * in_stride], b = in[(n - 1 - j) * in_stride];
        even[j] = a + b, odd[j] = a - b;
    }
    if (n % 2) even[pairs] = in[pairs * in_stride];
#pragma unroll
    for (int i = 0; i < rows; i++) {
        const Real *of_even = halves + i * rows, *of_odd = of_even + rows * rows;
        Reals *low = out + i * out_stride, *high = out + (n - 1 - i) * out_stride;
        Reals shared = of_odd[0] * odd[0];
#pragma unroll
        for (int j = 1; j < pairs; j++) shared += of_odd[j] * odd[j];
        if (i == pairs) {
            *low = add ? *low + shared : shared;
            continue;
        }
        Reals opposed = of_even[0] * even[0];
#pragma unroll
        for (int j = 1; j < rows; j++) opposed += of_even[j] * even[j];
        *low = add ? *low + (shared + opposed) : shared + opposed;
        *high = add ? *high + (shared - opposed) : shared - opposed;
    }
}
