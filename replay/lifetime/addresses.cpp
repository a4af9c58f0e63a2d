// An address may be anywhere in memory. So a device stands for all its objects whose address was
// asked for, and work that can follow an address may use any of them.
#include "replay/lifetime/rules.h"
#include "trace_format/api/command_set.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
namespace args = api::args;

bool has_address(const api::StructInfo& type, size_t depth = 0) {
  return depth < limits::kNesting &&
         std::ranges::any_of(
             type.fields,
             [&](const api::Field& field) {
               return field.kind == api::Kind::DeviceAddress ||
                      (field.kind == api::Kind::Struct &&
                       has_address(api::structs[field.type], depth + 1));
             });
}

bool takes_address(api::Command command) {
  static const api::CommandSet takers([](const api::CommandInfo& info) {
    return info.order == api::Order::Recorded && has_address(api::structs[info.arguments]);
  });
  return takers.contains(command);
}

void scan_constants(Model& model, const Observed& seen, uint32_t offset, uint32_t size,
                    const void* values) {
  const Object* device = model.graph.find(seen.dispatcher->device);
  const DeviceState* state = device != nullptr ? device->get<DeviceState>() : nullptr;
  if (state == nullptr || state->addresses.empty()) {
    return;
  }
  const auto bytes = api::items(static_cast<const std::byte*>(values), size);
  for (size_t at = -offset % sizeof(uint64_t); at + sizeof(uint64_t) <= bytes.size();
       at += sizeof(uint64_t)) {
    const auto address = api::load<uint64_t>(&bytes[at]);
    const auto after = state->addresses.upper_bound(address);
    if (after == state->addresses.begin() || address >= std::prev(after)->second.end) {
      continue;
    }
    if (Object* buffer = model.graph.find(std::prev(after)->second.buffer)) {
      model.graph.refer(seen.dispatcher->share<Recording>(), *buffer, seen.site, Doubt::Address);
    }
  }
}

}  // namespace

void note_address(Model& model, const Observed& seen) {
  const api::Field* result = seen.call.info().result;
  if (result == nullptr || result->kind != api::Kind::DeviceAddress || seen.inputs.size() < 2) {
    return;
  }
  Object* object = seen.inputs.back().object;
  DeviceState* state = seen.dispatcher->get<DeviceState>();
  if (object == nullptr || state == nullptr) {
    return;
  }
  model.graph.link(*seen.dispatcher, object->id(), *object, seen.site.call, Doubt::Address);
  if (seen.call.result != 0) {
    model.has_addresses = true;
    state->addresses[seen.call.result] = {seen.call.result + std::max<uint64_t>(object->size, 1),
                                          object->id()};
  }
  if (state->addresses.size() > 2 * state->swept_addresses) {
    std::erase_if(state->addresses, [&](const auto& entry) {
      return model.graph.find(entry.second.buffer) == nullptr;
    });
    state->swept_addresses = state->addresses.size();
  }
}

void refer_to_any_address(Model& model, const Observed& seen) {
  if (Object* device = model.graph.find(seen.dispatcher->device)) {
    model.graph.refer(seen.dispatcher->share<Recording>(), *device, seen.site, Doubt::Address);
  }
}

void refer_to_addresses(Model& model, const Observed& seen) {
  if (seen.command() == vkCmdPushConstants) {
    const auto& push = seen.arguments<args::vkCmdPushConstants>();
    scan_constants(model, seen, push.offset, push.size, push.pValues);
  } else if (seen.command() == vkCmdPushConstants2) {
    for (const auto& push :
         api::items(seen.arguments<args::vkCmdPushConstants2>().pPushConstantsInfo, 1)) {
      scan_constants(model, seen, push.offset, push.size, push.pValues);
    }
  } else if (takes_address(seen.call.command)) {
    refer_to_any_address(model, seen);
  }
}

}  // namespace vkreel::lifetime
