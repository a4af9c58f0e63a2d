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
    Pointer,  // What an access that lists this one has loaded.
    Descriptor,
    PushConstants,
    Specialization,
    Code,
    Record,  // Of a shader binding table.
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
    std::vector<std::pair<uint32_t, StridedOffsets>> base_of =
        {};                                                 // With what is added to it first.
    std::vector<std::pair<uint32_t, bool>> stored_by = {};  // With whether it may have changed.
  };

  std::vector<Access> accesses;
  std::vector<uint32_t> root_accesses;  // Those that need no pointer, and matter.
  std::vector<Root> roots;              // All that it reads or writes.
  bool copies = false;
  bool traces_rays = false;
  bool is_unanalysed = false;  // Then it may make an address of anything.
};

// Copes with any input.
PointerUse find_pointer_use(std::span<const uint32_t> code);

}  // namespace vkreel::addresses
