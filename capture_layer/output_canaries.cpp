#include "capture_layer/output_canaries.h"

#include <ranges>

#include "trace_format/limits.h"

namespace vkreel::layer {
namespace {

using api::Kind;
using api::Shape;

// As a count, a flag, a float, an enumerator or text, this is nothing that a driver would give.
constexpr uint32_t kUnwritten = 0xFFD9C1A7;

// The count of an array that the program has supplied is an input: the array's capacity.
bool is_capacity(const api::Field& count, const api::StructInfo& type, const void* owner) {
  return std::ranges::any_of(type.fields, [&](const api::Field& array) {
    return array.shape == Shape::Pointer && array.length.sibling == &count - type.fields.data() &&
           api::load<const void*>(api::address_of(array, owner)) != nullptr;
  });
}

}  // namespace

OutputCanaries::~OutputCanaries() {
  // Backwards, since a program may give one array for two, and then it has been marked twice.
  for (const MarkedWord& word : std::views::reverse(words_)) {
    api::store(word.location, word.before);
  }
  words_.clear();
}

void OutputCanaries::mark(const api::CommandInfo& command, void* arguments) {
  const api::StructInfo& type = api::structs[command.arguments];
  for (const api::Field& field : type.fields) {
    if (!field.output || (field.kind != Kind::Struct && field.kind != Kind::Chain)) {
      continue;
    }
    auto* first = api::load<std::byte*>(api::address_of(field, arguments));
    if (field.kind == Kind::Chain) {
      mark_chain(first);
    } else if (const api::StructInfo& element = api::structs[field.type];
               first != nullptr && element.is_pure_output &&
               // Without an sType, nothing shows that an array is as long as its count says.
               (field.length.sibling < 0 || element.s_type != api::kNoStructureType)) {
      mark_structs(element, first, static_cast<size_t>(api::length_of(field, type, arguments)));
    }
  }
}

void OutputCanaries::mark_structs(const api::StructInfo& type, std::byte* first, size_t count) {
  if (type.s_type != api::kNoStructureType) {
    for (; count > 0 && api::structure_type(first) == type.s_type; --count, first += type.size) {
      mark_chain(first);
    }
    return;
  }
  if (type.plain) {
    mark_words(first, count * type.size);
    return;
  }
  for (; count > 0 && !type.is_union(); --count, first += type.size) {
    for (const api::Field& field : type.fields) {
      mark_field(field, type, first);
    }
  }
}

void OutputCanaries::mark_chain(void* link) {
  for (size_t links = 0; link != nullptr && links < limits::kChainLinks;
       ++links, link = const_cast<void*>(api::next_link(link))) {
    const api::StructInfo* type = api::find_struct(api::structure_type(link));
    if (type != nullptr && type->is_pure_output) {
      for (const api::Field& field : type->fields.subspan(2)) {
        mark_field(field, *type, link);
      }
    }
  }
}

void OutputCanaries::mark_field(const api::Field& field, const api::StructInfo& type, void* owner) {
  std::byte* first = api::address_of(field, owner);
  size_t count = field.length.constant;
  if (field.shape == Shape::Pointer && field.data == nullptr && field.kind != Kind::Byte) {
    first = api::load<std::byte*>(first);
    count = first != nullptr ? static_cast<size_t>(api::length_of(field, type, owner)) : 0;
  } else if (field.shape == Shape::FixedString) {
    count = sizeof kUnwritten;  // Nothing after a terminator is stored.
  } else if (field.shape >= Shape::Pointer || field.length.sibling >= 0 ||
             is_capacity(field, type, owner)) {
    return;
  }
  if (field.kind == Kind::Struct) {
    mark_structs(api::structs[field.type], first, count);
  } else if (field.kind <= Kind::Size) {
    mark_words(first, count * field.element_size);
  }
}

// This takes no branch on the program's bytes, which valgrind would report where they are
// undefined.
void OutputCanaries::mark_words(std::byte* first, size_t size) {
  for (; size >= sizeof kUnwritten; size -= sizeof kUnwritten, first += sizeof kUnwritten) {
    const auto before = api::load<uint32_t>(first);
    words_.push_back({first, before});
    api::store(first, kUnwritten & -static_cast<uint32_t>(before != 0));
  }
}

void OutputCanaries::zero_unwritten() {
  std::erase_if(words_, [](const MarkedWord& word) {
    return api::load<uint32_t>(word.location) != kUnwritten;
  });
  for (const MarkedWord& word : words_) {
    api::store(word.location, uint32_t{0});
  }
}

}  // namespace vkreel::layer
