/* The core's memory. `flightsw firmware` writes smaller sizes for a board with little of it. */
#ifndef FLIGHTSW_SIZES_H
#define FLIGHTSW_SIZES_H

#define MAX_CHANNELS 24
#define FRAME_MAX_BYTES 512

#endif
