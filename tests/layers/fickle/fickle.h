// Makes the mock driver give other addresses, handles and sizes on each run, and plays the work
// through at its submit, as far as checking those goes. It serves one thread.
//
//   TEST_LAYER_FICKLE=N          the run, from 1. Odd runs give an address again once it is free;
//                                even ones have stricter alignments. Sizes grow with the number.
//   TEST_LAYER_LOG=FILE          what the work came across, by names that are the same in each
//                                run. A line about something unsound begins with "wrong".
//   TEST_LAYER_KEEPS_ADDRESSES=  "yes" offers capture-replay; "no" offers it, and then refuses
#pragma once

#include <functional>
#include <map>
#include <string>

#include "base/bytes.h"
#include "trace_format/api/function_table.h"

namespace vkreel::test::fickle {

struct Memory {
  std::vector<std::byte> bytes;
  uint64_t address;
  bool is_replayable;
};

struct Buffer {
  uint64_t size;
  bool is_replayable;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  uint64_t offset = 0;
};

struct State {
  const api::FunctionTable* driver = nullptr;
  uint64_t run = 0;
  std::map<VkDeviceMemory, Memory> memory;
  std::map<VkBuffer, Buffer> buffers;
  std::map<VkCommandBuffer, std::vector<std::function<void()>>> commands;
  std::map<uint64_t, std::string> objects;  // What a structure's or a pipeline's address names.
};

State& state();

void log(const std::string& line);
void expect(bool is_sound, const std::string& otherwise);
void later(VkCommandBuffer commands, std::function<void()> work);

uint64_t address_of(VkBuffer buffer, uint64_t offset = 0);

// Returns the bytes from the address to the end of its buffer, or none if no buffer has the
// address.
std::span<std::byte> bytes_at(uint64_t address);

// Returns a name like "buffer of 100 bytes + 16". These functions expect a valid address.
std::string name_of_address(uint64_t address);
std::string name_of_object(uint64_t address);

// Each part returns its own implementation of a command, or null.
PFN_vkVoidFunction memory_function(api::Command command);
PFN_vkVoidFunction ray_function(api::Command command);
PFN_vkVoidFunction generating_function(api::Command command);

void change_properties(VkPhysicalDeviceProperties2& properties);
void change_features(VkPhysicalDeviceFeatures2& features);
void offer_generated_commands(VkPhysicalDeviceFeatures2& features);

}  // namespace vkreel::test::fickle
