#include "ui/timeline/panels/call_properties.h"

#include "ui/text/calls.h"
#include "ui/text/descriptions.h"
#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

using codec::Json;

// Points into a JSON tree, and keeps the whole tree alive.
using JsonPart = std::shared_ptr<const Json>;

Property property_of(Document& document, const QString& label, const JsonPart& part, int depth);

Property::List members_of(Document& document, const JsonPart& part, int depth) {
  if (part->is_array()) {
    return list_of(part->size(), [&document, part, depth](size_t i) {
      return property_of(document, QString("[%1]").arg(i), {part, &(*part)[i]}, depth);
    });
  }
  Property::List properties;
  for (auto member = part->begin(); member != part->end(); ++member) {
    // The sType is already shown on the struct's own row.
    if (member.key() != "sType" && !(member.key() == "pNext" && member->is_null())) {
      properties.push_back(
          property_of(document, display_text(member.key()), {part, &*member}, depth));
    }
  }
  return properties;
}

QString summary_of(const Json& value) {
  if (value.is_array()) {
    return count_text(value.size(), "element");
  }
  return display_text(value.value("sType", "")).remove("VK_STRUCTURE_TYPE_");
}

Property property_of(Document& document, const QString& label, const JsonPart& part, int depth) {
  const Json& value = *part;
  if (ui::is_handle(value) && !value["id"].is_null() &&
      document.history.find(value["id"].get<ObjectId>()) != nullptr) {
    return object_link(label, document, value["id"].get<ObjectId>());
  }
  if (value.size() == 1 && value.contains("allocator")) {
    return allocator_branch(label, document, value["allocator"].get<AllocatorId>());
  }
  constexpr size_t kFewValues = 4;
  const bool is_flat =
      value.size() <= kFewValues && !value.contains("sType") &&
      std::all_of(value.begin(), value.end(), [](const Json& each) { return each.is_number(); });
  if (!value.is_structured() || ui::is_handle(value) || is_flat) {
    // The spaces let a long list of flags wrap.
    const QString text = display_text(ui::value_text(value));
    return {label, text.startsWith("VK_") ? QString(text).replace('|', " | ") : text};
  }
  if (value.size() == 1 && value.contains("sType")) {
    return {label, summary_of(value)};
  }
  constexpr int kOpenDepth = 3;
  return {.label = label,
          .value = summary_of(value),
          .children = [&document, part, depth] { return members_of(document, part, depth + 1); },
          .is_open = depth < kOpenDepth && (value.is_object() || value.size() <= kFewValues)};
}

Property::List stack_properties(Document& document, StackId stack) {
  Property::List properties;
  for (const lifetime::Symbol& symbol : document.symbols.stack(stack)) {
    properties.push_back({properties.empty() ? "in" : "from", display_text(symbol.text())});
    if (!symbol.file.empty()) {
      properties.back().source = {
          (std::filesystem::path(symbol.directory) / symbol.file).lexically_normal(), symbol.line};
    }
    if (symbol.function == "main") {
      break;
    }
  }
  return properties;
}

}  // namespace

Property::List argument_properties(Document& document, uint64_t call) {
  const auto arguments = std::make_shared<const Json>(document.arguments_of(call));
  if (arguments->is_null()) {
    return {{"The trace does not have this call's arguments."}};
  }
  return members_of(document, arguments, 0);
}

Property::List allocator_properties(Document& document, AllocatorId id) {
  const fb::Allocator* allocator = trace::find(document.trace.facts().allocators, id);
  const Json known =
      allocator != nullptr ? ui::allocator_to_json(*allocator, document.symbols) : Json::object();
  Property::List properties;
  for (const api::Field& field : api::describe<VkAllocationCallbacks>().fields) {
    const std::string address = known.value(field.name, id == 0 ? "none" : "unknown");
    const std::string symbol = known.value("symbols", Json::object()).value(field.name, "");
    properties.push_back({field.name, display_text(address == "0x0" ? "null"
                                                   : symbol.empty() ? address
                                                                    : symbol)});
  }
  return properties;
}

Property allocator_branch(const QString& label, Document& document, AllocatorId id) {
  return {.label = label, .value = document.allocator_text(id), .children = [&document, id] {
            return allocator_properties(document, id);
          }};
}

Property with_stack(Property property, Document& document, StackId stack) {
  if (!document.symbols.stack(stack).empty()) {
    property.children = [&document, stack] { return stack_properties(document, stack); };
  }
  return property;
}

Property call_link(const QString& label, Document& document, uint64_t call) {
  return {label, document.call_text(call), {ItemKind::Call, call}};
}

Property object_link(const QString& label, const Document& document, ObjectId id) {
  return {label, document.object_text(id),
          document.history.find(id) != nullptr ? ItemRef{ItemKind::Object, id} : ItemRef()};
}

}  // namespace vkreel::timeline
