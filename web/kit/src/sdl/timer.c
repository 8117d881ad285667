/* SDL 3's timers. With threads they get one of their own, as on a desktop. SDL's code for
 * Emscripten needs the caller's event loop, to which a worker that blocks never returns.
 */

#include "internal.h"

#if SDL_MAJOR_VERSION == 3
#ifdef __EMSCRIPTEN_PTHREADS__
#undef SDL_PLATFORM_EMSCRIPTEN
#endif
// NOLINTNEXTLINE(bugprone-suspicious-include)
#include "timer/SDL_timer.c"
#endif
