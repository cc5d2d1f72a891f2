/* A = A_section ⊗ M_height + M_section ⊗ A_height; see `extrusion.py`.

   A slab is the whole section on REALS levels, with a level in each lane of a vector. */
#include "lobatto.h"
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
    /* The diagonals of the two masses. */
    const Real *areas;
    const Reals *heights;
    /* For each slab, the columns of A_height that reach it, and where their levels start in x. */
    const Int *column_start, *sources;
    const Reals *columns;
} Extrusion;

typedef struct {
    const Extrusion *of;
    const Real *x;
    Real *y;
} SlabProduct;

INLINE void set_along_height(const Extrusion *e, Int slab, const Real *x, Reals *restrict y) {
    for (Int point = 0; point < e->points; point += POINTS_TOGETHER) {
        Reals sums[POINTS_TOGETHER] = {0};
        for (Int k = e->column_start[slab]; k < e->column_start[slab + 1]; k++) {
            const Real *level = x + e->sources[k] + point * REALS;
#pragma unroll
            for (int i = 0; i < POINTS_TOGETHER; i++) sums[i] += level[i * REALS] * e->columns[k];
        }
#pragma unroll
        for (int i = 0; i < POINTS_TOGETHER; i++) y[point + i] = e->areas[point + i] * sums[i];
    }
}

/* Dᵀ G D in each quadrilateral, as `hexahedra.c` has it in a hexahedron. */
INLINE void add_across(int n, const Extrusion *e, Reals height, const Reals *x, Reals *restrict y,
                       Reals *restrict u) {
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
            for (int j = 0; j < n; j++) y[dofs[i * n + j]] += height * (line[j] + u[i * n + j]);
        }
        metric += 3 * n * n;
    }
}

INLINE void apply_slab(int n, SlabProduct job, Int slab, Reals *work) {
    const Extrusion *e = job.of;
    Reals *y = (Reals *)job.y + slab * e->points;
    set_along_height(e, slab, job.x, y);
    add_across(n, e, e->heights[slab], (const Reals *)job.x + slab * e->points, y, work);
}

#define SLAB_TASK(n)                                               \
    static void slab_##n(void *job, Int slab, double *work) {      \
        apply_slab(n, *(SlabProduct *)job, slab, (Reals *)work);   \
    }
FOR_EACH_ORDER(SLAB_TASK)
static const Task SLAB_TASKS[MOST_NODES + 1] = {0,      0,      slab_2, slab_3,  slab_4,  slab_5,  slab_6,
                                                slab_7, slab_8, slab_9, slab_10, slab_11, slab_12, slab_13};

/* y = A x. The scratch holds two quadrilaterals. */
EXPORT void NAMED(extrusion_multiply)(const Extrusion *e, const Real *x, Real *y, void *spare) {
    parallel_for(e->pool, SLAB_TASKS[e->nodes], &(SlabProduct){e, x, y}, e->slabs);
}
