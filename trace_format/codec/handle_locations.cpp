#include "trace_format/codec/handle_locations.h"

#include "trace_format/codec/walk.h"

namespace vkreel::codec {

std::vector<const void*> handle_locations(const api::StructInfo& type, const void* value) {
  struct : Visitor {
    void visit_field(const api::Field& field, std::span<std::byte> elements) override {
      for (size_t at = 0; field.kind == api::Kind::Handle && at < elements.size();
           at += field.element_size) {
        locations.push_back(&elements[at]);
      }
    }

    std::vector<const void*> locations;
  } collector;
  walk(type, const_cast<void*>(value), collector);
  return std::move(collector.locations);
}

}  // namespace vkreel::codec
