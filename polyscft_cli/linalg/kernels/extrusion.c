/* A = A_section ⊗ M_height + M_section ⊗ A_height; see `extrusion.py`.

   A slab is the whole section on REALS levels, with a level in each lane of a vector. */
#include "lobatto.h"
#include "step.h"
#include "thread_pool.h"

#define POINTS_TOGETHER 8

typedef struct {
    ThreadPool *pool;
    /* `points` is a multiple of POINTS_TOGETHER. */
    Int nodes, cells, points, slabs;
    const Real *derivative, *transposed;
    /* The point and the metric (xx, xy, yy) at each node of each cell of the section. */
    const int32_t *dofs;
    const Real *metrics;
    /* The diagonals of the two masses, and their inverses. All are 0 in the padding. */
    const Real *areas, *inverse_areas;
    const Reals *heights, *inverse_heights;
    /* For each slab, the columns of A_height that reach it, and where their levels start in x. */
    const Int *column_start, *sources;
    const Reals *columns;
} Extrusion;

/* Dᵀ G D in each quadrilateral, as `hexahedra.c` has it in a hexahedron. */
INLINE void add_across(int n, const Extrusion *e, const Reals *x, Reals *restrict y, Reals *restrict u) {
    const Real *forward = e->derivative, *back = e->transposed, *metric = e->metrics;
    const int32_t *dofs = e->dofs;
    Reals *restrict dy = u + n * n;
    for (Int cell = 0; cell < e->cells; cell++, dofs += n * n) {
        for (int i = 0; i < n; i++) {
            Reals line[MOST_NODES];
#pragma unroll
            for (int j = 0; j < n; j++) u[i * n + j] = line[j] = x[dofs[i * n + j]];
            differentiate(n, forward, line, 1, dy + i * n, 1, 0);
        }
        for (int j = 0; j < n; j++) {
            Reals dx[MOST_NODES];
            differentiate(n, forward, u + j, n, dx, 1, 0);
#pragma unroll
            for (int i = 0; i < n; i++) {
                const Real *g = metric + 3 * (i * n + j);
                Reals a = dx[i], b = dy[i * n + j];
                dx[i] = g[0] * a + g[1] * b, dy[i * n + j] = g[1] * a + g[2] * b;
            }
            differentiate(n, back, dx, 1, u + j, n, 0);
        }
        for (int i = 0; i < n; i++) {
            Reals line[MOST_NODES];
            differentiate(n, back, dy + i * n, 1, line, 1, 0);
#pragma unroll
            for (int j = 0; j < n; j++) y[dofs[i * n + j]] += line[j] + u[i * n + j];
        }
        metric += 3 * n * n;
    }
}

#define ACROSS_TASK(n) \
    static void across_##n(const Extrusion *e, const Reals *x, Reals *y) { add_across(n, e, x, y, y + e->points); }
FOR_EACH_ORDER(ACROSS_TASK)

/* A_section times a slab of x, which is left at the start of `work`. */
static const Reals *across(const Extrusion *e, Int slab, const Real *x, double *work) {
    __builtin_memset(work, 0, sizeof(Reals) * e->points);
#define WITH(n) case n: across_##n(e, (const Reals *)x + slab * e->points, (Reals *)work); break;
    switch (e->nodes) { FOR_EACH_ORDER(WITH) }
#undef WITH
    return (Reals *)work;
}

/* A_height times x, on a slab's levels and at the POINTS_TOGETHER from `point`. */
INLINE void along_height(const Extrusion *e, Int slab, Int point, const Real *x, Reals *sums) {
    for (int i = 0; i < POINTS_TOGETHER; i++) sums[i] = (Reals){0};
#pragma unroll 2
    for (Int k = e->column_start[slab]; k < e->column_start[slab + 1]; k++) {
        const Real *level = x + e->sources[k] + point * REALS;
#pragma unroll
        for (int i = 0; i < POINTS_TOGETHER; i++) sums[i] += level[i * REALS] * e->columns[k];
    }
}

typedef struct {
    const Extrusion *of;
    const Real *x;
    Real *y;
} SlabProduct;

static void multiply_slab(void *shared, Int slab, double *work) {
    const SlabProduct job = *(SlabProduct *)shared;
    const Extrusion e = *job.of;
    const Reals *section = across(job.of, slab, job.x, work), height = e.heights[slab];
    Reals *y = (Reals *)job.y + slab * e.points, sums[POINTS_TOGETHER];
    for (Int point = 0; point < e.points; point += POINTS_TOGETHER) {
        along_height(&e, slab, point, job.x, sums);
#pragma unroll
        for (int i = 0; i < POINTS_TOGETHER; i++) y[point + i] = e.areas[point + i] * sums[i] + height * section[point + i];
    }
}

/* y = A x. The scratch holds a slab and two quadrilaterals. */
EXPORT void NAMED(extrusion_multiply)(const Extrusion *e, const Real *x, Real *y, void *spare) {
    parallel_for(e->pool, multiply_slab, &(SlabProduct){e, x, y}, e->slabs);
}

typedef struct {
    const Extrusion *of;
    HalfStep step;
    double *sums;
} SlabStep;

/* The vectors stream in from the far caches while the product along the height is being summed. */
static void step_slab(void *shared, Int slab, double *work) {
    const SlabStep job = *(SlabStep *)shared;
    const Extrusion e = *job.of;
    const HalfStep s = job.step;
    const Reals *section = across(job.of, slab, s.u, work), per_height = e.inverse_heights[slab];
    const Reals *u = (const Reals *)s.u + slab * e.points, *field = (const Reals *)s.field + slab * e.points;
    Reals *next = (Reals *)s.next + slab * e.points, sums[POINTS_TOGETHER], overlap = {0};
    for (Int point = 0; point < e.points; point += POINTS_TOGETHER) {
#pragma unroll
        for (int byte = 0; byte < sizeof sums; byte += 64)
            __builtin_prefetch((char *)(field + point) + byte), __builtin_prefetch((char *)(next + point) + byte);
        along_height(&e, slab, point, s.u, sums);
        Reals own[2] = {0};
#pragma unroll
        for (int i = 0; i < POINTS_TOGETHER; i++) {
            Reals at = (u + point)[i], *new = next + point + i;
            Reals rates = per_height * sums[i] + (e.inverse_areas + point)[i] * (section + point)[i];
            *new = s.gain * rates - s.back * *new + s.scale * (field + point)[i] * at;
            own[i % 2] += (e.areas + point)[i] * at * *new;
        }
        overlap += own[0] + own[1];
    }
    job.sums[slab] = 0;
    for (int c = 0; c < REALS; c++) job.sums[slab] += (double)overlap[c] * e.heights[slab][c];
}

/* A `HalfStepKernel`. `spare` holds a number for each slab. */
EXPORT double NAMED(extrusion_half_step)(const Extrusion *e, const HalfStep *step, double *spare) {
    parallel_for(e->pool, step_slab, &(SlabStep){e, *step, spare}, e->slabs);
    double sum = 0;
    for (Int slab = 0; slab < e->slabs; slab++) sum += spare[slab];
    return sum;
}
