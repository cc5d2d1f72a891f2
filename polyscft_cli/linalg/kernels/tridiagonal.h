/* Eigenvalues and eigenvectors of a symmetric tridiagonal matrix. */
#pragma once
#include "dense.h"

/* Why a Lanczos iteration returned; `Outcome` in `tridiagonal.py`. */
enum { BASIS_FULL, CONVERGED, EXACT, NOT_FINITE };

/* Implicit QL steps with Wilkinson's shift leave the eigenvalues in the diagonal `d`. `e[i]` joins
   i to i + 1. The rotations are applied to the n `rows`, whose `width` is a multiple of LANES:
   from columns of the identity they yield those components of the eigenvectors. */
INLINE void diagonalize(double *d, double *e, double *rows, Int width, Int n) {
    e[n - 1] = 0;
    for (Int top = 0, steps = 0; top < n - 1 && steps < 50 * n; steps++) {
        Int bottom = top;
        while (__builtin_fabs(e[bottom]) > 1e-16 * (__builtin_fabs(d[bottom]) + __builtin_fabs(d[0])))
            bottom++;
        if (bottom == top) {
            top++;
            continue;
        }
        double half = (d[top + 1] - d[top]) / (2 * e[top]), root = __builtin_sqrt(half * half + 1);
        double lead = d[bottom] - d[top] + e[top] / (half + __builtin_copysign(root, half));
        double sine = 1, cosine = 1, moved = 0;
        for (Int i = bottom - 1; i >= top; i--) {
            double bulge = sine * e[i], coupling = cosine * e[i];
            e[i + 1] = __builtin_sqrt(bulge * bulge + lead * lead) + 1e-300;
            sine = bulge / e[i + 1], cosine = lead / e[i + 1];
            double lower = d[i + 1] - moved, turn = (d[i] - lower) * sine + 2 * cosine * coupling;
            moved = sine * turn, d[i + 1] = lower + moved, lead = cosine * turn - coupling;
            for (double *at = rows + i * width; at < rows + (i + 1) * width; at += LANES) {
                Vector left = AT(at), right = AT(at + width);
                AT(at) = cosine * left - sine * right, AT(at + width) = sine * left + cosine * right;
            }
        }
        d[top] -= moved, e[top] = lead, e[bottom] = 0;
    }
}
