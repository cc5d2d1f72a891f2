/* The kernels that also run in single precision; see `precision.h`. */
#define SINGLE
#include "extrusion.c"
#include "hexahedra.c"
#include "kronecker.c"
#include "recurrence.c"
