#include "replay/relocation/relocation_plan.h"

#include "base/hash.h"
#include "replay/addresses/arguments.h"
#include "replay/lifetime/checker.h"

namespace vkreel::replay {
namespace {

// A hash of all that a build's sizes depend on, except the counts, which need only be large enough.
uint64_t build_signature(const VkAccelerationStructureBuildGeometryInfoKHR& info) {
  std::vector<uint32_t> traits{info.type, info.flags};
  for (const VkAccelerationStructureGeometryKHR* geometry : addresses::geometries_of(info)) {
    if (geometry == nullptr) {
      continue;
    }
    traits.insert(traits.end(), {geometry->geometryType, geometry->flags});
    if (geometry->geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR) {
      const auto& triangles = geometry->geometry.triangles;
      traits.insert(traits.end(), {triangles.vertexFormat, triangles.indexType,
                                   triangles.transformData.deviceAddress != 0 ? 1U : 0U,
                                   triangles.pNext != nullptr ? 1U : 0U});
    }
  }
  return hash_of(std::as_bytes(std::span(traits)));
}

void note_builds(RelocationPlan& plan, const trace::Call& call, void* arguments) {
  const std::vector<addresses::StructureBuild> builds =
      addresses::builds_of(call.command, arguments);
  std::shared_ptr<const std::vector<std::byte>> bytes;
  for (size_t index = 0; index < builds.size(); ++index) {
    const auto& [info, counts, offsets] = builds[index];
    const auto geometries = addresses::geometries_of(*info);
    RelocationPlan::LargestBuild& largest =
        plan.structures[codec::id_of(info->dstAccelerationStructure)]
            .builds[build_signature(*info)];
    if (!largest.arguments) {
      if (!bytes) {
        bytes = std::make_shared<const std::vector<std::byte>>(call.arguments.begin(),
                                                               call.arguments.end());
      }
      const std::vector<uint32_t> zeros(counts.size());
      largest = {call.command, bytes, index, zeros, zeros};
    }
    for (size_t i = 0; i < std::min(counts.size(), largest.primitive_counts.size()); ++i) {
      largest.primitive_counts[i] = std::max(largest.primitive_counts[i], counts[i]);
      if (geometries[i] != nullptr &&
          geometries[i]->geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR) {
        largest.max_vertices[i] =
            std::max(largest.max_vertices[i], geometries[i]->geometry.triangles.maxVertex);
      }
    }
  }
}

void note_copy(RelocationPlan& plan, const auto* copy) {
  if (copy != nullptr) {
    plan.structures[codec::id_of(copy->dst)].copied_from.insert(codec::id_of(copy->src));
  }
}

}  // namespace

RelocationPlan plan_relocation(const trace::Trace& trace,
                               const std::function<void(const trace::Call&)>& reached) {
  namespace args = api::args;
  RelocationPlan plan;
  lifetime::Checker checker(
      trace, [](const lifetime::Finding&) { return false; }, &plan.candidate_uses);
  trace::Reader reader(trace);
  checker.observe_all(reader, [&](const trace::Call& call, const codec::Decoded* decoded,
                                  const lifetime::CallOutcome& outcome) {
    reached(call);
    for (const ObjectId id : outcome.destroyed_structures) {
      plan.structures[id].is_outlived = true;
    }
    if (decoded == nullptr) {
      return;
    }
    if (call.command == api::Command::vkCmdCopyAccelerationStructureKHR) {
      note_copy(plan, api::as<args::vkCmdCopyAccelerationStructureKHR>(decoded->value).pInfo);
    } else if (call.command == api::Command::vkCmdCopyAccelerationStructureNV) {
      note_copy(plan, &api::as<args::vkCmdCopyAccelerationStructureNV>(decoded->value));
    } else {
      note_builds(plan, call, decoded->value);
    }
  });
  return plan;
}

}  // namespace vkreel::replay
