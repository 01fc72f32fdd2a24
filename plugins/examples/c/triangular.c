/* A plugin in C: jitter with a triangular density.
 *
 *   cc -O2 -shared -fPIC -I plugins/sdk/include plugins/examples/c/triangular.c -o libtriangular.so
 */
#include <stdlib.h>

#include "spikewise.h"

#define BATCH 256

static const sw_host *host;

/* The difference of two uniform draws is triangular. */
static sw_status fill(const void *object, sw_stream stream, sw_time *lags, size_t count, const sw_reply *reply) {
    const sw_time half_width = *(const sw_time *)object;
    double draws[2 * BATCH];
    (void)reply;
    for (size_t i = 0; i < count; i++) {
        const size_t at = i % BATCH;
        if (at == 0) host->uniform(host->child(stream, i / BATCH), draws, 2 * BATCH);
        lags[i] = (sw_time)((draws[2 * at] - draws[2 * at + 1]) * (double)half_width);
    }
    return SW_OK;
}

static sw_status cdf(const void *object, const double *seconds, double *shares, size_t count,
                     const sw_reply *reply) {
    const double half_width = (double)*(const sw_time *)object / 1e12;
    (void)reply;
    for (size_t i = 0; i < count; i++) {
        const double inside = 1 - (seconds[i] < 0 ? -seconds[i] : seconds[i]) / half_width;
        const double tail = inside > 0 ? inside * inside / 2 : 0;
        shares[i] = seconds[i] < 0 ? tail : 1 - tail;
    }
    return SW_OK;
}

static sw_status create(const sw_value *const *values, size_t count, const sw_reply *reply) {
    sw_time *half_width = malloc(sizeof *half_width);
    (void)count;
    if (!half_width) return reply->fail(reply, "out of memory", NULL, NULL);
    *half_width = values[0]->integer;
    const sw_jitter jitter = {
        .size = sizeof jitter, .object = half_width, .release = free, .reach = *half_width, .fill = fill, .cdf = cdf,
    };
    return reply->give(reply, &jitter);
}

static const sw_parameter half_width = {
    .size = sizeof(sw_parameter),
    .name = "half_width",
    .meaning = "The largest lag",
    .kind = SW_KIND_TIME,
    .range = SW_RANGE_POSITIVE,
};
static const sw_parameter *const parameters[] = {&half_width};

static const sw_model triangular = {
    .size = sizeof(sw_model),
    .family = SW_FAMILY_JITTER,
    .name = "triangular",
    .summary = "Lags whose density falls in a line from 0 to either `half_width`",
    .parameters = parameters,
    .count = 1,
    .create = create,
};
static const sw_model *const models[] = {&triangular};

static const sw_plugin plugin = {.size = sizeof(sw_plugin), .version = "1.0.0", .models = models, .count = 1};

uint32_t spikewise_abi_version(void) { return SW_ABI_VERSION; }

const sw_plugin *spikewise_describe(const sw_host *given) {
    host = given;
    return &plugin;
}
