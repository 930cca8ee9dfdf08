cdef extern from "rows.h" nogil:
    double bw_sum(const float *row, Py_ssize_t bins)
    float bw_peak(const float *row, Py_ssize_t bins)
    void bw_fold(const float *mean, const float *peak, double frames, double *total,
                 float *highest, Py_ssize_t bins)
    void bw_fold_total(const double *sum, const float *peak, double *total, float *highest,
                       Py_ssize_t bins)
    void bw_add_reversed(const float *last, double frames, double *total, Py_ssize_t bins)
    void bw_moments(const float *mean, double *sums, double *squares, double *products,
                    Py_ssize_t bins)
