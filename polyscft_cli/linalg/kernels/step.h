/* The first half of a Lanczos step, which a stiffness may take while its product is in the cache:

       next = gain M^-1 A u + scale field u - back next.

   It returns the sum of mass × u × next. Its `spare` is that of the plain product. */
#pragma once
#include "precision.h"

typedef struct {
    const Real *u, *field;
    Real *next;
    Real gain, scale, back;
} HalfStep;

typedef double (*HalfStepKernel)(const void *context, const HalfStep *step, double *spare);
