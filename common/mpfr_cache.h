// MPFR keeps its constants for each thread, and never frees them by itself.
#pragma once

#include <mpfr.h>

namespace pavior {

/// Call it before an elementary function, since the server's threads come and go.
inline void free_mpfr_cache_at_thread_exit() {
  struct Guard {
    ~Guard() { mpfr_free_cache2(MPFR_FREE_LOCAL_CACHE); }
  };
  thread_local const Guard kGuard;
}

}  // namespace pavior
