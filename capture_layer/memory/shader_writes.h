#pragma once

#include <algorithm>
#include <compare>
#include <cstdint>
#include <span>
#include <vector>

namespace vkreel::layer {

struct BindingPoint {
  uint32_t set;
  uint32_t binding;

  auto operator<=>(const BindingPoint&) const = default;
};

// In the place of a set: it stores through a device address. The binding tells such shaders apart.
inline constexpr uint32_t kByAddress = UINT32_MAX;

struct ShaderWrites {
  void add(BindingPoint point) {
    if (std::ranges::find(bindings, point) == bindings.end()) {
      bindings.push_back(point);
    }
  }

  void add(const ShaderWrites& other) {
    for (const BindingPoint& point : other.bindings) {
      add(point);
    }
  }

  std::vector<BindingPoint> bindings;
};

// The descriptors through which a SPIR-V module may write. Many shaders leave a storage buffer
// that they only read without `readonly`, so this follows the stores. Copes with any input.
ShaderWrites find_shader_writes(std::span<const uint32_t> code);

}  // namespace vkreel::layer
