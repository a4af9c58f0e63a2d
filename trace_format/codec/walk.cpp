#include "trace_format/codec/walk.h"

#include "trace_format/codec/arena.h"

namespace vkreel::codec {
namespace {

using api::Kind;
using api::Shape;

class Walk {
 public:
  explicit Walk(Visitor& visitor) : visitor_(visitor) {}

  void visit(const api::StructInfo& type, void* value, int32_t selector) {
    const api::Field* active = type.is_union() ? api::active_member(type, selector) : nullptr;
    for (const api::Field& field : type.fields) {
      if (field.output || (type.is_union() && &field != active)) {
        continue;
      }
      if (field.kind == Kind::Chain) {
        visit_chain(api::address_of(field, value));
      } else {
        visit_field(field, type, value);
      }
    }
    visitor_.visit_struct(type, value);
  }

 private:
  void visit_chain(std::byte* pointer) {
    while (void* link = api::load<void*>(pointer)) {
      const api::StructInfo& type = *api::find_struct(api::structure_type(link));
      if (!visitor_.keeps_link(type, link)) {
        api::store(pointer, api::next_link(link));
        continue;
      }
      for (const api::Field& field : type.fields.subspan(2)) {
        visit_field(field, type, link);
      }
      visitor_.visit_struct(type, link);
      pointer = api::address_of(type.fields[1], link);
    }
  }

  void visit_field(const api::Field& field, const api::StructInfo& type, void* owner) {
    const auto visit_array = [&](std::byte* element, uint64_t count) {
      if (field.kind != Kind::Struct) {
        visitor_.visit_field(field, {element, static_cast<size_t>(count * field.element_size)});
        return;
      }
      for (; count > 0; --count, element += field.element_size) {
        visit(api::structs[field.type], element, api::selector_of(field, type, owner));
      }
    };
    std::byte* data = api::address_of(field, owner);
    switch (field.shape) {
      case Shape::Value: visit_array(data, 1); break;
      case Shape::FixedArray: visit_array(data, api::length_of(field, type, owner)); break;
      case Shape::Pointer:
        data = api::load<std::byte*>(data);
        visit_array(data, Arena::count_of(data));
        break;
      case Shape::Rows: {
        const auto* rows = api::load<std::byte* const*>(data);
        for (std::byte* row : api::items(rows, Arena::count_of(static_cast<const void*>(rows)))) {
          visit_array(row, Arena::count_of(row));
        }
        break;
      }
      default: break;
    }
  }

  Visitor& visitor_;
};

}  // namespace

void walk(const api::StructInfo& type, void* value, Visitor& visitor) {
  Walk(visitor).visit(type, value, 0);
}

}  // namespace vkreel::codec
