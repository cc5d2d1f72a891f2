/* The loads ∫ v ∂u/∂x_i of functions u on spectral hexahedra, and the transpose; see `sum_factorization.py`. */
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

/* Cell a of `out` is the matrix times the lines along axis a of the cell at `in` + a × `stride`. */
INLINE void along_axes(const Int n, const double *matrix, const double *transposed, const double *in, Int stride,
                       double *restrict out) {
    const Int count = n * n * n;
#pragma nounroll
    for (Int i = 0; i < n; i++) {
        sum_rows(out + i * n * n, matrix + i * n, in, n, n * n);
#pragma nounroll
        for (Int j = 0, line = i * n * n; j < n; j++, line += n) {
            sum_rows(out + count + line, matrix + j * n, in + stride + i * n * n, n, n);
            sum_rows(out + 2 * count + line, in + 2 * stride + line, transposed, n, n);
        }
    }
}

INLINE void add_cell(const Int n, Gradients g, Int first, const double *function, double *loads, Int stride,
                     double *restrict u) {
    const Int count = n * n * n, all = g.cells * count;
    const int32_t *dofs = g.dofs + first;
    double *dx = u + count, *dy = dx + count, *dz = dy + count;
#pragma clang loop vectorize(disable) unroll_count(4)
    for (Int k = 0; k < count; k++) u[k] = function[dofs[k]];
    along_axes(n, g.derivative, g.transposed, u, 0, dx);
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

INLINE void add_adjoint_of_cell(const Int n, Gradients g, Int first, const double *vectors, double *loads,
                                double *restrict u) {
    const Int count = n * n * n, all = g.cells * count;
    const int32_t *dofs = g.dofs + first;
    double *restrict fluxes = u + 3 * count;
#pragma clang loop vectorize(disable) unroll(disable)
    for (Int k = 0; k < count; k++)
        for (int i = 0; i < 3; i++) u[i * count + k] = vectors[i * g.size + dofs[k]];
#pragma nounroll
    for (int a = 0; a < 3; a++) {
        const double *normal = g.normals + 3 * a * all + first;
#pragma clang loop interleave_count(2) unroll(disable)
        for (Int k = 0; k < count; k++)
            fluxes[a * count + k] = normal[k] * u[k] + normal[all + k] * u[count + k] + normal[2 * all + k] * u[2 * count + k];
    }
    along_axes(n, g.transposed, g.derivative, fluxes, count, u);
#pragma clang loop unroll_count(4)
    for (Int k = 0; k < count; k++) loads[dofs[k]] += u[k] + u[count + k] + u[2 * count + k];
}

static void set_adjoint(void *shared, Int part, double *work) {
    const GradientJob job = *(GradientJob *)shared;
    const Gradients g = *job.of;
    __builtin_memset(job.loads, 0, 8 * g.size);
#undef WITH
#define WITH(n) case n: add_adjoint_of_cell(n, g, cell * n * n * n, job.functions, job.loads, work); break;
    for (Int cell = 0; cell < g.cells; cell++) switch (g.nodes) { FOR_EACH_ORDER(WITH) }
}

/* The loads ∫ f·∇v of the `vectors` f, which are (3, size). The scratch holds six cells. */
EXPORT void gradient_adjoint(const Gradients *g, const double *vectors, double *loads) {
    parallel_for(g->pool, set_adjoint, &(GradientJob){g, 1, 1, vectors, loads}, 1);
}
