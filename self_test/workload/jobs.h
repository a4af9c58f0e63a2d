// What the workload can be asked to do. Each job returns its notes for the self-test.
#pragma once

#include <filesystem>
#include <nlohmann/json.hpp>

namespace workload {

using Json = nlohmann::json;

// Computes and draws in every host-visible memory type, and saves what it reads back.
Json do_work(uint32_t gpu_index, const std::filesystem::path& folder);

// Times writes, reads and submits in every host-visible memory type.
Json measure(uint32_t gpu_index);

// Uses an object and destroys it, after a wait or, with the bug, without one. Throws Unsupported.
void use_and_destroy(uint32_t gpu_index, const std::string& object, bool plants_bug);

}  // namespace workload
