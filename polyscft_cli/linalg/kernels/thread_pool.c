#include "thread_pool.h"
#include <sched.h>
#include <stdatomic.h>
#include <time.h>

/* How long an idle worker spins, which bridges most gaps between two kernels. A fixed count of
   spins would last far longer on a busy core. */
#define SPIN_SECONDS 5e-3
#define FIRST ((Int)1 << 32)

/* Yielding costs little, and keeps a machine with more threads than cores moving. */
INLINE void idle(void) { sched_yield(); }

INLINE double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static Seat *take_seat(ThreadPool *pool) {
    for (;; idle())
        for (Seat *seat = pool->seats; seat < pool->seats + pool->threads; seat++)
            if (!seat->is_taken && !atomic_exchange(&seat->is_taken, 1)) return seat;
}

/* The host works from the front and others from the back, so each keeps to the same memory. */
static int take_part(Seat *host, const Seat *own) {
    Int seen = host->unclaimed, rest;
    do {
        if (seen / FIRST >= seen % FIRST) return 0;
        rest = own == host ? seen + FIRST : seen - 1;
    } while (!atomic_compare_exchange_weak(&host->unclaimed, &seen, rest));
    host->task(host->job, own == host ? seen / FIRST : rest % FIRST, own->work);
    host->unfinished--;
    return 1;
}

void parallel_for(ThreadPool *pool, Task task, void *job, Int parts) {
    Seat *seat = take_seat(pool);
    if (parts > 1 && pool->threads > 1) {
        seat->task = task, seat->job = job;
        seat->unfinished = parts;
        seat->unclaimed = parts;
        while (take_part(seat, seat)) {}
        while (seat->unfinished) idle();
    } else
        for (Int part = 0; part < parts; part++) task(job, part, seat->work);
    seat->is_taken = 0;
}

/* Takes parts of the others' kernels, until the `calls` are no longer those that Python has `seen`,
   or for at most `seconds`, or for SPIN_SECONDS without work. No kernel waits for it to start. */
EXPORT void help(ThreadPool *pool, Int seen, double seconds) {
    Seat *own = take_seat(pool);
    pool->helpers++;
    for (double first = now(), busy = first, time = first;
         pool->calls == seen && time < first + seconds && time < busy + SPIN_SECONDS;) {
        int found = 0;
        for (Int i = 0; i < pool->threads; i++) found |= take_part(pool->seats + i, own);
        if (!found) idle();
        time = now(), busy = found ? time : busy;
    }
    pool->helpers--;
    own->is_taken = 0;
}
