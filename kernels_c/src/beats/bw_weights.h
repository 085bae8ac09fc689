/* Written by `python -m beatwise.host.fit_beats`, in the order of the features in
 * bw_rhythm.h. docs/data.md credits the databases. */
#ifndef BW_WEIGHTS_H
#define BW_WEIGHTS_H

/* clang-format off */
#define BW_VENTRICULAR_WEIGHTS \
    {20, 39, 18, 28, 170, 78, 83, 135, -73, -105, 257, -398, 0, 0, -95, -752}
#define BW_SUPRAVENTRICULAR_WEIGHTS \
    {0, 0, 0, 0, 0, 0, 0, 70, -26, -26, 0, 0, -777, -852, -167, -161}
#define BW_TIMING_WEIGHTS \
    {152, -83, 67, 199, 188, 188, -201, -203, -82, 0, 0, 0, 0, 0, -539}
#define BW_STRIP_WEIGHTS \
    {106, -7, 22, 34, 2, 42, -122, -303, 117, -128, -208, -505, 39, -779, -85}
/* clang-format on */

#endif
