#include <set>

#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

// Removes the substitutions that docs/replay.md lists, and what differs between any two runs.
void normalise(Json& value) {
  if (value.is_object()) {
    for (const char* key : {"handle", "pAllocator", "ppData", "timeout", "stride"}) {
      value.erase(key);
    }
  }
  for (auto child = value.begin(); value.is_structured() && child != value.end(); ++child) {
    normalise(*child);
  }
}

void renumber(Json& value, std::map<int, size_t>& ids) {
  if (value.contains("id") && value.contains("type")) {
    value["id"] = ids.try_emplace(value["id"].get<int>(), ids.size()).first->second;
  }
  for (auto child = value.begin(); value.is_structured() && child != value.end(); ++child) {
    renumber(*child, ids);
  }
}

}  // namespace

// The replayer makes its own queries, clears new memory, and tracks queues with its own fences, so
// those calls are not compared.
Words EndToEnd::essentials_of(std::vector<Json> calls) {
  std::set<Json> own_fences;
  for (size_t i = 1; i < calls.size(); ++i) {
    const Json& command = calls[i]["command"];
    if (command != "vkQueueSubmit" && command != "vkQueueBindSparse") {
      continue;
    }
    Json& arguments = calls[i]["arguments"];
    const Json fence = arguments["fence"].is_null() ? Json() : arguments["fence"]["id"];
    if (arguments.value("submitCount", 1) == 0) {
      own_fences.insert(fence);
    } else if (calls[i - 1]["command"] == "vkCreateFence" || own_fences.contains(fence)) {
      own_fences.insert(fence);
      arguments["fence"] = nullptr;
    }
  }
  Words kept;
  std::map<int, size_t> ids;
  for (size_t i = 0; i < calls.size(); ++i) {
    const std::string command = calls[i]["command"];
    Json arguments = calls[i]["arguments"];
    const bool is_own = std::ranges::any_of(own_fences, [&](const Json& id) {
      return arguments.dump().find(R"("id":)" + id.dump() + R"(,"type":"VkFence")") !=
             std::string::npos;
    });
    const bool clears =
        (command == "vkMapMemory" && calls[i - 1]["command"] == "vkAllocateMemory") ||
        (command == "vkUnmapMemory" && calls[i - 2]["command"] == "vkAllocateMemory");
    const bool asks_for_drivers_memory = command.starts_with("vkGetDataGraphPipelineSession") ||
                                         command.starts_with("vkGetAccelerationStructureMemory");
    if (!is_own && !clears && !asks_for_drivers_memory && !command.starts_with("vkEnumerate") &&
        !command.starts_with("vkGetPhysicalDevice")) {
      normalise(arguments);
      renumber(arguments, ids);
      Json writes = calls[i].value("host_writes", Json::array());
      for (Json& write : writes) {
        write.erase("memory");
      }
      kept.push_back(command + arguments.dump() + calls[i]["result"].dump() + writes.dump());
    }
  }
  return kept;
}

void EndToEnd::expect_same_calls(size_t at_least, const Words& options, int status) const {
  ASSERT_THAT(
      vkreel(Words{"record", "-o", "again.vkreel", "--", kVkreel, "replay", kTrace} + options),
      ExitsWith(status));
  const Words original = essentials_of(dump({"--all-data"}));
  const Words again = essentials_of(dump({"--all-data"}, "again.vkreel"));
  EXPECT_GE(original.size(), at_least);
  for (size_t i = 0; i < std::min(original.size(), again.size()); ++i) {
    ASSERT_EQ(again[i], original[i]);
  }
  EXPECT_EQ(again.size(), original.size());
}

}  // namespace vkreel::test
