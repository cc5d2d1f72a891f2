/* The eigenpairs of a tridiagonal T that are needed for exp(-s T) e_0. */
#include "ritz.h"
#include "tridiagonal.h"

#define ROUND_OFF 1e-14

/* `off[i]` joins i - 1 to i. */
typedef struct {
    const double *diagonal, *off;
    Int n;
} Tridiagonal;

/* The pivots of T - shift; false unless that is positive definite. */
INLINE int factorize_shifted(Tridiagonal t, double shift, double *pivots) {
    for (Int i = 0; i < t.n; i++) {
        pivots[i] = t.diagonal[i] - shift - (i ? t.off[i] * t.off[i] / pivots[i - 1] : 0);
        if (!(pivots[i] > 0)) return 0;
    }
    return 1;
}

/* A number that is at most `slack` below the lowest eigenvalue. */
INLINE double below_spectrum(Tridiagonal t, double slack, double *pivots) {
    double gap = slack;
    while (!factorize_shifted(t, t.diagonal[0] - gap, pivots) && gap < 1e300) gap *= 2;
    double low = t.diagonal[0] - gap;
    while ((gap /= 2) >= slack)
        if (factorize_shifted(t, low + gap, pivots)) low += gap;
    return low;
}

/* Shift-invert Lanczos on T itself, since all n eigenvectors would cost n³. Forty Ritz pairs give
   exp(-length T) e_0 to round-off. Returns how many it found, up to `most`. `rows` has space for
   most + 1 vectors, of a `width` that is a multiple of PAD. */
static Int few_eigenpairs(Tridiagonal t, double length, Int most, double *values, double *rows, Int width) {
    double pivots[t.n], factors[t.n], off[most];
    double shift = below_spectrum(t, 1 / length, pivots) - 10 / length;
    factorize_shifted(t, shift, pivots);
    for (Int i = 0; i < t.n; i++) pivots[i] = 1 / pivots[i], factors[i] = t.off[i + 1] * pivots[i];
    clear(rows, (most + 1) * width);
    rows[0] = 1;
    Int count = 0;
    for (double norm = 1; count < most && norm > 1e-15 * length; count++) {
        double *last = rows + count * width, *next = last + width;
        for (Int i = 0; i < t.n; i++) next[i] = last[i] - (i ? factors[i - 1] * next[i - 1] : 0);
        for (Int i = t.n - 1; i >= 0; i--)
            next[i] = next[i] * pivots[i] - (i < t.n - 1 ? factors[i] * next[i + 1] : 0);
        add_multiple(next, -(values[count] = dot(next, last, width)), last, width);
        if (count) add_multiple(next, -norm, last - width, width);
        for (double *row = rows; row <= last; row += width) add_multiple(next, -dot(next, row, width), row, width);
        off[count] = norm = __builtin_sqrt(dot(next, next, width));
        for (Int i = 0; i < t.n; i++) next[i] *= 1 / norm;
    }
    diagonalize(values, off, rows, width, count);
    for (Int i = 0; i < count; i++) values[i] = shift + 1 / __builtin_fmax(values[i], 1e-300);
    return count;
}

/* As `few_eigenpairs`, or all of them if `most` allows that. */
static Int eigenpairs(Tridiagonal t, double length, Int most, double *values, double *rows, Int width) {
    if (most < t.n) return few_eigenpairs(t, length, most, values, rows, width);
    double off[t.n];
    clear(rows, t.n * width);
    for (Int i = 0; i < t.n; i++) values[i] = t.diagonal[i], off[i] = t.off[i + 1], rows[i * width + i] = 1;
    diagonalize(values, off, rows, width, t.n);
    return t.n;
}

/* Leaves up to `most` eigenvectors in `rows`, each padded to PAD, and returns their number. */
EXPORT Int ritz_pairs(const double *diagonal, const double *off, Int n, double length, Int most, double *values,
                      double *rows) {
    return eigenpairs((Tridiagonal){diagonal, off, n}, length, most, values, rows, pad_up(n));
}

EXPORT Int ritz_next_test(const double *diagonal, const double *off, Int n, double length, double tolerance,
                          Int size, Int most, double *rows) {
    double values[most], lowest = __builtin_inf(), whole = 1e-300, last[3] = {0};
    Int pairs = ritz_pairs(diagonal, off, n, length, most, values, rows);
    for (Int i = 0; i < pairs; i++) lowest = __builtin_fmin(lowest, values[i]);
    for (Int i = 0; i < pairs; i++) {
        const double *row = rows + i * pad_up(n);
        double part = row[0] * __builtin_exp(length * (lowest - values[i]));
        whole += part * part;
        for (Int j = 0; j < 3; j++) last[j] += part * row[n - 1 - j];
    }
    double tail = __builtin_sqrt(last[0] * last[0] + last[1] * last[1] + last[2] * last[2]);
    double error = tail < ROUND_OFF ? 0 : tail / __builtin_sqrt(whole);
    if (error < tolerance) return 0;
    /* The entries of T soon settle, and then its spectrum fills an interval of this width. */
    double spread = diagonal[n - 1] + off[n - 1] + off[n] - lowest;
    /* Coefficient k falls like exp(-k² / (length spread)). That overrates the count by up to a
       fifth, so test sooner, unless a test costs more than the steps that it may save. */
    double squared = n * n + length * spread * __builtin_log(error / tolerance);
    double gap = __builtin_fmin(__builtin_sqrt(squared) - n, 10 * n);
    return n + 1 + (Int)(gap * size > 400 * n + 20000 ? 0.7 * gap : gap + 0.5);
}
