// One pass through a trace with device addresses or acceleration structures, before its replay.
// Whether some bytes are an address, and how large a structure must be, shows only in later calls.
#pragma once

#include <set>

#include "replay/addresses/candidate.h"
#include "trace_format/container/reader.h"

namespace vkreel::replay {

struct RelocationPlan {
  // One build, with the most primitives and vertices of all builds that have its signature.
  struct LargestBuild {
    api::Command command;
    std::shared_ptr<const std::vector<std::byte>> arguments;
    size_t index;  // Among the call's builds.
    std::vector<uint32_t> primitive_counts;
    std::vector<uint32_t> max_vertices;
  };

  struct Structure {
    std::map<uint64_t, LargestBuild> builds;  // By signature.
    std::set<ObjectId> copied_from;
    bool is_outlived = false;  // Work refers to it after the program has destroyed it.
  };

  addresses::CandidateUses candidate_uses;
  std::unordered_map<ObjectId, Structure> structures;
};

RelocationPlan plan_relocation(const trace::Trace& trace,
                               const std::function<void(const trace::Call&)>& reached);

}  // namespace vkreel::replay
