"""Declares the vectorized loops of rows.h for Cython."""

cdef extern from "rows.h" nogil:
    float bw_sum_of_8(const float *row)
    bint bw_any_of_8(const float *row, float least)
    float bw_sum_of_64(const float *row)
    bint bw_any_of_64(const float *row, float least)
    double bw_sum(const float *row, Py_ssize_t bins)
    float bw_peak(const float *row, Py_ssize_t bins)
    void bw_accumulate(const float *mean, const float *peak, double frames, double *total,
                       float *highest, Py_ssize_t bins)
    void bw_accumulate_float(const float *mean, const float *peak, float frames, float *total,
                             float *highest, Py_ssize_t bins)
    void bw_add_reversed(const float *last, double frames, double *total, Py_ssize_t bins)
    void bw_moments(const float *mean, double *sums, double *squares, double *products,
                    Py_ssize_t bins)
    void bw_sqrt_increase(const double *total, double *earlier, float *roots, Py_ssize_t bins)
    void bw_add_floats(const float *row, double weight, double *total, Py_ssize_t bins)
    void bw_add_doubles(const double *row, double weight, double *total, Py_ssize_t bins)
    void bw_mean_of_pairs(const float *row, float *means, Py_ssize_t pairs)
    void bw_mark_over(const float *row, const float *limits, float scale,
                      const unsigned char *forced, unsigned char *marks, Py_ssize_t bins)
