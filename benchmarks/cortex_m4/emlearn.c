/* The decoder's pipeline, built from emlearn's filters and dense layers, with the functions of
 * bare.c. It leaves out the checks on its input and the accumulator, which only flatters it. */
#include <math.h>

#include "decoder.h"
#include "eml_iir.h"
#include "eml_net.h"
#include "peer_tables.h"

#define STATE_FLOATS (4 * MUPILOT_SECTIONS)

static float previous[MUPILOT_CHANNELS], level[MUPILOT_CHANNELS];
static float states[MUPILOT_BANDS][MUPILOT_CHANNELS][STATE_FLOATS];
static float ring[MUPILOT_WINDOW][MUPILOT_POWERS], totals[MUPILOT_POWERS], sums[MUPILOT_POWERS];
static const float no_bias[MUPILOT_OUTPUTS];
static int seen, filled, row;

static void add_band(int band)
{
    float signal[MUPILOT_CHANNELS], outputs[MUPILOT_OUTPUTS], power = 0.0f;
    float *band_sums = sums + band * (MUPILOT_FILTERS + 1);
    for (int channel = 0; channel < MUPILOT_CHANNELS; channel++) {
        const EmlIIR filter = {MUPILOT_SECTIONS, states[band][channel], STATE_FLOATS,
            peer_sections[band], 6 * MUPILOT_SECTIONS};
        signal[channel] = eml_iir_filter(filter, level[channel]);
    }
    eml_net_forward(signal, MUPILOT_CHANNELS, peer_mixing[band], no_bias,
        EmlNetActivationIdentity, outputs, MUPILOT_OUTPUTS);
    for (int source = 0; source < MUPILOT_CHANNELS; source++)
        power += outputs[source] * outputs[source];
    const float gain = 1.0f / (power + PEER_POWER_FLOOR);
    for (int filter = 0; filter < MUPILOT_FILTERS; filter++) {
        const float output = outputs[MUPILOT_CHANNELS + filter];
        band_sums[filter] += output * output * gain;
    }
    band_sums[MUPILOT_FILTERS] += power;
}

int push(const float *sample, float *probabilities)
{
    float features[MUPILOT_POWERS];
    const int junk = seen < PEER_JUNK_SAMPLES;
    seen += junk;
    for (int channel = 0; channel < MUPILOT_CHANNELS; channel++) {
        const float step = junk ? 0.0f : sample[channel] - previous[channel];
        level[channel] = PEER_POLE * level[channel] + step;
        previous[channel] = sample[channel];
    }
    for (int band = 0; band < MUPILOT_BANDS; band++)
        add_band(band);
    if (++filled < MUPILOT_HOP)
        return 0;
    for (int index = 0; index < MUPILOT_POWERS; index++) {
        totals[index] += sums[index] - ring[row][index];
        ring[row][index] = sums[index];
        sums[index] = 0.0f;
        features[index] = logf(totals[index] / (MUPILOT_WINDOW * MUPILOT_HOP) + PEER_POWER_FLOOR);
    }
    filled = 0;
    row = (row + 1) % MUPILOT_WINDOW;
    eml_net_forward(features, MUPILOT_POWERS, peer_weights, mupilot_bias, EmlNetActivationSoftmax,
        probabilities, MUPILOT_CLASSES);
    return 1;
}

/* It must decode the model's stored input as the header does, or its count means nothing. */
int start(void)
{
    const int length = sizeof mupilot_test_samples / sizeof *mupilot_test_samples;
    float sample[MUPILOT_CHANNELS], probabilities[MUPILOT_CLASSES];
    int passed = 1;
    for (int hops = 0, index = 0; hops < PEER_TEST_HOPS; index = (index + 1) % length) {
        for (int channel = 0; channel < MUPILOT_CHANNELS; channel++)
            sample[channel] = mupilot_test_samples[index][channel];
        hops += push(sample, probabilities);
    }
    for (int index = 0; index < MUPILOT_CLASSES; index++)
        passed &= fabsf(probabilities[index] - mupilot_test_probabilities[index]) < 1e-3f;
    return passed;
}
