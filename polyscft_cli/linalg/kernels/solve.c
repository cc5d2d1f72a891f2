/* Forward and backward substitution with the panels that `cholesky.c` leaves. */
#include "cholesky.h"

typedef struct {
    const Factor *factor;
    double *x;
} SolveJob;

/* Forward substitution in the fronts from `first` to `last`. Updates of the unknowns of later
   fronts go to `deferred`, if that is given. */
INLINE void forward_stored(const Fronts *fronts, Stored panels, Int first, Int last, double *x,
                          Deferred *deferred, double *work) {
    double *local = work, *image = work + fronts->widest;
    for (Int front = first; front <= last; front++) {
        Int size = front_size(fronts, front), pivots = fronts->pivots[front];
        const Int *dofs = fronts->dofs + fronts->dof_start[front];
        for (Int i = 0; i < pivots; i++) local[i] = x[dofs[i]];
        clear(image, pad_up(size));
        for (Int row = 0, at = fronts->panel_start[front]; row < pivots; row += PAD) {
            Int rows = least(PAD, pivots - row), width = pad_up(size) - row;
            add_rows(image + row, local + row, from(panels, at), rows, width, 1);
            at += rows * width;
        }
        for (Int i = 0; i < pivots; i++) x[dofs[i]] = image[i];
        /* A front lists its unknowns in the order of their elimination. */
        for (; deferred && size > pivots && fronts->front_of_dof[dofs[size - 1]] > last; size--)
            *deferred++ = (Deferred){dofs[size - 1], image[size - 1]};
        scatter_add(x, image + pivots, dofs + pivots, size - pivots);
    }
    if (deferred) deferred->dof = -1;
}

INLINE void backward_stored(const Fronts *fronts, Stored panels, Int first, Int last, double *x,
                           double *work) {
    double *local = work, *image = work + fronts->widest;
    for (Int front = last; front >= first; front--) {
        Int size = front_size(fronts, front), pivots = fronts->pivots[front];
        const Int *dofs = fronts->dofs + fronts->dof_start[front];
        gather(local, x, dofs, size);
        for (Int row = pad_up(pivots) - PAD, at = fronts->panel_start[front + 1]; row >= 0; row -= PAD) {
            Int rows = least(PAD, pivots - row), width = pad_up(size) - row;
            at -= rows * width;
            dot_rows(image + row, from(panels, at), local + row, rows, width, 1);
        }
        for (Int i = 0; i < pivots; i++) x[dofs[i]] = image[i];
    }
}

/* Never inlined, so that the trunk and the branches run the very same arithmetic. */
__attribute__((noinline)) static void forward(const SolveJob *job, Int first, Int last, Deferred *deferred,
                                              double *work) {
    const Factor factor = *job->factor;
    if (factor.single)
        forward_stored(factor.fronts, (Stored){factor.panels, 1}, first, last, job->x, deferred, work);
    else forward_stored(factor.fronts, (Stored){factor.panels, 0}, first, last, job->x, deferred, work);
}

__attribute__((noinline)) static void backward(const SolveJob *job, Int first, Int last, double *work) {
    const Factor factor = *job->factor;
    if (factor.single)
        backward_stored(factor.fronts, (Stored){factor.panels, 1}, first, last, job->x, work);
    else backward_stored(factor.fronts, (Stored){factor.panels, 0}, first, last, job->x, work);
}

INLINE Int first_front(const Fronts *fronts, Int branch) {
    Int root = fronts->branches->roots[branch];
    return root + 1 - fronts->subtree[root];
}

INLINE Deferred *deferred_by_branch(const Fronts *fronts, Int branch) {
    return fronts->branches->deferred + fronts->dof_start[first_front(fronts, branch)] + branch;
}

/* The last front of the stretch of trunk that follows a branch. */
INLINE Int trunk_end(const Fronts *fronts, Int branch) {
    int is_last = branch + 1 == fronts->branches->count;
    return (is_last ? fronts->front_count : first_front(fronts, branch + 1)) - 1;
}

static void forward_branch(void *shared, Int branch, double *work) {
    const Fronts *fronts = ((SolveJob *)shared)->factor->fronts;
    Deferred *deferred = fronts->branches->count > 1 ? deferred_by_branch(fronts, branch) : 0;
    forward(shared, first_front(fronts, branch), fronts->branches->roots[branch], deferred, work);
}

static void backward_branch(void *shared, Int branch, double *work) {
    const Fronts *fronts = ((SolveJob *)shared)->factor->fronts;
    backward(shared, first_front(fronts, branch), fronts->branches->roots[branch], work);
}

static void trunk_both_ways(void *shared, Int part, double *work) {
    SolveJob *job = shared;
    const Fronts *fronts = job->factor->fronts;
    const Int count = fronts->branches->count, *roots = fronts->branches->roots;
    for (Int branch = 0; branch < count; branch++) {
        if (count > 1) add_deferred(job->x, deferred_by_branch(fronts, branch));
        forward(job, roots[branch] + 1, trunk_end(fronts, branch), 0, work);
    }
    for (Int branch = count - 1; branch >= 0; branch--)
        backward(job, roots[branch] + 1, trunk_end(fronts, branch), work);
}

/* Overwrites x with A^-1 x. The scratch holds two rows of the widest front. */
EXPORT void solve(const Factor *factor, double *x) {
    SolveJob job = {factor, x};
    parallel_for(factor->pool, forward_branch, &job, factor->fronts->branches->count);
    parallel_for(factor->pool, trunk_both_ways, &job, 1);
    parallel_for(factor->pool, backward_branch, &job, factor->fronts->branches->count);
}
