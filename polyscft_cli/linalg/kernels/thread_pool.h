/* Threads that share out the parts of one kernel; see `thread_pool.py`. */
#pragma once
#include "dense.h"

/* `work` is the scratch space of the thread that took this part. */
typedef void (*Task)(void *job, Int part, double *work);

/* A thread holds one while it runs a kernel or helps: its scratch space, and the parts it offers. */
typedef struct {
    double *_Atomic work;
    Task task;
    void *job;
    /* The first unclaimed part and the one after the last, in one word to change at once. */
    _Atomic Int unclaimed;
    _Atomic Int unfinished, is_taken;
    /* Each has a cache line to itself. */
    Int spare[2];
} Seat;

typedef struct {
    Int threads;
    Seat *seats;
    /* How many threads wait for parts. Python raises `calls` when it has other work for them. */
    _Atomic Int helpers, calls;
} ThreadPool;

/* Returns when the task has been done for every part. Several threads may call it at once. */
void parallel_for(ThreadPool *pool, Task task, void *job, Int parts);

/* A sum whose order depends on timing differs from run to run. So a part holds back what it adds
   to another's unknowns, in a list that ends with a negative `dof`, to be added in order later. */
typedef struct {
    Int dof;
    double value;
} Deferred;

INLINE void add_deferred(double *x, const Deferred *deferred) {
    for (; deferred->dof >= 0; deferred++) x[deferred->dof] += deferred->value;
}
