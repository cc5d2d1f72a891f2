/* Runs CUDA's kernels on the processor: a block at a time, with each of its threads as a coroutine. */
#define _XOPEN_SOURCE 600
#include <math.h>
#include <ucontext.h>

#define KERNEL static void
#define __device__
#define __shared__ static
#define __syncthreads() swapcontext(threads + threadIdx.x, &scheduler)

static struct { unsigned x; } blockIdx, threadIdx;
static ucontext_t scheduler, threads[1024];
static char stacks[1024][32768];
static void (*running)(void);
static int finished;
/* Each argument of the running kernel, in eight bytes. */
static long long *arguments;

static void run_thread(void) { running(), finished++; }

/* Between barriers the threads run in either order in turn, so that a missing barrier shows. */
static void run_block(int size) {
    static int backwards;
    backwards = !backwards, finished = 0;
    for (int i = 0; i < size; i++) {
        getcontext(threads + i);
        threads[i].uc_stack.ss_sp = stacks[i], threads[i].uc_stack.ss_size = sizeof stacks[i];
        threads[i].uc_link = &scheduler;
        makecontext(threads + i, run_thread, 0);
    }
    while (!finished)
        for (int i = 0; i < size; i++)
            threadIdx.x = backwards ? size - 1 - i : i, swapcontext(&scheduler, threads + threadIdx.x);
}

/* Unless a kernel `waits` at barriers, its threads are simply called. */
void launch(void (*kernel)(void), int waits, int blocks, int size, long long *given) {
    running = kernel, arguments = given;
    for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++)
        if (waits) run_block(size);
        else for (threadIdx.x = 0; threadIdx.x < size; threadIdx.x++) kernel();
}
