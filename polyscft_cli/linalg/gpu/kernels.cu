/* The Lanczos recurrence for K = diffusivity M^-1 A + field, where A acts along the lines of a grid.
   See `recurrence.py` and `lines.py`. All sums are taken in a fixed order, so a run can be repeated
   to the bit. This file is ASCII, since CuPy saves a copy in the locale's encoding. */
#define THREADS 256
/* A block multiplies SIDE lines by SIDE columns of their matrix, DEPTH points at a time. */
#define SIDE 64
#define DEPTH 16
#define SPAN 16
#define EACH (SIDE / SPAN)
/* Sums of vectors that a thread keeps in its registers. */
#define ROWS 8

#ifdef __CUDACC__
#define KERNEL extern "C" __global__ void __launch_bounds__(THREADS)
#endif

typedef long long Int;

/* Its axis has so many `lines` of so many `points`. Then where the axis's data start, and the tile. */
typedef struct {
    int points, lines, entries, matrix, copies, first_point, first_line;
} Tile;

/* The sums of three numbers over the threads of a block. Thread 0 gets them. */
static __device__ void add_up(double *own) {
    __shared__ double parts[3][THREADS];
    for (int i = 0; i < 3; i++) parts[i][threadIdx.x] = own[i];
    for (int gap = THREADS / 2; gap; gap /= 2) {
        __syncthreads();
        for (int i = 0; i < 3 && threadIdx.x < gap; i++)
            own[i] = parts[i][threadIdx.x] += parts[i][threadIdx.x + gap];
    }
}

/* The image of each line of u under its matrix, times its copies. Each tile also leaves in `sums` its
   share of the sums of u^2, field u^2 and u image. */
KERNEL multiply_lines(const Tile *tiles, const int *unknowns, const double *copies, const double *matrices,
                      const double *field, const double *u, double *images, double *sums) {
    __shared__ double values[DEPTH][SIDE], factors[DEPTH][SIDE];
    const Tile t = tiles[blockIdx.x];
    const int row = threadIdx.x / SPAN, column = threadIdx.x % SPAN;
    double products[EACH][EACH] = {{0}}, own[3] = {0};
    unknowns += t.entries, images += t.entries, copies += t.copies, matrices += t.matrix;
    for (int first = 0; first < t.points; first += DEPTH) {
#pragma unroll
        for (int pass = 0; pass < DEPTH * SIDE / THREADS; pass++) {
            int j = (pass * THREADS + threadIdx.x) / SIDE, i = threadIdx.x % SIDE;
            int from = first + j, line = t.first_line + i, to = t.first_point + i;
            values[j][i] = from < t.points && line < t.lines ? u[unknowns[from * t.lines + line]] : 0;
            factors[j][i] = from < t.points && to < t.points ? matrices[from * t.points + to] : 0;
        }
        __syncthreads();
        for (int j = 0; j < DEPTH; j++)
            for (int a = 0; a < EACH; a++)
                for (int b = 0; b < EACH; b++)
                    products[a][b] += factors[j][row + SPAN * a] * values[j][column + SPAN * b];
        __syncthreads();
    }
#pragma unroll
    for (int i = 0; i < EACH * EACH; i++) {
        int point = t.first_point + row + SPAN * (i / EACH), line = t.first_line + column + SPAN * (i % EACH);
        if (point >= t.points || line >= t.lines) continue;
        int entry = point * t.lines + line, unknown = unknowns[entry];
        double image = copies[line] * products[i / EACH][i % EACH], square = copies[line] * u[unknown] * u[unknown];
        images[entry] = image;
        own[0] += square, own[1] += square * field[unknown], own[2] += image * u[unknown];
    }
    add_up(own);
    for (int i = 0; i < 3 && !threadIdx.x; i++) sums[3 * blockIdx.x + i] = own[i];
}

/* The norm of vector k, and its entry on T's diagonal. A point lies on one line along each axis, so
   `weight` is its mass over the number of axes. One block runs this. */
KERNEL find_coefficients(const double *sums, Int tiles, double weight, double diffusivity, Int k, double *numbers) {
    double own[3] = {0};
    for (Int tile = threadIdx.x; tile < tiles; tile += THREADS)
        for (int i = 0; i < 3; i++) own[i] += sums[3 * tile + i];
    add_up(own);
    if (threadIdx.x) return;
    numbers[2 * k] = sqrt(weight * own[0]);
    numbers[2 * k + 1] = (own[1] + diffusivity * own[2] / weight) / own[0];
}

/* u[k+1] = (K - diagonal[k]) u[k] / norm[k] - u[k-1] norm[k] / norm[k-1]. */
KERNEL next_vector(Int size, const int *offsets, const int *entries, const double *images, const double *mass,
                   const double *field, double diffusivity, Int k, const double *numbers, const double *before,
                   const double *u, double *next) {
    Int i = (Int)blockIdx.x * THREADS + threadIdx.x;
    if (i >= size) return;
    double image = 0, norm = numbers[2 * k], back = k ? norm / numbers[2 * k - 2] : 0;
    for (int at = offsets[i]; at < offsets[i + 1]; at++) image += images[entries[at]];
    next[i] = (diffusivity * image / mass[i] + (field[i] - numbers[2 * k + 1]) * u[i]) / norm - back * before[i];
}

/* Adds `count` vectors, times `weights` (count, rows), to the rows of `sums`. */
KERNEL add_vectors(Int size, const double *const *vectors, Int count, const double *weights, Int rows, double *sums) {
    Int i = (Int)blockIdx.x * THREADS + threadIdx.x;
    for (Int first = 0; first < rows && i < size; first += ROWS) {
        double own[ROWS];
        for (int row = 0; row < ROWS; row++) own[row] = first + row < rows ? sums[(first + row) * size + i] : 0;
        for (Int k = 0; k < count; k++) {
            double value = vectors[k][i];
            for (int row = 0; row < ROWS; row++)
                if (first + row < rows) own[row] += weights[k * rows + first + row] * value;
        }
        for (int row = 0; row < ROWS; row++)
            if (first + row < rows) sums[(first + row) * size + i] = own[row];
    }
}

/* The sum of left times right, over their rows. */
KERNEL multiply_sums(Int size, Int rows, const double *left, const double *right, double *result) {
    Int i = (Int)blockIdx.x * THREADS + threadIdx.x;
    if (i >= size) return;
    double sum = 0;
    for (Int row = 0; row < rows; row++) sum += left[row * size + i] * right[row * size + i];
    result[i] = sum;
}
