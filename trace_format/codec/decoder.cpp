#include "trace_format/codec/decoder.h"

#include <string>

namespace vkreel::codec {

using api::Field;
using api::Kind;
using api::Shape;

const Decoded& Decoder::decode(const api::StructInfo& type, Bytes bytes) {
  arena_.reset();
  read(type, bytes, last_);
  last_.handles = {handles_.data(), handle_count_};
  last_.forbidden_nulls = nulls_;
  return last_;
}

void Decoder::decode_another(const api::StructInfo& type, Bytes bytes, Decoded& into) {
  read(type, bytes, into);
  arena_.allow(limits::kDecodedBytes);
  into.handles = arena_.copy_all<HandleUse>({handles_.data(), handle_count_});
  into.forbidden_nulls = arena_.copy_all<const Field*>(nulls_);
}

void Decoder::read(const api::StructInfo& type, Bytes bytes, Decoded& into) {
  const uint64_t allowed =
      limits::kDecodedAllowance + uint64_t{limits::kDecodedGrowth} * bytes.size();
  arena_.allow(static_cast<size_t>(std::min<uint64_t>(allowed, limits::kDecodedBytes)));
  in_ = ByteReader(bytes);
  handle_count_ = 0;
  nulls_.clear();
  depth_ = 0;
  in_output_ = false;
  decoded_ = &into;
  into.allocator = 0;
  into.allocator_location = nullptr;
  into.value = arena_.allocate(1, type.size);

  type.is_union() ? read_struct({type, into.value}, 0)
                  : read_fields({type, into.value}, type.fields);
  if (!in_.empty()) {
    throw Error("a record is longer than its arguments");
  }
}

[[gnu::always_inline]] inline size_t Decoder::read_count() {
  const auto count = in_.get<uint32_t>();
  if (count > in_.rest().size()) [[unlikely]] {
    throw Error("an array has more elements than its record has bytes");
  }
  return count;
}

[[gnu::always_inline]] inline void Decoder::read_handle(const Field& field, api::HandleType type,
                                                        void* location) {
  const auto id = in_.get<ObjectId>();
  if (id == 0) {
    note_null(field);
    return;
  }
  const uint64_t value = in_output_ || id == kUnknownObject ? in_.get<uint64_t>() : 0;
  api::store(location, id);  // The handle's high bytes are zero already.
  if (handle_count_ == handles_.size()) [[unlikely]] {
    handles_.resize(2 * handle_count_ + 16);
  }
  handles_[handle_count_++] = {location, &field, id, type, in_output_, value};
}

void Decoder::note_null(const Field& field) {
  if (field.validity == api::Validity::Required && !in_output_ &&
      (nulls_.empty() || nulls_.back() != &field)) {
    nulls_.push_back(&field);
  }
}

void Decoder::read_struct(Owner owner, int32_t selector) {
  if (!owner.type.is_union()) {
    read_fields(owner, owner.type.fields);
  } else if (const Field* member = api::active_member(owner.type, selector)) {
    read_fields(owner, {member, 1});
  }
}

void Decoder::read_fields(Owner owner, std::span<const Field> fields) {
  if (++depth_ > limits::kNesting) {
    throw Error("structs are nested more than " + std::to_string(limits::kNesting) + " deep");
  }
  const bool is_outermost = depth_ == 1;
  for (const Field& field : fields) {
    std::byte* location = static_cast<std::byte*>(owner.value) + field.offset;
    if (field.access == api::Access::Word) {
      api::store(location, in_.get<uint32_t>());
      continue;
    }
    if (is_outermost) {
      in_output_ = field.output;
    }
    switch (field.access) {
      case api::Access::LongWord: api::store(location, in_.get<uint64_t>()); break;
      case api::Access::Handle:
        read_handle(field, static_cast<api::HandleType>(field.type), location);
        break;
      case api::Access::Chain:
        if (const auto first = in_.get<int32_t>(); first != api::kNoStructureType) {
          api::store(location, read_chain(first));
        }
        break;
      case api::Access::Allocator: read_element(field, owner, location); break;
      case api::Access::Pointer:
        if (const size_t count = read_count(); count != 0) {
          api::store(location, read_pointed_to(field, owner, count));
        }
        break;
      default: read_field(field, owner);
    }
  }
  --depth_;
}

void Decoder::read_field(const Field& field, Owner owner) {
  std::byte* location = api::address_of(field, owner.value);
  switch (field.shape) {
    case Shape::Value: read_elements(field, owner, location, 1); break;
    case Shape::FixedArray:
      read_elements(field, owner, location,
                    static_cast<size_t>(api::length_of(field, owner.type, owner.value)));
      break;
    case Shape::FixedString: {
      const auto size = in_.get<uint32_t>();
      if (size == 0 || size > field.length.constant) {
        throw Error(std::string(field.name) + " does not fit its array");
      }
      std::ranges::copy(in_.take(size - 1), location);
      break;
    }
    case Shape::String: api::store(location, read_string()); break;
    case Shape::Pointer: api::store(location, read_pointer(field, owner)); break;
    case Shape::Strings:
    case Shape::Rows: api::store(location, read_rows(field, owner)); break;
  }
}

void Decoder::require_length(const Field& field, Owner owner, size_t count) const {
  uint64_t expected = api::length_of(field, owner.type, owner.value);
  if (count != expected) {
    throw Error(std::string(field.name) + " has " + std::to_string(count) + " elements, not " +
                std::to_string(expected));
  }
}

void* Decoder::read_pointer(const Field& field, Owner owner) {
  const size_t count = read_count();
  return count != 0 ? read_pointed_to(field, owner, count) : nullptr;
}

void* Decoder::read_pointed_to(const Field& field, Owner owner, size_t count) {
  const bool is_single = field.length.sibling < 0 && field.length.constant == count;
  if (!is_single && field.data == nullptr && field.shape != Shape::Rows) {
    require_length(field, owner, count);
  }
  void* data = arena_.allocate(count, field.element_size);
  if (const api::StructInfo* type = api::single_struct(field, count)) {
    read_fields({*type, data}, type->fields);
  } else {
    read_elements(field, owner, data, count);
  }
  return data;
}

void* Decoder::read_rows(const Field& field, Owner owner) {
  const size_t count = read_count();
  if (count == 0) {
    return nullptr;
  }
  require_length(field, owner, count);
  const std::span<void*> rows = arena_.allocate<void*>(count);
  for (void*& row : rows) {
    row = field.shape == Shape::Strings ? read_string() : read_pointer(field, owner);
  }
  return static_cast<void*>(rows.data());
}

char* Decoder::read_string() {
  const auto size = in_.get<uint32_t>();
  if (size == 0) {
    return nullptr;
  }
  const std::string_view text = as_text(in_.take(size - 1));
  char* copy = arena_.allocate<char>(size).data();
  std::ranges::copy(text, copy);
  return copy;
}

void Decoder::read_elements(const Field& field, Owner owner, void* data, size_t count) {
  const std::span all(static_cast<std::byte*>(data), count * field.element_size);
  if (api::is_plain(field)) {
    std::memcpy(data, in_.take(all.size()).data(), all.size());
    return;
  }
  for (size_t offset = 0; offset < all.size(); offset += field.element_size) {
    read_element(field, owner, &all[offset]);
  }
}

void Decoder::read_element(const Field& field, Owner owner, std::byte* element) {
  switch (field.kind) {
    case Kind::Handle:
    case Kind::AnyHandle:
      read_handle(field, api::handle_type_of(field, owner.type, owner.value), element);
      break;
    case Kind::Allocator:
      decoded_->allocator = in_.get<AllocatorId>();
      decoded_->allocator_location = element;
      api::store_unsigned(element, field.element_size, decoded_->allocator);
      break;
    case Kind::Struct:
      read_struct({api::structs[field.type], element},
                  api::selector_of(field, owner.type, owner.value));
      break;
    case Kind::Chain: api::store(element, read_chain(in_.get<int32_t>())); break;
    default: api::store_unsigned(element, field.element_size, in_.get<uint64_t>()); break;
  }
}

void* Decoder::read_chain(int32_t number) {
  void* first = nullptr;
  void* last = nullptr;
  for (size_t links = 0;; ++links, number = in_.get<int32_t>()) {
    if (number == api::kNoStructureType) {
      return first;
    }
    if (links == limits::kChainLinks) {
      throw Error("a pNext chain has more than " + std::to_string(links) + " links");
    }
    const api::StructInfo* type =
        number >= 0 ? api::find_struct(static_cast<VkStructureType>(number)) : nullptr;
    if (type == nullptr) {
      throw Error("a pNext chain has the struct type " + std::to_string(number) +
                  ", which this vkreel does not know");
    }
    void* link = arena_.allocate(1, type->size);
    api::store(link, type->s_type);
    read_fields({*type, link}, type->fields.subspan(2));
    if (last != nullptr) {
      api::set_next_link(last, link);
    } else {
      first = link;
    }
    last = link;
  }
}

}  // namespace vkreel::codec
