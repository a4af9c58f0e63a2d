// Building and safely reading the FlatBuffers of schema/trace.fbs.
#pragma once

#include <span>
#include <string_view>

#include "base/bytes.h"
#include "generated/trace_generated.h"

namespace vkreel::trace {

using Builder = flatbuffers::FlatBufferBuilder;

template <typename Table>
Bytes finish(Builder& builder, flatbuffers::Offset<Table> root) {
  builder.Finish(root);
  return std::as_bytes(std::span(builder.GetBufferPointer(), builder.GetSize()));
}

inline auto create_bytes(Builder& builder, Bytes bytes) {
  return builder.CreateVector(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size());
}

// `bytes` must be aligned to 8.
template <typename Table>
const Table& verified(Bytes bytes, const char* what) {
  const auto* data = reinterpret_cast<const uint8_t*>(bytes.data());
  if (!flatbuffers::Verifier(data, bytes.size()).VerifyBuffer<Table>(nullptr)) {
    throw Error(std::string(what) + " is malformed");
  }
  return *flatbuffers::GetRoot<Table>(data);
}

// Any FlatBuffers field may be absent. These functions read an absent field as empty.

inline std::string_view view(const flatbuffers::String* text) {
  return text != nullptr ? text->string_view() : std::string_view();
}

inline Bytes view(const flatbuffers::Vector<uint8_t>* bytes) {
  return bytes != nullptr ? std::as_bytes(std::span(bytes->data(), bytes->size())) : Bytes();
}

// The verifier checks only that a vector is aligned to 4.
template <typename T>
std::span<const T> aligned_elements(const uint8_t* data, size_t count) {
  if (count > 0 && reinterpret_cast<uintptr_t>(data) % alignof(T) != 0) {
    throw Error("a list is misaligned");
  }
  return {count > 0 ? reinterpret_cast<const T*>(data) : nullptr, count};
}

template <typename Struct>
std::span<const Struct> view(const flatbuffers::Vector<const Struct*>* list) {
  return list != nullptr ? aligned_elements<Struct>(list->Data(), list->size())
                         : std::span<const Struct>();
}

inline std::span<const uint64_t> view(const flatbuffers::Vector<uint64_t>* list) {
  return list != nullptr ? aligned_elements<uint64_t>(list->Data(), list->size())
                         : std::span<const uint64_t>();
}

template <typename Item>
const auto& view(const flatbuffers::Vector<flatbuffers::Offset<Item>>* list) {
  static constexpr flatbuffers::uoffset_t kNoElements = 0;
  return list != nullptr ? *list : *reinterpret_cast<decltype(list)>(&kNoElements);
}

// Buffers laid end to end, each after its size and padded so that the next is aligned.
inline void append_sized(ByteBuffer& out, Bytes buffer) {
  constexpr std::array<std::byte, 8> kPadding{};
  out.put(uint64_t{buffer.size()});
  out.append(buffer);
  out.append(std::span(kPadding).first(-buffer.size() % 8));
}

inline Bytes take_sized(ByteReader& in) {
  const Bytes buffer = in.take(static_cast<size_t>(in.get<uint64_t>()));
  in.take(-buffer.size() % 8);
  if (reinterpret_cast<uintptr_t>(buffer.data()) % 8 != 0) {
    throw Error("a record is misaligned");
  }
  return buffer;
}

}  // namespace vkreel::trace
