// Which descriptors a shader uses statically. A set may hold a destroyed object in any other.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace vkreel::lifetime {

struct ShaderUse {
  // For an array whose length the module does not fix.
  static constexpr uint32_t kUnknownLength = 0;

  struct Set {
    uint64_t mask = 0;
    std::map<uint32_t, uint32_t> lengths;  // By binding.
  };

  void add(uint32_t set, uint32_t binding, uint32_t length);
  void merge(const ShaderUse& other);

  std::map<uint32_t, Set> sets;
};

struct ShaderModule {
  struct Entry {
    uint32_t model;
    std::string name;
    ShaderUse use;
  };

  // Empty if the module has no such entry point.
  ShaderUse use_of(uint32_t stage, const char* name) const;

  std::vector<Entry> entries;
};

// Copes with any input. It may miss a use, but never invents one.
ShaderModule analyse_shader(std::span<const uint32_t> code);

constexpr uint64_t binding_bit(uint32_t binding) {
  return uint64_t{1} << (binding < 63 ? binding : 63);
}

}  // namespace vkreel::lifetime
