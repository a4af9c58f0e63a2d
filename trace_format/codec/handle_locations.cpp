#include "trace_format/codec/handle_locations.h"

#include "trace_format/api/access.h"
#include "trace_format/codec/arena.h"

namespace vkreel::codec {
namespace {

using api::Kind;
using api::Shape;

class Walk {
 public:
  void visit(const api::StructInfo& type, const void* value, int32_t selector) {
    const api::Field* active = type.is_union() ? api::active_member(type, selector) : nullptr;
    for (const api::Field& field : type.fields) {
      if (field.kind == Kind::Chain) {
        visit_chain(api::load<const void*>(api::address_of(field, value)));
      } else if (!type.is_union() || &field == active) {
        visit_field(field, type, value);
      }
    }
  }

  std::vector<const void*> locations;

 private:
  void visit_chain(const void* link) {
    for (; link != nullptr; link = api::next_link(link)) {
      const api::StructInfo& type = *api::find_struct(api::structure_type(link));
      for (const api::Field& field : type.fields.subspan(2)) {
        visit_field(field, type, link);
      }
    }
  }

  void visit_field(const api::Field& field, const api::StructInfo& type, const void* owner) {
    if ((field.kind != Kind::Handle && field.kind != Kind::Struct) || api::is_plain(field)) {
      return;
    }
    const std::byte* data = api::address_of(field, owner);
    const auto visit_array = [&](const std::byte* element, uint64_t count) {
      for (; count > 0; --count, element += field.element_size) {
        if (field.kind == Kind::Handle) {
          locations.push_back(element);
        } else {
          visit(api::structs[field.type], element, api::selector_of(field, type, owner));
        }
      }
    };
    if (field.shape == Shape::Rows) {
      const auto* rows = api::load<const std::byte* const*>(data);
      for (const std::byte* row :
           api::items(rows, Arena::count_of(static_cast<const void*>(rows)))) {
        visit_array(row, Arena::count_of(row));
      }
    } else if (field.shape == Shape::Pointer) {
      data = api::load<const std::byte*>(data);
      visit_array(data, Arena::count_of(data));
    } else {
      visit_array(data, field.shape == Shape::Value ? 1 : api::length_of(field, type, owner));
    }
  }
};

}  // namespace

std::vector<const void*> handle_locations(const api::StructInfo& type, const void* value) {
  Walk walk;
  walk.visit(type, value, 0);
  return std::move(walk.locations);
}

}  // namespace vkreel::codec
