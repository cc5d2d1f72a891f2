/* The loads ∫ v ∂u/∂x_i of functions u on spectral hexahedra; see `sum_factorization.py`. */
#include "lobatto.h"
#include "rows.h"
#include "thread_pool.h"

typedef struct {
    ThreadPool *pool;
    Int nodes, cells, size;
    const double *derivative, *transposed;
    const int32_t *dofs;
    /* The mass of each node times ∂ξ_a/∂x_i, as (a, i, cells, nodes³). */
    const double *normals;
} Gradients;

typedef struct {
    const Gradients *of;
    Int rows, parts;
    const double *functions;
    double *loads;
} GradientJob;

INLINE void add_cell(const Int n, Gradients g, Int first, const double *function, double *loads, Int stride,
                     double *restrict u) {
    const Int count = n * n * n, all = g.cells * count;
    const int32_t *dofs = g.dofs + first;
    double *restrict dx = u + count, *restrict dy = dx + count, *restrict dz = dy + count;
#pragma clang loop vectorize(disable) unroll_count(4)
    for (Int k = 0; k < count; k++) u[k] = function[dofs[k]];
#pragma nounroll
    for (Int i = 0; i < n; i++) {
        sum_rows(dx + i * n * n, g.derivative + i * n, u, n, n * n);
#pragma nounroll
        for (Int j = 0, line = i * n * n; j < n; j++, line += n) {
            sum_rows(dy + line, g.derivative + j * n, u + i * n * n, n, n);
            sum_rows(dz + line, u + line, g.transposed, n, n);
        }
    }
#pragma nounroll
    for (int i = 0; i < 3; i++) {
        const double *normal = g.normals + i * all + first;
#pragma clang loop interleave_count(2) unroll(disable)
        for (Int k = 0; k < count; k++)
            u[k] = normal[k] * dx[k] + normal[3 * all + k] * dy[k] + normal[6 * all + k] * dz[k];
#pragma clang loop unroll_count(4)
        for (Int k = 0; k < count; k++) loads[i * stride + dofs[k]] += u[k];
    }
}

/* The normals are most of the memory traffic, so a part takes all its rows through each cell. */
INLINE void set_loads(const Int n, GradientJob job, Int part, double *work) {
    const Gradients g = *job.of;
    const Int low = job.rows * part / job.parts, high = job.rows * (part + 1) / job.parts;
    for (int i = 0; i < 3; i++) __builtin_memset(job.loads + (i * job.rows + low) * g.size, 0, 8 * (high - low) * g.size);
    for (Int first = 0; first < g.cells * n * n * n; first += n * n * n)
        for (Int row = low; row < high; row++)
            add_cell(n, g, first, job.functions + row * g.size, job.loads + row * g.size, job.rows * g.size, work);
}

static void gradients_of_part(void *job, Int part, double *work) {
#define WITH(n) case n: set_loads(n, *(GradientJob *)job, part, work); break;
    switch (((GradientJob *)job)->of->nodes) { FOR_EACH_ORDER(WITH) }
}

/* `loads` is (3, rows, size). The scratch holds four cells. */
EXPORT void gradient_loads(const Gradients *g, Int rows, const double *functions, double *loads) {
    Int parts = least(rows, g->pool->threads);
    parallel_for(g->pool, gradients_of_part, &(GradientJob){g, rows, parts, functions, loads}, parts);
}
