// Bytes to Vulkan values. The bytes are not trusted.
#pragma once

#include <vector>

#include "base/bytes.h"
#include "trace_format/api/access.h"
#include "trace_format/codec/arena.h"
#include "trace_format/ids.h"

namespace vkreel::codec {

// A non-null handle somewhere in a call's arguments.
struct HandleUse {
  void* location;
  const api::Field* field;
  ObjectId id;
  api::HandleType type;
  bool output;
  uint64_t value;  // The driver's handle, for outputs and unknown objects.
};

// Real Vulkan structs, in which a handle holds its object's id and pAllocator the allocator's.
// An array is null or as long as its count says. Any pointer may be null, whatever Vulkan demands.
struct Decoded {
  void* value = nullptr;
  std::span<const HandleUse> handles;
  std::span<const api::Field* const> forbidden_nulls = {};  // Without adjacent repeats.
  AllocatorId allocator = 0;
  void* allocator_location = nullptr;
};

template <typename Handle>
ObjectId id_of(Handle handle) {
  return static_cast<ObjectId>(api::handle_value(handle));
}

class Decoder {
 public:
  // The result lasts until the next call. Throws Error on bytes that no encoder wrote.
  const Decoded& decode(const api::StructInfo& type, Bytes bytes);

  // Like decode(), but keeps earlier results: each lasts until the arena is reset.
  void decode_another(const api::StructInfo& type, Bytes bytes, Decoded& into);

  // For a caller that edits the result.
  Arena& arena() { return arena_; }

 private:
  struct Owner {
    const api::StructInfo& type;
    void* value;
  };

  void read(const api::StructInfo& type, Bytes bytes, Decoded& into);
  void read_struct(Owner owner, int32_t selector);
  void read_fields(Owner owner, std::span<const api::Field> fields);
  void read_field(const api::Field& field, Owner owner);
  size_t read_count();
  void require_length(const api::Field& field, Owner owner, size_t count) const;
  void* read_pointer(const api::Field& field, Owner owner);
  void* read_pointed_to(const api::Field& field, Owner owner, size_t count);
  void* read_rows(const api::Field& field, Owner owner);
  char* read_string();
  void read_elements(const api::Field& field, Owner owner, void* data, size_t count);
  void read_element(const api::Field& field, Owner owner, std::byte* element);
  void read_handle(const api::Field& field, api::HandleType type, void* location);
  void note_null(const api::Field& field);
  void* read_chain(int32_t number);

  Arena arena_;
  ByteReader in_;
  std::vector<HandleUse> handles_;  // Only a prefix is in use.
  size_t handle_count_ = 0;
  std::vector<const api::Field*> nulls_;
  Decoded last_;
  Decoded* decoded_ = nullptr;
  size_t depth_ = 0;
  bool in_output_ = false;
};

}  // namespace vkreel::codec
