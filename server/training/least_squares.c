#include "server/training/least_squares.h"

#include "common/base/memory.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

struct least_squares least_squares_new(int size)
{
    return (struct least_squares){
        .size = size,
        .matrix = memory_new((size_t)size * (size_t)size, sizeof(double)),
        .vector = memory_new((size_t)size, sizeof(double)),
    };
}

void least_squares_free(struct least_squares *problem)
{
    free(problem->matrix);
    free(problem->vector);
}

void least_squares_add(struct least_squares *problem, const struct term *terms, int count, double target, double weight)
{
    for (int i = 0; i < count; i++) {
        double weighted = weight * terms[i].factor;
        double *row = &problem->matrix[terms[i].index * problem->size];
        problem->vector[terms[i].index] += weighted * target;
        for (int j = 0; j < count; j++) {
            if (terms[j].index >= terms[i].index)
                row[terms[j].index] += weighted * terms[j].factor;
        }
    }
    problem->target_squares += weight * target * target;
    problem->weight += weight;
}

void least_squares_add_dense(struct least_squares *problem, const double *rows, const double *targets, int count)
{
    int size = problem->size;
    cblas_dsyrk(CblasRowMajor, CblasUpper, CblasTrans, size, count, 1, rows, size, 1, problem->matrix, size);
    cblas_dgemv(CblasRowMajor, CblasTrans, count, size, 1, rows, size, targets, 1, 1, problem->vector, 1);
    problem->target_squares += cblas_ddot(count, targets, 1, targets, 1);
    problem->weight += count;
}

void table_terms(struct term terms[2], int first, int count, double place, double factor)
{
    int below = (int)fmin(fmax(place, 0), count - 2);
    terms[0] = (struct term){first + below, factor * (below + 1 - place)};
    terms[1] = (struct term){first + below + 1, factor * (place - below)};
}

void least_squares_taper(struct least_squares *problem, int first, int count, double ratio, double weight)
{
    for (int i = first; i + 1 < first + count; i++)
        least_squares_add(problem, (struct term[]){{i, 1}, {i + 1, -ratio}}, 2, 0, weight);
}

void least_squares_straighten(struct least_squares *problem, int first, int count, double weight)
{
    for (int i = first; i + 2 < first + count; i++)
        least_squares_add(problem, (struct term[]){{i, 1}, {i + 1, -2}, {i + 2, 1}}, 3, 0, weight);
}

double least_squares_evidence(const struct least_squares *problem, int first, int count)
{
    double sum = 0;
    for (int i = first; i < first + count; i++)
        sum += problem->matrix[i * problem->size + i];
    return sum / count;
}

bool least_squares_solve(const struct least_squares *problem, double damping, double *solution)
{
    size_t size = (size_t)problem->size;
    AUTO_FREE double *matrix = memory_new(size * size, sizeof *matrix);
    memcpy(matrix, problem->matrix, size * size * sizeof *matrix);
    memcpy(solution, problem->vector, size * sizeof *solution);
    for (size_t i = 0; i < size; i++)
        matrix[i * size + i] += damping;
    /* The upper triangle by rows is the lower by columns. */
    return LAPACKE_dposv(LAPACK_COL_MAJOR, 'L', problem->size, 1, matrix, problem->size, solution, problem->size) == 0;
}

double least_squares_variance(const struct least_squares *problem, const double *solution)
{
    double squares = problem->target_squares;
    for (int i = 0; i < problem->size; i++)
        squares -= solution[i] * problem->vector[i];
    return fmax(squares, 0) / problem->weight;
}
