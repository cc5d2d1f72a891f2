/* The three-term Lanczos recurrence for K = diffusivity M^-1 A + field; see `recurrence.py`. */
#include "precision.h"
#include "ritz.h"
#include "thread_pool.h"
#include "tridiagonal.h"

/* Sums are taken over slices of this length and then added in order, whoever found them. */
#define SLICE 2048
/* A piece of a new vector, which stays in the first cache. */
#define PIECE (4096 / (Int)sizeof(Real))
/* Sums of vectors take this many at a time, into as many rows as the registers hold. */
#define BUNDLE 8
#define MOST_ROWS 5

typedef struct {
    ThreadPool *pool;
    /* Vectors have `size` entries. Each holds the unknown that `sources` names, or 0 if that is
       negative. With no `sources` they are the `unknowns` in order. */
    Int parts, size, unknowns;
    const int32_t *sources;
    void (*stiffness)(const void *context, const Real *x, Real *y, void *spare);
    const void *context;
    const Real *mass, *inverse_mass;
    Int mass_is_uniform;
    Real *field;
    double diffusivity;
    /* Scratch: A times a vector, what that product needs, and two sums for each slice. */
    Real *image;
    void *spare;
    double *sums;
    /* Scratch for this many eigenvectors of T. */
    Int pairs;
    double *ritz;
    /* The last two vectors, by the parity of k, and where the copy of each vector is kept. */
    Real *even, *odd;
    void **copies;
    Int copies_are_single, bypasses_cache;
    /* Vector k has the norm `norms[k]`. In T, `off[k]` joins it to the one before. */
    double *diagonal, *off, *norms, *scales, *backs;
    Int count, next_test;
    /* The sum of mass × field × the square of the newest vector. */
    double potential;
} Recurrence;

typedef struct Pass Pass;
struct Pass {
    const Recurrence *of;
    void (*on_slice)(const Pass *pass, Int first, Int stop, double *sums);
    Int step, steps, rows;
    const double *weights;
    Real *out;
    const Real *others;
    const double *given[2];
    double *result;
};

INLINE Real *vector_of(const Recurrence *r, Int k) { return k % 2 ? r->odd : r->even; }

static void run_part(void *shared, Int part, double *work) {
    const Pass *pass = shared;
    Int size = pass->of->size, slices = (size - 1) / SLICE + 1, parts = pass->of->parts;
    for (Int i = slices * part / parts; i < slices * (part + 1) / parts; i++)
        pass->on_slice(pass, i * SLICE, least(size, (i + 1) * SLICE), pass->of->sums + 2 * i);
}

static void run(Pass pass) { parallel_for(pass.of->pool, run_part, &pass, pass.of->parts); }

static double sum_of(const Recurrence *r, int which) {
    double sum = 0;
    for (Int i = 0; i * SLICE < r->size; i++) sum += r->sums[2 * i + which];
    return sum;
}

/* Adds Σ mass u² and Σ mass field u² to `sums`, while this piece is still in the L1 cache. */
static void weighted_squares(const Recurrence *r, const Real *u, Int first, Int stop, double *sums) {
#pragma clang fp reassociate(on)
    Real plain = 0, potential = 0;
    if (r->mass_is_uniform) {
        for (Int j = first; j < stop; j++) plain += u[j] * u[j], potential += u[j] * u[j] * r->field[j];
        plain *= r->mass[0], potential *= r->mass[0];
    } else
        for (Int j = first; j < stop; j++) {
            Real square = r->mass[j] * u[j] * u[j];
            plain += square, potential += square * r->field[j];
        }
    sums[0] += plain, sums[1] += potential;
}

static void pack(const Recurrence *r, const double *from, Real *restrict to, Int first, Int stop) {
    if (r->sources) for (Int j = first; j < stop; j++) to[j] = r->sources[j] < 0 ? 0 : from[r->sources[j]];
    else for (Int j = first; j < stop; j++) to[j] = from[j];
}

static void unpack(const Recurrence *r, const Real *from, double *restrict to, Int first, Int stop) {
    if (!r->sources) for (Int j = first; j < stop; j++) to[j] = from[j];
    else for (Int j = first; j < stop; j++) if (r->sources[j] >= 0) to[r->sources[j]] = from[j];
}

typedef float Floats __attribute__((vector_size(4 * REALS)));
typedef Real AlignedReals __attribute__((vector_size(8 * LANES)));

/* Whole registers are copied, for which the rows are padded. */
static void keep(const Recurrence *r, Int k, Int first, Int stop) {
    const Real *u = vector_of(r, k);
    Floats *narrow = r->copies[k];
    AlignedReals *full = r->copies[k];
#define EACH for (Int j = first / REALS; j * REALS < stop; j++)
#define NARROWED __builtin_convertvector(REALS_AT(u + j * REALS), Floats)
    if (!r->copies_are_single && r->bypasses_cache) EACH __builtin_nontemporal_store(REALS_AT(u + j * REALS), full + j);
    else if (!r->copies_are_single) EACH full[j] = REALS_AT(u + j * REALS);
    else if (r->bypasses_cache) EACH __builtin_nontemporal_store(NARROWED, narrow + j);
    else EACH narrow[j] = NARROWED;
}

static void take_start(const Pass *pass, Int first, Int stop, double *sums) {
    const Recurrence *r = pass->of;
    pack(r, pass->given[0], r->field, first, stop);
    pack(r, pass->given[1], r->even, first, stop);
    __builtin_memset(r->odd + first, 0, sizeof(Real) * (stop - first));
    sums[0] = sums[1] = 0;
    weighted_squares(r, r->even, first, stop, sums);
    keep(r, 0, first, stop);
}

static void stiffness_energy(const Pass *pass, Int first, Int stop, double *sums) {
#pragma clang fp reassociate(on)
    const Real *u = vector_of(pass->of, pass->step), *image = pass->of->image;
    Real sum = 0;
    for (Int j = first; j < stop; j++) sum += u[j] * image[j];
    sums[0] = sum;
}

/* Enters the norm of a new vector, and the coefficients of the step that starts from it.

   T must hold the very numbers that the step uses. Their round-off is the same at all points, and
   would shift the lowest rates by ε times the highest. So `scales` are powers of two, and the norm
   is nudged to fit the rounded `backs`. */
static void set_norm(Recurrence *r, Int k, double norm) {
    union { double value; uint64_t bits; } scale = {1 / norm};
    scale.bits &= ~(uint64_t)0 << 52;
    r->scales[k] = scale.value, r->norms[k] = norm, r->off[k] = r->backs[k] = 0;
    if (!k || !norm) return;
    double ratio = r->scales[k] / r->scales[k - 1], growth = norm / r->norms[k - 1];
    r->backs[k] = (Real)(ratio * growth * growth);
    growth = __builtin_sqrt(r->backs[k] / ratio);
    r->norms[k] = growth * r->norms[k - 1], r->off[k] = growth / r->scales[k - 1];
}

/* u[k+1] = scales[k] (K - diagonal[k]) u[k] - backs[k] u[k-1], in the place of u[k-1]. */
static void next_vector(const Pass *pass, Int first, Int stop, double *sums) {
    const Recurrence *r = pass->of;
    Int k = pass->step;
    const Real *u = vector_of(r, k), *image = r->image, *field = r->field, *inverse_mass = r->inverse_mass;
    Real *restrict next = vector_of(r, k + 1);
    Real scale = r->scales[k], back = r->backs[k];
    Real shift = scale * r->diagonal[k], gain = scale * r->diffusivity, uniform_gain = gain * inverse_mass[0];
    sums[0] = sums[1] = 0;
    /* The field is added last, or its low digits would be lost beside the shift. */
    for (Int end; first < stop; first = end) {
        end = least(stop, first + PIECE);
        if (r->mass_is_uniform)
            for (Int j = first; j < end; j++)
                next[j] = uniform_gain * image[j] - shift * u[j] - back * next[j] + scale * field[j] * u[j];
        else
            for (Int j = first; j < end; j++)
                next[j] = gain * image[j] * inverse_mass[j] - shift * u[j] - back * next[j] + scale * field[j] * u[j];
        weighted_squares(r, next, first, end, sums);
        keep(r, k + 1, first, end);
    }
}

static void apply_stiffness(const Recurrence *r, Int k) {
    if (r->diffusivity) r->stiffness(r->context, vector_of(r, k), r->image, r->spare);
}

EXPORT void NAMED(recurrence_begin)(Recurrence *r, const double *field, const double *start) {
    run((Pass){r, take_start, .given = {field, start}});
    set_norm(r, 0, __builtin_sqrt(sum_of(r, 0))), r->potential = sum_of(r, 1);
}

/* Raises `count` until the estimate is below `tolerance`, or to `most`. That writes vector `most`. */
EXPORT int NAMED(recurrence_extend)(Recurrence *r, Int most, double length, double tolerance) {
    while (r->count < most) {
        Int k = r->count++;
        apply_stiffness(r, k);
        run((Pass){r, stiffness_energy, k});
        r->diagonal[k] = (Real)((r->diffusivity * sum_of(r, 0) + r->potential) / (r->norms[k] * r->norms[k]));
        run((Pass){r, next_vector, k});
        set_norm(r, k + 1, __builtin_sqrt(sum_of(r, 0))), r->potential = sum_of(r, 1);
        if (!__builtin_isfinite(r->off[k + 1])) return NOT_FINITE;
        if (r->off[k + 1] * length < EPSILON) return EXACT;
        if (r->count < r->next_test || r->count < 6) continue;
        r->next_test = ritz_next_test(r->diagonal, r->off, r->count, length, tolerance, r->size, r->pairs, r->ritz);
        if (!r->next_test) return CONVERGED;
    }
    return BASIS_FULL;
}

/* Computes the vectors from `first` up to `stop` again, to the bit, from the two before them. */
EXPORT void NAMED(recurrence_repeat)(const Recurrence *r, Int first, Int stop) {
    for (Int k = first - 1; k < stop - 1; k++) {
        apply_stiffness(r, k);
        run((Pass){r, next_vector, k});
    }
}

INLINE Reals copied(const void *copy, int single, Int j) {
    return single ? __builtin_convertvector(*(const Floats *)((const float *)copy + j), Reals)
                  : REALS_AT((const Real *)copy + j);
}

/* Adds BUNDLE vectors to `rows` sums, two registers of each at a time. Returns where it stopped. */
INLINE Int add_bundle(int rows, int single, const void **u, Real (*c)[BUNDLE], Real *out, Int size, Int j,
                      Int end) {
    for (; j + 2 * REALS <= end; j += 2 * REALS) {
        Reals low[MOST_ROWS], high[MOST_ROWS];
        for (int row = 0; row < rows; row++)
            low[row] = REALS_AT(out + row * size + j), high[row] = REALS_AT(out + row * size + j + REALS);
#pragma unroll
        for (int i = 0; i < BUNDLE; i++) {
            Reals a = copied(u[i], single, j), b = copied(u[i], single, j + REALS);
            __builtin_prefetch((const char *)u[i] + j * (single ? 4 : 8) + 512);
            for (int row = 0; row < rows; row++) low[row] += c[row][i] * a, high[row] += c[row][i] * b;
        }
        for (int row = 0; row < rows; row++)
            REALS_AT(out + row * size + j) = low[row], REALS_AT(out + row * size + j + REALS) = high[row];
    }
    return j;
}

static void add_vectors(const Pass *pass, Int first, Int stop, double *sums) {
    const Recurrence *r = pass->of;
    int single = sizeof(Real) == sizeof(float) || r->copies_are_single;
    for (Int row = 0; row < pass->rows && !pass->step; row++)
        __builtin_memset(pass->out + row * r->size + first, 0, sizeof(Real) * (stop - first));
    for (Int k = pass->step; k < pass->steps; k += BUNDLE) {
        const void *u[BUNDLE];
        for (Int i = 0; i < BUNDLE; i++) u[i] = r->copies[least(k + i, pass->steps - 1)];
        for (Int row = 0, rows; row < pass->rows; row += rows) {
            Real c[MOST_ROWS][BUNDLE] = {0}, *out = pass->out + row * r->size;
            rows = least(MOST_ROWS, pass->rows - row);
            for (Int j = 0; j < rows; j++)
                for (Int i = 0; i < least(BUNDLE, pass->steps - k); i++)
                    c[j][i] = pass->weights[(row + j) * r->count + k + i] / r->norms[k + i];
#define ADD_AS(n, single) add_bundle(n, single, u, c, out, r->size, first, stop)
#define ADD(n) (single ? ADD_AS(n, 1) : ADD_AS(n, 0))
            Int done = rows == 1 ? ADD(1) : rows == 2 ? ADD(2) : rows == 3 ? ADD(3) : rows == 4 ? ADD(4) : ADD(5);
            for (Int j = 0; j < rows; j++)
                for (Int i = 0; i < BUNDLE; i++)
                    for (Int at = done; at < stop; at++)
                        out[j * r->size + at] += c[j][i] * (single ? ((const float *)u[i])[at] : ((const Real *)u[i])[at]);
        }
    }
    for (Int row = 0; row < pass->rows && pass->steps == r->count && pass->result; row++)
        unpack(r, pass->out + row * r->size, pass->result + row * r->unknowns, first, stop);
}

/* Sums the normalised vectors from `first` up to `stop`, times `weights` (rows, count), in `out`.
   The call for the last vector leaves the unknowns of the sums in `result`, if there is one. */
EXPORT void NAMED(recurrence_combine)(const Recurrence *r, Int first, Int stop, const double *weights,
                                      Int rows, Real *out, double *result) {
    run((Pass){r, add_vectors, first, stop, rows, weights, out, .result = result});
}

static void multiply_sums(const Pass *pass, Int first, Int stop, double *sums) {
    const Recurrence *r = pass->of;
    Real *restrict products = r->image;
    for (Int j = first; j < stop; j++) products[j] = pass->out[j] * pass->others[j];
    for (Int at = r->size; at < pass->rows * r->size; at += r->size)
        for (Int j = first; j < stop; j++) products[j] += pass->out[at + j] * pass->others[at + j];
    unpack(r, products, pass->result, first, stop);
}

/* The unknowns of Σ left × right, over the rows of two such sums. */
EXPORT void NAMED(recurrence_product)(const Recurrence *r, Int rows, Real *left, const Real *right,
                                      double *result) {
    run((Pass){r, multiply_sums, .rows = rows, .out = left, .others = right, .result = result});
}
