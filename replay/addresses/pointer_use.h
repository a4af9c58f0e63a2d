// Where a shader gets its addresses from, and what it copies from memory to memory.
//
// Every value is taken apart into its scalars, and each scalar that is loaded is followed through
// the module, whatever the order of the instructions. That errs towards seeing an address: the
// elements of a local array count as one, and so do the calls of a function.
#pragma once

#include <span>

#include "replay/addresses/strided_offsets.h"

namespace vkreel::addresses {

struct PointerUse {
  enum class Source : uint8_t {
    Pointer,  // Memory behind a pointer, which the accesses with this one in `base_of` load.
    Descriptor,
    PushConstants,
    Specialization,
    Code,
    Record,  // A record of a shader binding table.
    Unknown  // An image, an attribute or another stage.
  };

  struct Root {
    Source source = Source::Pointer;
    uint32_t set = 0;
    uint32_t binding = 0;  // Or the id of a specialisation constant.

    auto operator<=>(const Root&) const = default;
  };

  // A load or a store of one scalar.
  struct Access {
    Root root;
    StridedOffsets offsets;
    uint32_t size = 0;
    bool is_store = false;

    // What becomes of the value that is loaded.
    bool makes_pointer = false;
    bool makes_structure = false;
    // The accesses that go through it, with what is added to it first.
    std::vector<std::pair<uint32_t, StridedOffsets>> base_of = {};
    // The accesses that store it, with whether it may have been changed.
    std::vector<std::pair<uint32_t, bool>> stored_by = {};
  };

  std::vector<Access> accesses;
  // The accesses that need no pointer, and that load an address or take part in a copy.
  std::vector<uint32_t> root_accesses;
  std::vector<Root> roots;  // All that the shader reads or writes without a pointer.
  bool copies = false;      // It stores a value that it has loaded.
  bool traces_rays = false;
  bool is_unanalysed = false;  // The analysis gave up, so anything may become an address.
};

// Copes with any input.
PointerUse find_pointer_use(std::span<const uint32_t> code);

}  // namespace vkreel::addresses
