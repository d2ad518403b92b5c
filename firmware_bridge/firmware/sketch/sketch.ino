// The flightsw bridge. There is nothing to edit: `flightsw firmware` made rig.h from your
// configuration, and wiring.md says what goes where. The program starts in board.cpp.
#include "board.h"

void setup() { board_begin(); }

void loop() { board_step(); }
