// The types of a SPIR-V module, each as a flat list of its scalars.
#pragma once

#include <optional>
#include <unordered_map>

#include "replay/addresses/lookup.h"
#include "replay/addresses/strided_offsets.h"
#include "vk_common/spirv.h"

namespace vkreel::addresses {

class SpirvTypes {
 public:
  enum class Scalar : uint8_t { Other, Integer, Pointer, Structure };

  // One scalar of a type. All elements of an array or a matrix share the same leaves.
  struct Leaf {
    StridedOffsets offsets;  // In memory with an explicit layout.
    uint32_t size;
    Scalar scalar;
  };

  struct Type {
    uint32_t opcode = 0;
    std::vector<uint32_t> parts = {};  // The types of its members, its element or its pointee.
    uint32_t storage = 0;
    uint64_t length = UINT64_MAX;
    std::vector<Leaf> leaves = {};
    std::vector<uint32_t> first_leaves = {};  // The first leaf of each member.
  };

  // What one index into a composite selects.
  struct Part {
    uint32_t type = 0;
    StridedOffsets offsets = {};
    uint32_t first_leaf = 0;
    uint32_t choices = 1;  // With an unknown index into a vector, the number of components.
  };

  // Takes types, integer constants and decorations. Returns false for any other instruction.
  bool add(const common::spirv::Instruction& instruction);

  const Type* find(uint32_t id) const;
  const Type& operator[](uint32_t id) const { return find_or_empty(types_, id); }
  Part part_of(uint32_t type, std::optional<uint64_t> index) const;

  std::optional<uint64_t> constant(uint32_t id) const;
  std::optional<uint32_t> decoration(uint32_t id, uint32_t which, uint32_t member = kWhole) const;

  // Whether the module's types have more leaves than are kept.
  bool is_truncated() const { return is_truncated_; }

 private:
  static constexpr uint32_t kWhole = UINT32_MAX;

  void define(const common::spirv::Instruction& instruction);
  void append(Type& type, const Part& part);

  std::unordered_map<uint32_t, Type> types_;
  std::unordered_map<uint32_t, uint64_t> constants_;
  std::map<std::array<uint32_t, 3>, uint32_t> decorations_;
  size_t leaves_ = 0;
  bool is_truncated_ = false;
};

}  // namespace vkreel::addresses
