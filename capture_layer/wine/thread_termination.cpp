// Wine terminates a thread by sending it SIGQUIT, as it does to all the others when a program
// exits. The handler calls pthread_exit(), which unwinds the stack from whatever instruction the
// thread was at. C++ has no exception tables for that, and would terminate the process.
//
// So the layer blocks that signal while it holds a lock or an unpublished sequence number, and a
// forced unwind of a Wine thread skips the layer's frames.
#include <unwind.h>

#include "capture_layer/wine/process.h"

// The linker's --wrap makes the __wrap_ function the personality routine of the layer's frames.
// NOLINTBEGIN(*-naming)
extern "C" _Unwind_Reason_Code __real___gxx_personality_v0(int, _Unwind_Action,
                                                           _Unwind_Exception_Class,
                                                           _Unwind_Exception*, _Unwind_Context*);

extern "C" _Unwind_Reason_Code __wrap___gxx_personality_v0(int version, _Unwind_Action actions,
                                                           _Unwind_Exception_Class kind,
                                                           _Unwind_Exception* exception,
                                                           _Unwind_Context* context) {
  return (actions & _UA_FORCE_UNWIND) != 0 && vkreel::layer::wine::teb_address() != 0
             ? _URC_CONTINUE_UNWIND
             : __real___gxx_personality_v0(version, actions, kind, exception, context);
}
// NOLINTEND(*-naming)
