/* The stiffness of spectral hexahedra by sum factorisation; see `sum_factorization.py`.

   In each cell A = Dᵀ G D, where D differentiates along the three axes of the reference cube and G
   is a symmetric 3 × 3 metric at each node. A batch is REALS cells, one in each lane of a vector. */
#include "lobatto.h"
#include "thread_pool.h"

/* Batch b is the first to use the entries of a vector from `first_dof[b]` up to `first_dof[b + 1]`.
   They begin with the nodes inside its cells, side by side as in the lanes. Only the nodes on the
   faces are shared, and have `dofs`. The least that the batch uses is `least_dof[b]`. */
typedef struct {
    Int nodes;
    const Real *derivative, *transposed;
    /* Where the nodes inside a cell, and then those on its faces, lie in the scratch. */
    const int32_t *slots, *dofs;
    const Reals *metrics;
    /* Batches of congruent cells share their metrics. The last entry only serves to prefetch. */
    const Int *metric_of, *first_dof, *least_dof;
    ThreadPool *pool;
    Int run_count;
    const Int *run_start, *deferred_start;
} Hexahedra;

typedef struct {
    const Hexahedra *cells;
    const Real *x;
    Real *y;
    Deferred *deferred;
} Product;

/* The metrics are most of the memory traffic. Each of the 6 n² lines that a batch differentiates
   fetches its share of those of the next batch, so that they arrive while the processor is busy. */
INLINE const Reals *prefetch(int n, const Reals *ahead) {
#pragma unroll
    for (int byte = 0; byte < n * sizeof(Reals); byte += 64)
        __builtin_prefetch((const char *)ahead + byte, 0, 2);
    return ahead + n;
}

/* u becomes A u. Beside u only `dx` spans the cell, so that both stay in the nearest cache. A slab
   of n² nodes is followed by one spare, or all slabs of a line would compete for one cache set. */
INLINE void apply_batch(int n, const Hexahedra *cells, Int batch, Reals *restrict u,
                        Reals *restrict dx, Reals *restrict dy) {
    const Real *forward = cells->derivative, *back = cells->transposed;
    const int slab = n * n + 1;
    const Reals *metric = cells->metrics + cells->metric_of[batch] * 6 * n * n * n;
    const Reals *ahead = cells->metrics + cells->metric_of[batch + 1] * 6 * n * n * n;
    for (int line = 0; line < n * n; line++, ahead = prefetch(n, ahead))
        differentiate(n, forward, u + line, slab, dx + line, slab, 0);
    for (int i = 0; i < n; i++) {
        Reals *own = u + i * slab;
        for (int k = 0; k < n; k++, ahead = prefetch(n, ahead))
            differentiate(n, forward, own + k, n, dy + k, n, 0);
        for (int j = 0; j < n; j++, ahead = prefetch(n, prefetch(n, ahead))) {
            Reals dz[MOST_NODES], *x = dx + i * slab + j * n, *y = dy + j * n;
            differentiate(n, forward, own + j * n, 1, dz, 1, 0);
#pragma unroll
            for (int k = 0; k < n; k++, metric += 6) {
                Reals a = x[k], b = y[k], c = dz[k];
                x[k] = metric[0] * a + metric[1] * b + metric[2] * c;
                y[k] = metric[1] * a + metric[3] * b + metric[4] * c;
                dz[k] = metric[2] * a + metric[4] * b + metric[5] * c;
            }
            differentiate(n, back, dz, 1, own + j * n, 1, 0);
        }
        for (int k = 0; k < n; k++, ahead = prefetch(n, ahead))
            differentiate(n, back, dy + k, n, own + k, n, 1);
    }
    for (int line = 0; line < n * n; line++, ahead = prefetch(n, ahead))
        differentiate(n, back, dx + line, slab, u + line, slab, 1);
}

INLINE void apply_run(int n, Product job, Int run, Reals *u) {
    const Hexahedra *cells = job.cells;
    const Int first = cells->first_dof[cells->run_start[run]], inside = (n - 2) * (n - 2) * (n - 2);
    const int32_t *slots = cells->slots;
    Reals *dx = u + n * (n * n + 1), *dy = dx + n * (n * n + 1);
    Deferred *deferred = job.deferred + cells->deferred_start[run];
    for (Int batch = cells->run_start[run]; batch < cells->run_start[run + 1]; batch++) {
        const int32_t *dofs = cells->dofs + batch * (n * n * n - inside) * REALS, *own = dofs;
        const Int fresh = cells->first_dof[batch], shared = fresh + inside * REALS;
        for (Int k = 0; k < inside; k++) u[slots[k]] = REALS_AT(job.x + fresh + k * REALS);
        for (Int k = inside; k < n * n * n; k++, own += REALS) {
            Reals values;
#pragma unroll
            for (int c = 0; c < REALS; c++) values[c] = job.x[own[c]];
            u[slots[k]] = values;
        }
        apply_batch(n, cells, batch, u, dx, dy);
        for (Int k = 0; k < inside; k++) REALS_AT(job.y + fresh + k * REALS) = u[slots[k]];
        __builtin_memset(job.y + shared, 0, sizeof(Real) * (cells->first_dof[batch + 1] - shared));
        const int owns_all = cells->least_dof[batch] >= first;
        for (Int k = inside; k < n * n * n; k++, dofs += REALS) {
            const Real *image = (const Real *)(u + slots[k]);
            if (owns_all)
#pragma unroll
                for (int c = 0; c < REALS; c++) job.y[dofs[c]] += image[c];
            else
                for (int c = 0; c < REALS; c++)
                    if (dofs[c] >= first) job.y[dofs[c]] += image[c];
                    else *deferred++ = (Deferred){dofs[c], image[c]};
        }
    }
    deferred->dof = -1;
}

#define TASK(n)                                             \
    static void run_##n(void *job, Int run, double *work) { \
        apply_run(n, *(Product *)job, run, (Reals *)work);  \
    }
FOR_EACH_ORDER(TASK)
static const Task TASKS[MOST_NODES + 1] = {0,     0,     run_2, run_3,  run_4,  run_5,  run_6,
                                           run_7, run_8, run_9, run_10, run_11, run_12, run_13};

EXPORT Int NAMED(hexahedra_lanes)(void) { return REALS; }

/* y = A x. The scratch holds three batches, and `spare` the runs' deferred lists. */
EXPORT void NAMED(hexahedra_multiply)(const Hexahedra *cells, const Real *x, Real *y, Deferred *spare) {
    parallel_for(cells->pool, TASKS[cells->nodes], &(Product){cells, x, y, spare}, cells->run_count);
    for (Int run = 1; run < cells->run_count; run++)
        for (Deferred *next = spare + cells->deferred_start[run]; next->dof >= 0; next++)
            y[next->dof] += (Real)next->value;
}
