#include "trace_format/codec/encoder.h"

#include <string>

#include "trace_format/codec/decoder.h"
#include "trace_format/codec/used_bytes.h"

namespace vkreel::codec {
namespace {

using api::Field;
using api::Kind;
using api::Shape;
using api::StructInfo;

bool is_loader_link(VkStructureType type) {
  return type == VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO ||
         type == VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO;
}

class Encoder {
 public:
  Encoder(Outputs outputs, ProgramState& program, Arena& scratch, ByteBuffer& out)
      : outputs_(outputs), program_(&program), scratch_(&scratch), out_(out) {}
  Encoder(const Decoded& decoded, ByteBuffer& out) : decoded_(&decoded), out_(out) {}

  void write_struct(const StructPath& path, int32_t selector) {
    if (!path.type.is_union()) {
      write_fields(path.type.fields, path);
    } else if (const Field* member = api::active_member(path.type, selector)) {
      write_field(*member, path);
    }
  }

 private:
  void write_fields(std::span<const Field> fields, const StructPath& path) {
    const bool is_outermost = path.parent == nullptr;
    for (const Field& field : fields) {
      const std::byte* location = static_cast<const std::byte*>(path.value) + field.offset;
      if (field.access == api::Access::Word) {
        out_.put(api::load<uint32_t>(location));
        continue;
      }
      if (is_outermost) {
        in_output_ = field.output;
      }
      if (field.access == api::Access::LongWord) {
        out_.put(api::load<uint64_t>(location));
      } else if (field.access == api::Access::Handle) {
        write_handle(field, static_cast<api::HandleType>(field.type),
                     field.element_size == 8 ? api::load<uint64_t>(location)
                                             : api::load<uint32_t>(location));
      } else if (field.access != api::Access::Other &&
                 api::load<const void*>(location) == nullptr) {
        out_.put(field.access == api::Access::Chain ? uint32_t{api::kNoStructureType} : 0U);
      } else if (is_single(field)) {
        out_.put(uint32_t{1});
        write_single(field, path, api::load<const std::byte*>(location));
      } else {
        write_field(field, path);
      }
    }
  }

  // Whether the field points to one struct or handle, and has no rule that must be called.
  bool is_single(const Field& field) const {
    return field.access == api::Access::Pointer && field.condition == nullptr &&
           field.data == nullptr && field.used == nullptr && field.length.sibling < 0 &&
           field.length.constant == 1 &&
           (field.kind == Kind::Struct || field.kind == Kind::Handle) &&
           (!field.output || outputs_ == Outputs::Written);
  }

  void write_single(const Field& field, const StructPath& path, const std::byte* element) {
    if (const StructInfo* type = api::single_struct(field, 1)) {
      write_fields(type->fields, {*type, element, &path});
    } else {
      write_elements(field, path, element, 1);
    }
  }

  FieldContext site_of(const StructPath& path, size_t row = 0) const {
    return {path, *program_, *scratch_, row, outputs_};
  }

  void write_field(const Field& field, const StructPath& path) {
    const bool present =
        (!field.output || outputs_ == Outputs::Written) &&
        (field.condition == nullptr || decoded_ != nullptr || field.condition(site_of(path)));
    if (!present && api::is_plain(field) &&
        (field.shape == Shape::Value || field.shape == Shape::FixedArray)) {
      const size_t size = size_t{field.element_size} * field.length.constant;
      std::memset(out_.extend(size), 0, size);
      return;
    }
    constexpr uint64_t kAbsent = 0;
    const void* location = present ? static_cast<const void*>(api::address_of(field, path.value))
                                   : static_cast<const void*>(&kAbsent);
    switch (field.shape) {
      case Shape::Value: write_elements(field, path, location, 1); break;
      case Shape::FixedArray:
        write_elements(field, path, location, api::length_of(field, path.type, path.value));
        break;
      case Shape::FixedString:
        write_string(static_cast<const char*>(location), field.length.constant - 1);
        break;
      case Shape::String: write_string(api::load<const char*>(location)); break;
      case Shape::Pointer: write_pointer(field, path, api::load<const void*>(location)); break;
      case Shape::Strings:
      case Shape::Rows: write_rows(field, path, api::load<const void* const*>(location)); break;
    }
  }

  void write_pointer(const Field& field, const StructPath& path, const void* data, size_t row = 0) {
    Elements elements{data, 0};
    if (data != nullptr && field.data != nullptr) {
      elements = decoded_ != nullptr ? Elements{data, Arena::count_of(data)}
                                     : field.data(site_of(path, row));
    } else if (data != nullptr) {
      elements.count =
          field.shape == Shape::Rows ? 1 : api::length_of(field, path.type, path.value);
    }
    write_elements(field, path, elements.data, write_count(elements.count, field.element_size));
  }

  void write_rows(const Field& field, const StructPath& path, const void* const* rows) {
    const size_t count = write_count(
        rows != nullptr ? api::length_of(field, path.type, path.value) : 0, sizeof(void*));
    for (size_t row = 0; row < count; ++row) {
      if (field.shape == Shape::Strings) {
        write_string(static_cast<const char*>(rows[row]));
      } else {
        write_pointer(field, path, rows[row], row);
      }
    }
  }

  size_t write_count(uint64_t count, size_t element_size) {
    if (count > limits::kRecordBytes / element_size ||
        out_.size() + count * element_size > limits::kRecordBytes) {
      throw Error("one call has more than 1 GiB of arguments");
    }
    out_.put(static_cast<uint32_t>(count));
    return static_cast<size_t>(count);
  }

  void write_string(const char* text, size_t limit = limits::kRecordBytes) {
    const size_t length = text != nullptr ? strnlen(text, limit) : 0;
    write_count(text != nullptr ? length + 1 : 0, 1);
    out_.append(text_bytes({text, length}));
  }

  void write_elements(const Field& field, const StructPath& path, const void* data,
                      uint64_t count) {
    const Bytes all(static_cast<const std::byte*>(data),
                    static_cast<size_t>(count) * field.element_size);
    if (field.used != nullptr && decoded_ == nullptr) {
      UsedBytes::copy(field, site_of(path), data, {out_.extend(all.size()), all.size()});
      return;
    }
    if (api::is_plain(field)) {
      out_.append(all);
      return;
    }
    for (size_t offset = 0; offset < all.size(); offset += field.element_size) {
      write_element(field, path, &all[offset]);
    }
  }

  void write_element(const Field& field, const StructPath& path, const std::byte* element) {
    switch (field.kind) {
      case Kind::Handle:
      case Kind::AnyHandle:
        write_handle(field, api::handle_type_of(field, path.type, path.value),
                     api::load_unsigned(element, field.element_size));
        break;
      case Kind::Allocator: {
        const auto* callbacks = api::load<const VkAllocationCallbacks*>(element);
        out_.put(callbacks == nullptr || decoded_ != nullptr ? api::load<AllocatorId>(element)
                                                             : program_->identify(*callbacks));
        break;
      }
      case Kind::Struct:
        write_struct({api::structs[field.type], element, &path},
                     api::selector_of(field, path.type, path.value));
        break;
      case Kind::Chain: write_chain(path, api::load<const void*>(element)); break;
      default: out_.put(api::load_unsigned(element, field.element_size)); break;
    }
  }

  [[gnu::always_inline]] void write_handle(const Field& field, api::HandleType type,
                                           uint64_t handle) {
    ObjectId id = 0;
    if (decoded_ != nullptr) [[unlikely]] {
      id = static_cast<ObjectId>(handle);
      handle = id == kUnknownObject || in_output_ ? recorded_value(id) : 0;
    } else if (handle != 0) {
      id = in_output_ ? program_->adopt(type, handle) : program_->identify(type, handle, field);
    }
    out_.put(id);
    if (id == kUnknownObject || (in_output_ && id != 0)) {
      out_.put(handle);
    }
  }

  [[gnu::noinline]] uint64_t recorded_value(ObjectId id) const {
    const auto use = std::ranges::find_if(
        decoded_->handles, [&](const HandleUse& each) { return each.id == id && each.value != 0; });
    return use != decoded_->handles.end() ? use->value : id;
  }

  void write_chain(const StructPath& head, const void* link) {
    for (size_t links = 0; link != nullptr; link = api::next_link(link)) {
      if (++links > limits::kChainLinks) {
        program_->note("pNext chain too long, and cut");
        break;
      }
      const VkStructureType s_type = api::structure_type(link);
      if (const StructInfo* type = api::find_struct(s_type)) {
        out_.put(s_type);
        write_fields(type->fields.subspan(2), {*type, link, &head});
      } else if (!is_loader_link(s_type)) {
        program_->note("unknown pNext struct " + api::enum_text("VkStructureType", s_type));
      }
    }
    out_.put(api::kNoStructureType);
  }

  Outputs outputs_ = Outputs::Written;
  ProgramState* program_ = nullptr;  // Null for a value that was decoded.
  Arena* scratch_ = nullptr;
  const Decoded* decoded_ = nullptr;
  ByteBuffer& out_;
  bool in_output_ = false;
};

}  // namespace

Outputs outputs_after(const api::CommandInfo& command, const void* arguments) {
  if (!command.returns_status() || command.outputs_survive_errors) {
    return Outputs::Written;
  }
  const auto status = api::load<VkResult>(api::address_of(*command.result, arguments));
  // vkGetQueryPoolResults writes availability even when it returns VK_NOT_READY.
  const bool nothing_came = std::ranges::count(api::statuses_without_outputs, status) != 0 &&
                            command.canonical != api::Command::vkGetQueryPoolResults;
  return status < 0 || nothing_came ? Outputs::Failed : Outputs::Written;
}

void encode(const StructInfo& type, const void* value, Outputs outputs, ProgramState& program,
            Arena& scratch, ByteBuffer& out) {
  Encoder(outputs, program, scratch, out).write_struct({type, value, nullptr}, 0);
}

void encode_again(const StructInfo& type, const Decoded& decoded, ByteBuffer& out) {
  Encoder(decoded, out).write_struct({type, decoded.value, nullptr}, 0);
}

}  // namespace vkreel::codec
