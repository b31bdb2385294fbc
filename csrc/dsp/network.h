/* A small fitted network: dense layers, with a rectifier after each but the last. */
#ifndef CP_NETWORK_H
#define CP_NETWORK_H

#include "internal.h"

#define CP_MAX_NETWORK_WIDTH 192

/* A layer's weights are biases[outputs], then matrix[inputs][outputs]. */
#define CP_LAYER(inputs, outputs) (((inputs) + 1) * (outputs))
#define CP_CHECK_WEIGHTS(weights, count)                                                                               \
    _Static_assert(sizeof weights / sizeof *weights == count, "fitted for other features; run python -m tools.fit")

/* A network's features are a list of X(name), from which these make the indices F_name and the names. */
#define CP_FEATURE_INDEX(name) F_##name,
#define CP_FEATURE_NAME(name) #name " "

typedef struct {
    int layers, widths[5]; /* from the input's to the output's */
    const float *weights;
    const char *feature_names;
} cp_network;

void cp_network_run(const cp_network *network, const float *in, float *out);

CP_INLINE float cp_logistic(float log_odds) { return 1 / (1 + expf(-cp_min(cp_max(log_odds, -30), 30))); }

#endif
