#include "self_test/report.h"

namespace vkreel::self_test {

VKREEL_JSON_STRUCT(Timings, write_mb_per_s, read_mb_per_s, submit_us)

const char* name_of(Status status) {
  constexpr std::array kNames{"pass", "fail", "not_supported", "not_run"};
  return kNames.at(static_cast<size_t>(status));
}

bool Report::has_passed() const {
  return std::ranges::all_of(checks, [](const Check& check) {
    return check.result.status == Status::Pass || check.result.status == Status::NotSupported;
  });
}

MemoryType& Report::memory_type(uint32_t index) {
  const auto found = std::ranges::find(memory_types, index, &MemoryType::index);
  if (found == memory_types.end()) {
    throw Error("the workload saw other memory types than the driver has");
  }
  return *found;
}

Json report_to_json(const Report& report) {
  Json json{{"passed", report.has_passed()}, {"seconds", report.seconds},
            {"vkreel", VKREEL_VERSION},      {"system", report.system},
            {"loader", report.loader},       {"gpu", report.gpu},
            {"checks", Json::array()},       {"memory_types", Json::array()}};
  for (const auto& [name, result] : report.checks) {
    json["checks"].push_back(
        {{"name", name}, {"status", name_of(result.status)}, {"detail", result.detail}});
  }
  for (const MemoryType& type : report.memory_types) {
    json["memory_types"].push_back({{"index", type.index},
                                    {"flags", type.flags},
                                    {"heap", type.heap},
                                    {"heap_bytes", type.heap_bytes},
                                    {"status", name_of(type.result.status)},
                                    {"detail", type.result.detail},
                                    {"bare", codec::write_value(type.bare)},
                                    {"recorded", codec::write_value(type.recorded)}});
  }
  return json;
}

}  // namespace vkreel::self_test
