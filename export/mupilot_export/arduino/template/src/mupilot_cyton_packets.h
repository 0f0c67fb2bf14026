/* From a Cyton's bytes to microvolts, in plain C99.
 *
 * Packets have no checksum, so a damaged one can only be told by how it fits those around it. A
 * packet with the next counter and no large step is passed on at once. Any other waits until the
 * next packet is seen to be in its place. After garbage, two more must be in place.
 */
#ifndef MUPILOT_CYTON_PACKETS_H
#define MUPILOT_CYTON_PACKETS_H

#include <stdint.h>

#include "mupilot_settings.h"

#define MUPILOT_CYTON_BUFFER_BYTES (3 * MUPILOT_PACKET_BYTES)

/** The state of a parser. Firmware may read `lost_packets`, and set it back to 0. */
typedef struct {
    uint32_t lost_packets; /* by the counter, which wraps: a gap of over a second counts short */

    uint8_t bytes[MUPILOT_CYTON_BUFFER_BYTES];
    int32_t counts[2 * MUPILOT_PACKET_PINS]; /* the last values of pins 1-8, and of pins 9-16 */
    int held, daisy, in_step, half_ready;
    int counter, footer; /* of the last packet; the counter is -1 before the first */
} mupilot_cyton_parser;

/** Start a parser.
 *
 * @param parser Its memory.
 * @param daisy 1 if the packets carry 16 pins at 125 Hz, and 0 for 8 pins at 250 Hz.
 */
static inline void mupilot_cyton_init(mupilot_cyton_parser *parser, int daisy);

/** Give the parser one byte. Call mupilot_cyton_next until it returns 0 before giving another.
 *
 * @param parser The parser.
 * @param byte The next byte from the board.
 */
static inline void mupilot_cyton_feed(mupilot_cyton_parser *parser, uint8_t byte);

/** Take the next whole sample, if the bytes so far hold one.
 *
 * @param parser The parser.
 * @param microvolts Room for a value for each pin: 8, or 16 with a Daisy.
 * @return 1 if it wrote a sample, and otherwise 0.
 */
static inline int mupilot_cyton_next(mupilot_cyton_parser *parser, float *microvolts);

/* A big-endian, signed 24-bit value, as an ADS1299 gives it. */
static inline int32_t mupilot_count_at(const uint8_t *bytes)
{
    const int32_t bits = (int32_t)bytes[0] << 16 | (int32_t)bytes[1] << 8 | bytes[2];
    return (bits ^ (int32_t)0x800000) - (int32_t)0x800000;
}

static inline int mupilot_is_framed(const uint8_t *packet)
{
    const uint8_t footer = packet[MUPILOT_PACKET_BYTES - 1];
    return packet[0] == MUPILOT_PACKET_HEADER && footer >= MUPILOT_FIRST_FOOTER
        && footer <= MUPILOT_LAST_FOOTER;
}

/* Whether the first packet simply goes on from the last one, whose values were `counts`. */
static inline int mupilot_is_expected(const mupilot_cyton_parser *parser, const int32_t *counts)
{
    const uint8_t *packet = parser->bytes;
    if (packet[1] != (uint8_t)(parser->counter + 1))
        return 0;
    if (packet[MUPILOT_PACKET_BYTES - 1] != parser->footer)
        return 0;
    /* A packet that was cut short holds the start of the next. */
    const uint8_t next_counter = (uint8_t)(packet[1] + 1);
    for (int inside = 2; inside < MUPILOT_PACKET_BYTES - 1; inside++)
        if (packet[inside] == MUPILOT_PACKET_HEADER && packet[inside + 1] == next_counter)
            return 0;
    for (int pin = 0; pin < MUPILOT_PACKET_PINS; pin++) {
        const int32_t step = mupilot_count_at(packet + 2 + 3 * pin) - counts[pin];
        if (step >= MUPILOT_SURPRISING_STEP || step <= -MUPILOT_SURPRISING_STEP)
            return 0;
    }
    return 1;
}

/* Whether so many packets after the first are in their places. */
static inline int mupilot_is_vouched_for(const mupilot_cyton_parser *parser, int witnesses)
{
    const int largest_step = parser->in_step ? MUPILOT_LARGEST_COUNTER_STEP : 1;
    for (int index = 1; index <= witnesses; index++) {
        const uint8_t *witness = parser->bytes + index * MUPILOT_PACKET_BYTES;
        const uint8_t step = (uint8_t)(witness[1] - witness[1 - MUPILOT_PACKET_BYTES]);
        if (!mupilot_is_framed(witness) || step < 1 || step > largest_step)
            return 0;
    }
    return 1;
}

static inline void mupilot_drop_bytes(mupilot_cyton_parser *parser, int count)
{
    parser->held -= count;
    for (int index = 0; index < parser->held; index++)
        parser->bytes[index] = parser->bytes[index + count];
}

/* Take in the first packet, which is sound. Returns 1 if it completes a sample. */
static inline int mupilot_accept_packet(mupilot_cyton_parser *parser, int upper, int32_t *counts)
{
    const uint8_t *packet = parser->bytes;
    int whole = 0;
    if (packet[1] != parser->counter) { /* a repeat is dropped */
        const int first = parser->counter < 0;
        const uint8_t missed = first ? 0 : (uint8_t)(packet[1] - parser->counter - 1);
        parser->lost_packets += missed;
        for (int pin = 0; pin < MUPILOT_PACKET_PINS; pin++)
            counts[pin] = mupilot_count_at(packet + 2 + 3 * pin);
        whole = !parser->daisy || (!upper && parser->half_ready && missed == 0);
        parser->half_ready = upper && !first; /* a Daisy's first packet is invalid */
    }
    parser->counter = packet[1];
    parser->footer = packet[MUPILOT_PACKET_BYTES - 1];
    parser->in_step = 1;
    mupilot_drop_bytes(parser, MUPILOT_PACKET_BYTES);
    return whole;
}

static inline void mupilot_cyton_init(mupilot_cyton_parser *parser, int daisy)
{
    for (int pin = 0; pin < 2 * MUPILOT_PACKET_PINS; pin++)
        parser->counts[pin] = 0;
    parser->lost_packets = 0;
    parser->held = 0;
    parser->daisy = daisy;
    parser->in_step = 0;
    parser->half_ready = 0;
    parser->counter = -1;
    parser->footer = 0;
}

static inline void mupilot_cyton_feed(mupilot_cyton_parser *parser, uint8_t byte)
{
    if (parser->held == MUPILOT_CYTON_BUFFER_BYTES) { /* nobody took the last sample */
        parser->in_step = 0;
        mupilot_drop_bytes(parser, 1);
    }
    parser->bytes[parser->held++] = byte;
}

static inline int mupilot_cyton_next(mupilot_cyton_parser *parser, float *microvolts)
{
    while (parser->held >= MUPILOT_PACKET_BYTES) {
        const int upper = parser->daisy && parser->bytes[1] % 2 == 0;
        int32_t *counts = parser->counts + (upper ? MUPILOT_PACKET_PINS : 0);
        int sound = mupilot_is_framed(parser->bytes);
        if (sound) {
            int witnesses = 2;
            if (parser->in_step)
                witnesses = mupilot_is_expected(parser, counts) ? 0 : 1;
            if (parser->held < (witnesses + 1) * MUPILOT_PACKET_BYTES)
                return 0;
            sound = mupilot_is_vouched_for(parser, witnesses);
        }
        if (!sound) {
            parser->in_step = 0;
            mupilot_drop_bytes(parser, 1);
        } else if (mupilot_accept_packet(parser, upper, counts)) {
            for (int pin = 0; pin < (parser->daisy ? 2 : 1) * MUPILOT_PACKET_PINS; pin++)
                microvolts[pin] = (float)parser->counts[pin] * MUPILOT_UV_PER_COUNT;
            return 1;
        }
    }
    return 0;
}

#endif
