#include "capture_layer/dispatch.h"

namespace vkreel::layer {

// Nobody else knows the new handle yet, so the caller may fill the scope afterwards.
Dispatch& register_dispatch(const void* dispatchable) {
  // A creation that failed further up leaves its scope open, and the loader reuses the key.
  if (Dispatch* abandoned = find_dispatch(dispatchable)) {
    return *abandoned;
  }
  for (Dispatch* scope = newest_dispatch.load(); scope != nullptr; scope = scope->next) {
    const void* free = nullptr;
    if (scope->key.compare_exchange_strong(free, key_of(dispatchable))) {
      return *scope;
    }
  }
  auto* scope = new Dispatch;
  scope->key = key_of(dispatchable);
  scope->next = newest_dispatch.load();
  do {
    scope->index = static_cast<uint16_t>(scope->next != nullptr ? scope->next->index + 1 : 1);
  } while (!newest_dispatch.compare_exchange_weak(scope->next, scope));
  return *scope;
}

void unregister_dispatch(Dispatch& scope) {
  scope.keeps_addresses = false;
  scope.key = nullptr;
}

uint16_t dispatch_count() {
  const Dispatch* scope = newest_dispatch.load();
  return scope != nullptr ? scope->index : 0;
}

}  // namespace vkreel::layer
