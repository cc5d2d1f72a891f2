/* A sum of one matrix along each axis of a grid; see `kronecker.py`. */
#include "precision.h"
#include "thread_pool.h"

#define ROWS 4

typedef struct {
    ThreadPool *pool;
    Int parts, dimension;
    const Int *shape;
    /* For each axis, the transposed matrices of the even and of the odd part, one after the
       other. Their rows are padded to `widths`, and they vanish beyond `reaches` of the diagonal. */
    const Real **matrices;
    const Int *widths, *reaches;
} KroneckerSum;

/* The grid as (outer, n, inner), with the axis in the middle. */
typedef struct {
    Int parts, outer, n, half, inner, width, reach;
    const Real *even, *odd, *x;
    Real *y;
} Axis;

typedef struct {
    const Real *even, *odd;
    Int step;
} Parts;

/* The images at some points, and at their mirror images. */
typedef struct {
    Reals low[ROWS], high[ROWS];
} Tile;

/* Sums a[k step + r row] b[k step] in each part, over the k that reach `first` + [0, count). */
INLINE Tile tile_product(const Axis *axis, Int first, Int count, Parts a, Int row, Parts b) {
    Reals even[ROWS] = {0}, odd[ROWS] = {0};
    Int stop = least(axis->half, first + count + axis->reach);
#pragma unroll 2
    for (Int k = first > axis->reach ? first - axis->reach : 0; k < stop; k++) {
        Reals e = REALS_AT(b.even + k * b.step), o = REALS_AT(b.odd + k * b.step);
        for (int r = 0; r < ROWS; r++)
            even[r] += a.even[k * a.step + r * row] * e, odd[r] += a.odd[k * a.step + r * row] * o;
    }
    Tile tile;
    for (int r = 0; r < ROWS; r++) tile.low[r] = even[r] + odd[r], tile.high[r] = even[r] - odd[r];
    return tile;
}

/* Two tiles that share `a`, for `b` and for `b` + `gap`. That takes 6 loads for 8 products, not 10. */
INLINE void tile_pair(const Axis *axis, Int first, Int count, Parts a, Int row, Parts b, Int gap, Tile *tiles) {
    Reals sums[2][2][ROWS];
    Int stop = least(axis->half, first + count + axis->reach);
#pragma unroll
    for (int part = 0; part < 2; part++) {
        const Real *factors = part ? a.odd : a.even, *vectors = part ? b.odd : b.even;
        Reals left[ROWS] = {0}, right[ROWS] = {0};
#pragma unroll 2
        for (Int k = first > axis->reach ? first - axis->reach : 0; k < stop; k++) {
            Reals u = REALS_AT(vectors + k * b.step), v = REALS_AT(vectors + k * b.step + gap);
            for (int r = 0; r < ROWS; r++)
                left[r] += factors[k * a.step + r * row] * u, right[r] += factors[k * a.step + r * row] * v;
        }
        for (int r = 0; r < ROWS; r++) sums[0][part][r] = left[r], sums[1][part][r] = right[r];
    }
    for (int t = 0; t < 2; t++)
        for (int r = 0; r < ROWS; r++)
            tiles[t].low[r] = sums[t][0][r] + sums[t][1][r], tiles[t].high[r] = sums[t][0][r] - sums[t][1][r];
}

/* These two serve the narrow grids too, where only `count` < REALS numbers may be touched. */
INLINE Reals load_some(const Real *from, Int count) {
    if (count == REALS) return REALS_AT(from);
    Reals values = {0};
    for (int c = 0; c < count; c++) values[c] = from[c];
    return values;
}

INLINE void store_some(Real *to, Int count, Reals values) {
    if (count == REALS) REALS_AT(to) = values;
    else for (int c = 0; c < count; c++) to[c] = values[c];
}

INLINE void add_tile(const Axis *a, Tile tile, Int first, Real *column, Int count) {
#pragma unroll
    for (int r = 0; r < ROWS; r++) {
        if (first + r >= a->half) break;
        Real *low = column + (first + r) * a->inner, *high = column + (a->n - 1 - first - r) * a->inner;
        Reals near = load_some(low, count), far = load_some(high, count);
        store_some(low, count, near + tile.low[r]), store_some(high, count, far + tile.high[r]);
    }
}

/* Adds the images of `lines` < 3 REALS lines that lie side by side, `count` at a time. */
INLINE void add_lines(const Axis *a, const Real *x, Real *y, Int lines, Int count, Real *work) {
    Int vectors = (lines - 1) / REALS + 1, block = 2 * a->half * REALS;
    /* The last vector is moved back to end with the lines, and its repeated lanes add nothing. */
    Reals fresh;
    for (int c = 0; c < REALS; c++) fresh[c] = c >= (vectors - 1) * REALS + count - lines;
    for (Int k = 0; k < a->half; k++) {
        Int low = k * a->inner, high = (a->n - 1 - k) * a->inner;
        /* These are more streams than the processor follows by itself. */
        __builtin_prefetch(x + low + 4 * REALS), __builtin_prefetch(x + high + 4 * REALS);
        __builtin_prefetch(y + low + 4 * REALS), __builtin_prefetch(y + high + 4 * REALS);
        for (Int v = 0; v < vectors; v++) {
            Int at = least(v * REALS, lines - count);
            Reals near = load_some(x + low + at, count), far = load_some(x + high + at, count);
            if (at != v * REALS) near *= fresh, far *= fresh;
            Real *packed = work + v * block + 2 * k * REALS;
            REALS_AT(packed) = near + far, REALS_AT(packed + REALS) = near - far;
        }
    }
    for (Int i = 0; i < a->half; i += ROWS) {
        Parts matrix = {a->even + i, a->odd + i, a->width};
        if (vectors > 1) {
            Tile tiles[2];
            tile_pair(a, i, ROWS, matrix, 1, (Parts){work, work + REALS, 2 * REALS}, block, tiles);
            add_tile(a, tiles[0], i, y, count), add_tile(a, tiles[1], i, y + least(REALS, lines - count), count);
        }
        if (vectors % 2) {
            Real *last = work + (vectors - 1) * block;
            Tile tile = tile_product(a, i, ROWS, matrix, 1, (Parts){last, last + REALS, 2 * REALS});
            add_tile(a, tile, i, y + lines - count, count);
        }
    }
}

static void add_strided_axis(void *shared, Int part, double *work) {
    const Axis a = *(Axis *)shared;
    Int across = a.inner < REALS ? 1 : (a.inner + REALS) / (2 * REALS), groups = a.outer * across;
    for (Int group = groups * part / a.parts; group < groups * (part + 1) / a.parts; group++) {
        Int column = group % across * 2 * REALS, at = group / across * a.n * a.inner + column;
        Int lines = group % across == across - 1 ? a.inner - column : 2 * REALS;
        if (lines == 2 * REALS) add_lines(&a, a.x + at, a.y + at, 2 * REALS, REALS, (Real *)work);
        else if (lines >= REALS) add_lines(&a, a.x + at, a.y + at, lines, REALS, (Real *)work);
        else add_lines(&a, a.x + at, a.y + at, lines, lines, (Real *)work);
    }
}

INLINE Reals reversed(Reals values, Int count) {
    Reals image = {0};
    for (int c = 0; c < count; c++) image[c] = values[count - 1 - c];
    return image;
}

INLINE void set_tile(const Axis *a, Tile tile, const Int *line, Int at, Int count) {
#pragma unroll
    for (int r = 0; r < ROWS; r++) {
        store_some(a->y + line[r] + at, count, tile.low[r]);
        store_some(a->y + line[r] + a->n - at - count, count, reversed(tile.high[r], count));
    }
}

/* Sets the images of ROWS contiguous lines, `count` points at a time. */
INLINE void set_lines(const Axis *a, Int first, Int count, Real *work) {
    Real *even = work, *odd = work + ROWS * a->width;
    Int line[ROWS];
    for (int r = 0; r < ROWS; r++) line[r] = least(first + r, a->outer - 1) * a->n;
    for (Int k = 0; k < a->half; k += REALS)
        for (Int r = 0, at = least(k, a->half - count); r < ROWS; r++) {
            Reals near = load_some(a->x + line[r] + at, count);
            Reals far = reversed(load_some(a->x + line[r] + a->n - at - count, count), count);
            REALS_AT(even + r * a->width + at) = near + far, REALS_AT(odd + r * a->width + at) = near - far;
        }
    Parts packed = {even, odd, 1};
    Int i = 0;
    for (; i + REALS < a->half; i += 2 * REALS) {
        Int gap = least(REALS, a->half - count - i);
        Tile tiles[2];
        tile_pair(a, i, gap + REALS, packed, a->width, (Parts){a->even + i, a->odd + i, a->width}, gap, tiles);
        set_tile(a, tiles[0], line, i, count), set_tile(a, tiles[1], line, i + gap, count);
    }
    if (i < a->half) {
        i = a->half - count;
        Parts matrix = {a->even + i, a->odd + i, a->width};
        set_tile(a, tile_product(a, i, REALS, packed, a->width, matrix), line, i, count);
    }
}

static void set_last_axis(void *shared, Int part, double *work) {
    const Axis a = *(Axis *)shared;
    Int groups = (a.outer - 1) / ROWS + 1;
    for (Int group = groups * part / a.parts; group < groups * (part + 1) / a.parts; group++)
        if (a.half >= REALS) set_lines(&a, group * ROWS, REALS, (Real *)work);
        else set_lines(&a, group * ROWS, a.half, (Real *)work);
}

/* y = A x. The scratch space holds 48 times the largest width. */
EXPORT void NAMED(kronecker_sum)(const KroneckerSum *sum, const Real *x, Real *y) {
    Int outer = 1, inner = 1;
    for (Int i = 0; i < sum->dimension; i++) outer *= sum->shape[i];
    for (Int i = sum->dimension - 1; i >= 0; inner *= sum->shape[i--]) {
        Int n = sum->shape[i], half = (n + 1) / 2, width = sum->widths[i];
        const Real *even = sum->matrices[i], *odd = even + half * width;
        Axis axis = {sum->parts, outer /= n, n, half, inner, width, sum->reaches[i], even, odd, x, y};
        parallel_for(sum->pool, i == sum->dimension - 1 ? set_last_axis : add_strided_axis, &axis, sum->parts);
    }
}

/* A = Σ_lines copies Pᵀ D P, where P gathers the values along a line; see `LineSum`. */
typedef struct {
    /* Its `shape` holds the length of the lines along each axis. */
    const KroneckerSum *axes;
    Int size;
    const Int *line_counts;
    /* The unknown at each point of each line, and each line's copies, axis after axis. */
    const int32_t *unknowns;
    const Real *copies;
    /* Scratch for the lines of one axis. */
    Real *values, *images;
} LineSum;

EXPORT void NAMED(line_sum)(const LineSum *sum, const Real *x, Real *y) {
    const KroneckerSum *axes = sum->axes;
    const int32_t *unknowns = sum->unknowns;
    const Real *copies = sum->copies;
    __builtin_memset(y, 0, sizeof(Real) * sum->size);
    for (Int i = 0; i < axes->dimension; i++) {
        Int n = axes->shape[i], half = (n + 1) / 2, width = axes->widths[i], lines = sum->line_counts[i];
        const Real *even = axes->matrices[i], *odd = even + half * width, *image = sum->images;
        if (!lines) continue;
#pragma clang loop vectorize(disable) unroll_count(8)
        for (Int at = 0; at < lines * n; at++) sum->values[at] = x[unknowns[at]];
        Axis axis = {axes->parts, lines, n, half, 1, width, axes->reaches[i], even, odd, sum->values, sum->images};
        parallel_for(axes->pool, set_last_axis, &axis, axes->parts);
        for (Int line = 0; line < lines; line++, unknowns += n, image += n) {
            Real factor = *copies++;
#pragma clang loop unroll_count(4)
            for (Int k = 0; k < n; k++) y[unknowns[k]] += factor * image[k];
        }
    }
}
