/* What the generated beatwise_model.c holds for beatwise.c alone. */
#ifndef BEATWISE_DATA_H
#define BEATWISE_DATA_H

#include "beatwise.h"
#include "bw_engine.h"

/* The main model comes first. */
extern const bw_network beatwise_networks[BEATWISE_NETWORKS];
extern const bw_engine_config beatwise_engines[BEATWISE_NETWORKS];

#endif
