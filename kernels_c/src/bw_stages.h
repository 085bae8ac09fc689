/* Which stages this build has. Define one as 0, and a linker that drops unused sections leaves its
 * code out. Its findings are then never known. */
#ifndef BW_STAGES_H
#define BW_STAGES_H

#ifndef BW_WITH_RHYTHM
#define BW_WITH_RHYTHM 1
#endif
#ifndef BW_WITH_MEASUREMENTS
#define BW_WITH_MEASUREMENTS 1
#endif
#ifndef BW_WITH_ST_CHANGE
#define BW_WITH_ST_CHANGE BW_WITH_MEASUREMENTS
#endif
#ifndef BW_WITH_PATTERN
#define BW_WITH_PATTERN 1
#endif
#ifndef BW_WITH_SETUP_CHECK
#define BW_WITH_SETUP_CHECK BW_WITH_PATTERN
#endif

#endif
