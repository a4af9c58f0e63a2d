#include "capture_layer/scope.h"

namespace vkreel::layer {

// Nobody else knows the new handle yet, so the caller may fill the scope afterwards.
Scope& open_scope(const void* dispatchable) {
  // A creation that failed further up leaves its scope open, and the loader reuses the key.
  if (Scope* abandoned = find_scope(dispatchable)) {
    return *abandoned;
  }
  for (Scope* scope = newest_scope.load(); scope != nullptr; scope = scope->next) {
    const void* free = nullptr;
    if (scope->key.compare_exchange_strong(free, key_of(dispatchable))) {
      return *scope;
    }
  }
  auto* scope = new Scope;
  scope->key = key_of(dispatchable);
  scope->next = newest_scope.load();
  do {
    scope->index = static_cast<uint16_t>(scope->next != nullptr ? scope->next->index + 1 : 1);
  } while (!newest_scope.compare_exchange_weak(scope->next, scope));
  return *scope;
}

void close_scope(Scope& scope) {
  scope.keeps_addresses = false;
  scope.key = nullptr;
}

uint16_t scope_count() {
  const Scope* scope = newest_scope.load();
  return scope != nullptr ? scope->index : 0;
}

}  // namespace vkreel::layer
