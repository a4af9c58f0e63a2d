// Wine ends a thread, as it ends all others when a program exits, by sending it SIGQUIT. The
// handler calls pthread_exit(), which unwinds the stack from whatever instruction the thread was
// at. C++ has no tables for that, and would terminate the process.
//
// So the layer puts that signal off while it holds a lock or a place in the order of calls, and its
// frames are passed over when a thread of Wine's is unwound by force.
#include <unwind.h>

#include "capture_layer/wine/process.h"

// The linker gives the layer's frames the first as their personality routine, in place of the
// second. NOLINTBEGIN(*-naming)
extern "C" _Unwind_Reason_Code __real___gxx_personality_v0(int, _Unwind_Action,
                                                           _Unwind_Exception_Class,
                                                           _Unwind_Exception*, _Unwind_Context*);

extern "C" _Unwind_Reason_Code __wrap___gxx_personality_v0(int version, _Unwind_Action actions,
                                                           _Unwind_Exception_Class kind,
                                                           _Unwind_Exception* exception,
                                                           _Unwind_Context* context) {
  return (actions & _UA_FORCE_UNWIND) != 0 && vkreel::layer::wine::thread_block() != 0
             ? _URC_CONTINUE_UNWIND
             : __real___gxx_personality_v0(version, actions, kind, exception, context);
}
// NOLINTEND(*-naming)
