#include "capture_layer/dispatch.h"

namespace vkreel::layer {

// No other thread knows the new handle yet, so the caller may fill in the result afterwards.
Dispatch& register_dispatch(const void* dispatchable) {
  // A creation that failed in a layer above stays registered, and the loader reuses the key.
  if (Dispatch* abandoned = find_dispatch(dispatchable)) {
    return *abandoned;
  }
  for (Dispatch* dispatch = newest_dispatch.load(); dispatch != nullptr;
       dispatch = dispatch->next) {
    const void* free = nullptr;
    if (dispatch->key.compare_exchange_strong(free, key_of(dispatchable))) {
      return *dispatch;
    }
  }
  auto* dispatch = new Dispatch;
  dispatch->key = key_of(dispatchable);
  dispatch->next = newest_dispatch.load();
  do {
    dispatch->index =
        static_cast<uint16_t>(dispatch->next != nullptr ? dispatch->next->index + 1 : 1);
  } while (!newest_dispatch.compare_exchange_weak(dispatch->next, dispatch));
  return *dispatch;
}

void unregister_dispatch(Dispatch& dispatch) {
  dispatch.keeps_addresses = false;
  dispatch.key = nullptr;
}

uint16_t dispatch_count() {
  const Dispatch* dispatch = newest_dispatch.load();
  return dispatch != nullptr ? dispatch->index : 0;
}

}  // namespace vkreel::layer
