// Imagined movement to key presses. The examples show how to use it.
//
// It drives no motor, and must not be made to: a wheelchair needs the range guard and the other
// checks that only `mupilot run` has.
#ifndef MUPILOT_H
#define MUPILOT_H

#include "MupilotCyton.h"
#include "MupilotDecoder.h"
#include "MupilotKeys.h"
#include "MupilotQuestions.h"

#endif
