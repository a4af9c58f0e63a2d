// Finding and editing arguments as the decoder laid them out.
#pragma once

#include "trace_format/codec/decoder.h"

namespace vkreel::trim {

// The id of the call's first handle argument that matches, or 0.
template <typename Matches>
ObjectId first_id(const codec::Decoded& decoded, Matches matches) {
  const auto found = std::ranges::find_if(decoded.handles, matches);
  return found != decoded.handles.end() ? found->id : 0;
}

// The instance, device, queue or command buffer that the call is made on.
inline ObjectId dispatch_id(const codec::Decoded& decoded) {
  return first_id(decoded, [&](auto& use) { return use.location == decoded.value; });
}

inline ObjectId input_id(const codec::Decoded& decoded, api::HandleType type) {
  return first_id(decoded, [&](auto& use) { return !use.output && use.type == type; });
}

inline ObjectId created_id(const codec::Decoded& decoded) {
  return first_id(decoded, &codec::HandleUse::output);
}

// The object that the call is about: the first after the dispatch handle, or else that one.
inline ObjectId subject_id(const codec::Decoded& decoded) {
  const ObjectId id = first_id(decoded, [&](auto& use) { return use.location != decoded.value; });
  return id != 0 ? id : dispatch_id(decoded);
}

template <typename T>
std::span<T> editable(const T* data) {
  return {const_cast<T*>(data), codec::Arena::count_of(static_cast<const void*>(data))};
}

// Empty if the chain has no such struct.
template <typename T>
std::span<T> editable_link(const void* chain) {
  return api::items(const_cast<T*>(api::find_in_chain<T>(chain)), 1);
}

}  // namespace vkreel::trim
