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
EXPORT void NAMED(kronecker_sum)(const KroneckerSum *sum, const Real *x, Real *y, void *spare) {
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
    Int size, blocks;
    /* For each block: its axis, its sides, and where its points start in `unknowns`. */
    const Int *table;
    /* For each block, as (sides, half, BLOCK). The second side runs back from the far end. Lines
       that are their own mirror images have only the first. */
    const int32_t *unknowns;
    const Real *copies;
} LineSum;

/* The lines of a block lie side by side, in the lanes of the registers. */
#define BLOCK 16
#define ACROSS (BLOCK > REALS ? 2 : 1)
#define BLOCK_ROWS 6

INLINE void block_rows(int rows, const Real *matrix, Int width, Int first, Int stop, const Real *in, Real *out) {
    for (int lane = 0; lane < BLOCK; lane += ACROSS * REALS) {
        Reals sums[BLOCK_ROWS][ACROSS] = {0};
#pragma unroll 2
        for (Int k = first; k < stop; k++)
            for (int r = 0; r < rows; r++)
                for (int v = 0; v < ACROSS; v++)
                    sums[r][v] += matrix[k * width + r] * REALS_AT(in + k * BLOCK + lane + v * REALS);
        for (int r = 0; r < rows; r++)
            for (int v = 0; v < ACROSS; v++) REALS_AT(out + r * BLOCK + lane + v * REALS) = sums[r][v];
    }
}

static void block_product(const Real *matrix, Int half, Int width, Int reach, const Real *in, Real *out) {
    for (Int i = 0, tiles = (half - 1) / BLOCK_ROWS + 1, rows; tiles; i += rows, tiles--) {
        rows = (int32_t)(half - i) / (int32_t)tiles;
        Int first = i > reach ? i - reach : 0, stop = least(half, i + rows + reach);
#define ROWS_OF(n) case n: block_rows(n, matrix + i, width, first, stop, in, out + i * BLOCK); break;
        switch (rows) { ROWS_OF(1) ROWS_OF(2) ROWS_OF(3) ROWS_OF(4) ROWS_OF(5) ROWS_OF(6) }
    }
}

INLINE Reals gathered(const Real *x, const int32_t *unknowns) {
    Reals values;
    for (int c = 0; c < REALS; c++) values[c] = x[unknowns[c]];
    return values;
}

/* What the block adds to each of its unknowns. */
static void block_images(const LineSum *sum, Int block, const Real *x, Real *restrict work, Real *restrict out) {
    const Int *row = sum->table + 3 * block, axis = row[0], has_odd = row[1] - 1;
    const Int n = sum->axes->shape[axis], half = (n + 1) / 2, width = sum->axes->widths[axis], side = half * BLOCK;
    const int32_t *unknowns = sum->unknowns + row[2];
    const Real *copies = sum->copies + block * BLOCK;
    for (Int j = 0; j < side; j += REALS) {
        Reals factor = REALS_AT(copies + j % BLOCK), near = gathered(x, unknowns + j);
        if (has_odd) {
            Reals far = gathered(x, unknowns + side + j);
            REALS_AT(work + j) = factor * (near + far), REALS_AT(work + side + j) = factor * (near - far);
        } else REALS_AT(work + j) = 4 * factor * near;
    }
    for (Int part = 0; part <= has_odd; part++)
        block_product(sum->axes->matrices[axis] + part * half * width, half, width, sum->axes->reaches[axis],
                      work + part * side, out + part * side);
    /* The middle point lies on both sides. */
    for (Int j = side - n % 2 * BLOCK; j < side; j++) out[j] /= 2;
    for (Int j = 0; j < has_odd * side; j += REALS) {
        Reals even = REALS_AT(out + j), odd = REALS_AT(out + side + j);
        REALS_AT(out + j) = even + odd, REALS_AT(out + side + j) = even - odd;
    }
}

static void scatter(const int32_t *restrict unknowns, const Real *restrict images, Int count, Real *restrict y) {
    for (Int j = 0; j < count; j += BLOCK)
#pragma unroll
        for (int c = 0; c < BLOCK; c++) y[unknowns[j + c]] += images[j + c];
}

typedef struct {
    const LineSum *sum;
    const Real *x;
    Real *y, *images;
    Int parts;
} LineJob;

/* One part alone adds each block while that is in the cache. The order of the sums is the same. */
static void blocks_of_part(void *shared, Int part, double *work) {
    const LineJob *job = shared;
    const LineSum *sum = job->sum;
    for (Int parts = job->parts, block = sum->blocks * part / parts; block < sum->blocks * (part + 1) / parts; block++) {
        Int at = sum->table[3 * block + 2], count = sum->table[3 * block + 5] - at;
        block_images(sum, block, job->x, (Real *)work, job->images + (parts > 1) * at);
        if (parts == 1) scatter(sum->unknowns + at, job->images, count, job->y);
    }
}

/* y = A x. `spare` is laid out like `unknowns`. */
EXPORT void NAMED(line_sum)(const LineSum *sum, const Real *x, Real *y, Real *spare) {
    Int parts = sum->axes->pool->helpers ? sum->axes->parts : 1;
    __builtin_memset(y, 0, sizeof(Real) * sum->size);
    parallel_for(sum->axes->pool, blocks_of_part, &(LineJob){sum, x, y, spare, parts}, parts);
    if (parts > 1) scatter(sum->unknowns, spare, sum->table[3 * sum->blocks + 2], y);
}
