// For editing arguments as the decoder laid them out.
#pragma once

#include "trace_format/api/access.h"
#include "trace_format/codec/arena.h"

namespace vkreel::trim {

template <typename T>
std::span<T> editable(const T* data) {
  return {const_cast<T*>(data), codec::Arena::count_of(static_cast<const void*>(data))};
}

// One, or none.
template <typename T>
std::span<T> editable_link(const void* chain) {
  return api::items(const_cast<T*>(api::find_in_chain<T>(chain)), 1);
}

}  // namespace vkreel::trim
