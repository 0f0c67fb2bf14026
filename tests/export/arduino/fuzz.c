/* Parses the bytes on stdin, for a Daisy if there is an argument. For each sample it writes the
 * packets lost so far, and each pin's microvolts, as floats. Buffers have their exact sizes. */
#include <stdio.h>
#include <stdlib.h>

#include "mupilot_cyton_packets.h"

int main(int count, char **words)
{
    const size_t pins = count > 1 ? 16 : 8;
    mupilot_cyton_parser *parser = malloc(sizeof *parser), *neglected = malloc(sizeof *parser);
    float *microvolts = malloc(pins * sizeof *microvolts);
    (void)words;
    mupilot_cyton_init(parser, count > 1);
    mupilot_cyton_init(neglected, count > 1);
    for (int byte; (byte = getchar()) != EOF;) {
        mupilot_cyton_feed(parser, (uint8_t)byte);
        while (mupilot_cyton_next(parser, microvolts)) {
            const float lost = (float)parser->lost_packets;
            fwrite(&lost, sizeof lost, 1, stdout);
            fwrite(microvolts, sizeof *microvolts, pins, stdout);
        }
        /* A caller that seldom asks for a sample must do no harm either. */
        mupilot_cyton_feed(neglected, (uint8_t)byte);
        if (byte == 0x55)
            mupilot_cyton_next(neglected, microvolts);
    }
    free(parser);
    free(neglected);
    free(microvolts);
    return 0;
}
