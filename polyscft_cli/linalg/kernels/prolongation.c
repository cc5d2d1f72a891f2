/* Between hexahedra of a low order and of a high one, on the same cells; see `prolongation.py`. */
#include "rows.h"
#include "thread_pool.h"

typedef struct {
    ThreadPool *pool;
    Int parts, cells, nodes, low_nodes;
    /* The low basis at the fine nodes of a line, as (nodes, low_nodes), and that transposed. Then the
       same for a square of nodes. */
    const double *line, *line_transposed, *square, *square_transposed;
    /* A cell owns the unknowns from its entry of `first_dof` up to the next, at these of its nodes. */
    const Int *first_dof;
    const int32_t *node_of;
} Prolongation;

typedef struct {
    const Prolongation *of;
    double *fine, *low;
    int is_transposed;
} Transfer;

INLINE void transfer_cell(const Int n, const Int m, Transfer job, Int cell, double *restrict nodal) {
    const Prolongation p = *job.of;
    double *restrict planes = nodal + n * n * n, *low = job.low + cell * m * m * m;
    if (job.is_transposed) {
        __builtin_memset(nodal, 0, 8 * n * n * n);
        for (Int i = p.first_dof[cell]; i < p.first_dof[cell + 1]; i++) nodal[p.node_of[i]] = job.fine[i];
        for (Int a = 0; a < m; a++) sum_rows(planes + a * n * n, p.line_transposed + a * n, nodal, n, n * n);
        for (Int a = 0; a < m; a++) sum_rows(low + a * m * m, planes + a * n * n, p.square, n * n, m * m);
    } else {
        for (Int a = 0; a < m; a++) sum_rows(planes + a * n * n, low + a * m * m, p.square_transposed, m * m, n * n);
        for (Int i = 0; i < n; i++) sum_rows(nodal + i * n * n, p.line + i * m, planes, m, n * n);
        for (Int i = p.first_dof[cell]; i < p.first_dof[cell + 1]; i++) job.fine[i] += nodal[p.node_of[i]];
    }
}

static void transfer_part(void *shared, Int part, double *work) {
    const Transfer job = *(Transfer *)shared;
    const Prolongation p = *job.of;
    for (Int cell = p.cells * part / p.parts; cell < p.cells * (part + 1) / p.parts; cell++)
        if (p.low_nodes == 2) transfer_cell(p.nodes, 2, job, cell, work);
        else transfer_cell(p.nodes, 3, job, cell, work);
}

/* Adds P `low` to `fine`, or sets `low` to Pᵀ `fine`. The scratch holds a cell and three planes. */
EXPORT void prolongation(const Prolongation *p, double *fine, double *low, Int is_transposed) {
    parallel_for(p->pool, transfer_part, &(Transfer){p, fine, low, is_transposed}, p->parts);
}
