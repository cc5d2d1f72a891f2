/* When Lanczos has enough vectors for exp(-length T) e_0; see `ritz.c`. */
#pragma once
#include "dense.h"

/* 0 if its last three entries are below `tolerance` times its norm, or else the count of vectors at
   which to ask again. They have `size` entries. `rows` is scratch for `most` + 1 eigenvectors. */
EXPORT Int ritz_next_test(const double *diagonal, const double *off, Int n, double length, double tolerance,
                          Int size, Int most, double *rows);
